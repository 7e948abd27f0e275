"""A cluster of real processes around a broker of its own, with one subscriber."""

import contextlib
import os
import subprocess
import time
from collections import defaultdict

import msgpack
import zmq

from benchmarks.local_broker import local_broker
from tests.support import COMMAND, PATIENCE_S, free_endpoint, free_port


def by_stream(messages):
    streams = defaultdict(list)
    for message in messages:
        streams[message["athlete"], message["sensor"], message["topic"]].append(message)
    return streams


class Cluster:
    def __init__(self, address, folder, stack, socket):
        self.address, self.endpoint, self._folder, self._stack = address, free_endpoint(), folder, stack
        self._socket, self._logs = socket, {}
        self.messages, self.status = [], {}
        self.sensors, self.heard_s = {}, {}  # each athlete's latest status, and when it came
        self.longest_wait_s = 0.0
        socket.connect(self.endpoint)

    def start(self, *arguments):
        folders = {name: str(self._folder) for name in ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "TMPDIR")}
        command = [COMMAND, *map(str, arguments), "--broker", self.address, "--partitions", "4"]
        path = self._folder / f"{len(self._logs)}-{arguments[0]}.log"
        with path.open("w") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | folders)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        self._logs[process] = path
        return process

    def start_relay(self, *arguments):
        relay = self.start("relay", "--publish", self.endpoint, *arguments)
        self.status = {}
        self.until(lambda: self.status)
        return relay

    def log(self, process):
        return self._logs[process].read_text()

    def stop(self, process):
        process.terminate()
        self.until(lambda: process.poll() is not None)
        self._take()
        assert process.returncode == 0 and "Traceback" not in self.log(process), self.log(process)

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, "\n".join(f"{p.args}\n{self.log(p)}" for p in self._logs)
            meanwhile()
            self._take()

    def _take(self):
        while self._socket.poll(20):
            message = msgpack.unpackb(self._socket.recv_multipart()[1])
            if not (athlete := message["athlete"]):
                self.status = message
                continue
            self.messages.append(message)
            if message["topic"] == "status":
                now_s = time.monotonic()
                self.longest_wait_s = max(self.longest_wait_s, now_s - self.heard_s.get(athlete, now_s))
                self.sensors[athlete], self.heard_s[athlete] = message, now_s


@contextlib.contextmanager
def cluster_in(folder):
    with (
        local_broker(free_port()) as address,
        zmq.Context() as context,
        context.socket(zmq.SUB) as socket,
        contextlib.ExitStack() as stack,
    ):
        socket.linger, socket.rcvhwm, socket.reconnect_ivl = 0, 0, 10
        socket.subscribe("")
        yield Cluster(address, folder, stack, socket)
