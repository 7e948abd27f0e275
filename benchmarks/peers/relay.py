"""The floor for any program between two ZeroMQ sockets: PULL to PUB, with no work between.

python relay.py SAMPLES_PORT RESULTS_PORT BEAT_S

With a beat other than zero it polls as the engine does, from 2 ms before each message is due until 1 ms after.
"""

import os
import sys
import time

import zmq

POLL_BEFORE_S, POLL_AFTER_S = 0.002, 0.001


def main(samples_port: str, results_port: str, beat: str) -> None:
    context, beat_s = zmq.Context(), float(beat)
    pull, pub = context.socket(zmq.PULL), context.socket(zmq.PUB)
    pull.bind(f"tcp://127.0.0.1:{samples_port}")
    pub.bind(f"tcp://127.0.0.1:{results_port}")
    due_s = float("inf")
    while True:
        data = pull.recv()
        pub.send(b"relay/", zmq.SNDMORE)
        pub.send(data)
        if beat_s:
            # A late message does not move the beat.
            late_s = time.monotonic() - due_s
            due_s = (due_s if 0 < late_s < beat_s / 2 else time.monotonic()) + beat_s
            poll_around(pull, due_s)


def poll_around(pull: zmq.Socket, due_s: float) -> None:
    if not pull.poll(max(int(1e3 * (due_s - POLL_BEFORE_S - time.monotonic())), 0)):
        while time.monotonic() < due_s + POLL_AFTER_S and not pull.get(zmq.EVENTS):
            os.sched_yield()


if __name__ == "__main__":
    main(*sys.argv[1:])
