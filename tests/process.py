"""The real command as a process, watched by a subscriber that uses only pyzmq and msgpack."""

import contextlib
import subprocess
import time

import msgpack
import zmq

from tests.support import COMMAND, PATIENCE_S, free_endpoint, of


class Run:
    def __init__(self, process, socket, endpoint):
        self.process, self.endpoint, self._socket = process, endpoint, socket
        self.messages, self.first_frames = [], []

    def take(self, wait_ms=0):
        while self._socket.poll(wait_ms):
            first_frame, body = self._socket.recv_multipart()
            self.first_frames.append(first_frame)
            self.messages.append(msgpack.unpackb(body))
            wait_ms = 0

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + PATIENCE_S
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            meanwhile()
            self.take(10)
        return value

    def of(self, topic, athlete):
        return [message for message in of(self.messages, topic) if message["athlete"] == athlete]

    def status(self, athlete=""):
        """The latest, or an empty map. With no athlete, the engine's own."""
        latest = (m for m in reversed(self.messages) if m["topic"] == "status" and m["athlete"] == athlete)
        return next(latest, {})

    def finish(self, signal=None):
        """Returns the exit status, and what was written to standard output and error."""
        if signal:
            self.process.send_signal(signal)
        output, errors = self.process.communicate(timeout=PATIENCE_S)
        self.take(100)
        return self.process.returncode, output, errors


@contextlib.contextmanager
def started(*arguments, prefixes=("",), **options):
    endpoint = free_endpoint()
    command = [COMMAND, *map(str, arguments), "--publish", endpoint]
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.linger, socket.rcvhwm, socket.reconnect_ivl = 0, 0, 10
        for prefix in prefixes:
            socket.subscribe(prefix)
        socket.connect(endpoint)
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, text=True, **pipes, **options) as process:
            try:
                yield Run(process, socket, endpoint)
            finally:
                process.kill()


@contextlib.contextmanager
def sender(port, queue_messages=0):
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger, socket.sndtimeo, socket.reconnect_ivl = 0, 1000 * PATIENCE_S, 10
        socket.sndhwm = queue_messages
        socket.connect(f"tcp://127.0.0.1:{port}")
        yield socket


def packet(block, athlete, **changes):
    """A block as `zmq://` takes it."""
    fields = {
        "athlete": athlete,
        "sensor": "s",
        "placement": "shank",
        "rate_hz": 200,
        "t": float(block.time_s[0]),
    }
    return fields | {"acc": block.acc_g.tobytes(), "gyr": block.gyr_dps.tobytes()} | changes
