"""The floor for any program between two ZeroMQ sockets: PULL to PUB, with no work between.

python relay.py SAMPLES_PORT RESULTS_PORT
"""

import sys

import zmq


def main(samples_port: str, results_port: str) -> None:
    context = zmq.Context()
    pull, pub = context.socket(zmq.PULL), context.socket(zmq.PUB)
    pull.bind(f"tcp://127.0.0.1:{samples_port}")
    pub.bind(f"tcp://127.0.0.1:{results_port}")
    while True:
        data = pull.recv()
        pub.send(b"relay/", zmq.SNDMORE)
        pub.send(data)


if __name__ == "__main__":
    main(*sys.argv[1:])
