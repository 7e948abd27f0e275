"""Sensors that send to a real `stridestream run zmq://`, and the age of each result that comes back."""

import contextlib
import subprocess
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import msgpack
import psutil
import zmq

from stream_engine.wire import TOPICS, Message

from .base_case import BLOCK_SAMPLES, FILLING_S, RATE_HZ, simulated
from .processes import COMMAND, free_port, running

SIGNAL_S = 600
SAMPLE_BYTES = 12
FILLING_BLOCK_SAMPLES = 2 * RATE_HZ
# Runners start this many samples apart, and never more than the largest, so their steps do not land together.
STAGGER_SAMPLES, LARGEST_STAGGER_SAMPLES = 137, 20 * RATE_HZ
PATIENCE_MS = 120_000


class Result(NamedTuple):
    sensor: int
    block: int  # of those sent on schedule
    received_s: float
    message: Message


class Sockets(NamedTuple):
    push: zmq.Socket[bytes]
    sub: zmq.Socket[bytes]


@contextlib.contextmanager
def connected(samples_port: int, results_port: int) -> Iterator[Sockets]:
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context.instance()
    with context.socket(zmq.PUSH) as push, context.socket(zmq.SUB) as sub:
        push.linger = sub.linger = sub.rcvhwm = 0
        push.sndtimeo = sub.rcvtimeo = PATIENCE_MS
        push.connect(f"tcp://127.0.0.1:{samples_port}")
        sub.connect(f"tcp://127.0.0.1:{results_port}")
        yield Sockets(push, sub)


class Load:
    """Each sensor is an athlete of its own, named by its number."""

    def __init__(self, process: psutil.Process, sockets: Sockets, placements: Sequence[str]) -> None:
        self.process, self.sockets = process, sockets
        self.push, self.sub = sockets
        self.sensors = len(placements)
        signals = {placement: simulated(placement, SIGNAL_S) for placement in set(placements)}
        packed = {
            name: (signal.acc_g.tobytes(), signal.gyr_dps.tobytes()) for name, signal in signals.items()
        }
        self._signals = [packed[placement] for placement in placements]
        self._headers = [
            {
                "athlete": str(number),
                "sensor": "s",
                "placement": placement,
                "side": "left",
                "rate_hz": RATE_HZ,
            }
            for number, placement in enumerate(placements)
        ]
        self._sent = [0] * self.sensors
        self._marks: dict[int, tuple[int, float]] = {}  # a sample's number and its time on the engine's clock
        self._load = "", 0.0  # whose `load` came last, and when
        self._pack = msgpack.Packer().pack

    def next_blocks(self, sensors: range, samples: int = BLOCK_SAMPLES) -> bytes:
        blocks = []
        for sensor in sensors:
            sent, (acc, gyr) = self._sent[sensor], self._signals[sensor]
            start = (sent + sensor * STAGGER_SAMPLES % LARGEST_STAGGER_SAMPLES) * SAMPLE_BYTES
            part = slice(start, start + samples * SAMPLE_BYTES)
            blocks.append({**self._headers[sensor], "t": sent / RATE_HZ, "acc": acc[part], "gyr": gyr[part]})
            self._sent[sensor] = sent + samples
        return bytes(self._pack(blocks if len(blocks) > 1 else blocks[0]))

    def fill_windows(self) -> None:
        """Send the first minutes as fast as they are taken, then subscribe to every result but `wave`."""
        for _ in range(FILLING_S * RATE_HZ // FILLING_BLOCK_SAMPLES):
            for first in range(0, self.sensors, 10):
                some = range(first, min(first + 10, self.sensors))
                self.push.send(self.next_blocks(some, FILLING_BLOCK_SAMPLES))
        for topic in set(TOPICS) - {"wave"}:
            self.sub.subscribe(f"{topic}/")
        self.await_all_sent()

    def await_all_sent(self) -> list[Message]:
        """The `status` of each sensor, once it has analysed all that was sent."""
        statuses: dict[str, Message] = {}
        deadline_s = time.monotonic() + PATIENCE_MS / 1e3
        while len(statuses) < self.sensors:
            assert time.monotonic() < deadline_s, "the engine has not accounted for every sample"
            message = msgpack.unpackb(self.sub.recv_multipart()[1])
            athlete = message["athlete"] if message["topic"] == "status" else None
            if athlete and message["samples"] + message["dropped"] == self._sent[int(athlete)]:
                statuses[athlete] = message
        return list(statuses.values())

    def next_block_number(self) -> int:
        return (self._sent[0] - FILLING_S * RATE_HZ) // BLOCK_SAMPLES

    def results(self, received: Sequence[tuple[float, bytes]]) -> list[Result]:
        """Finds the block that settled each result. The `status` after a `load` says which sample is when."""
        messages: list[tuple[float, Any]] = [(at_s, msgpack.unpackb(data)) for at_s, data in received]
        results = []
        self._marks.clear()
        for received_s, message in messages:
            self._mark(message)  # the latest is used, since the engine trims each sensor's pace
            sensor = int(message["athlete"] or -1)
            if sensor in self._marks and message["topic"] not in ("status", "alert"):
                marked, marked_s = self._marks[sensor]
                sample = marked + round((message["known_at"] - marked_s) * RATE_HZ)
                block = (sample - FILLING_S * RATE_HZ) // BLOCK_SAMPLES
                results.append(Result(sensor, block, received_s, message))
        return results

    def _mark(self, message: Message) -> None:
        if message["topic"] == "load":
            self._load = message["athlete"], message["known_at"]
        elif message["topic"] == "status" and (message["athlete"], message["known_at"]) == self._load:
            self._marks[int(message["athlete"])] = message["samples"] - 1, message["known_at"]


@contextlib.contextmanager
def engine_under_load(
    placements: Sequence[str], config: str | None = None, *, poll: bool = True
) -> Iterator[Load]:
    samples_port, results_port = free_port(), free_port()
    arguments = [
        "run",
        f"zmq://127.0.0.1:{samples_port}?poll={poll:d}",
        "--publish",
        f"tcp://127.0.0.1:{results_port}",
        "--mass",
        70,
    ]
    arguments += ["--config", config] if config else []
    with (
        running(COMMAND, *arguments, stderr=subprocess.DEVNULL) as process,
        connected(samples_port, results_port) as sockets,
    ):
        yield Load(psutil.Process(process.pid), sockets, placements)


def receive_until(sub: zmq.Socket[bytes], until_s: float, received: list[tuple[float, bytes]]) -> None:
    """Note when each message comes. Waits are in whole milliseconds, and so end a little early."""
    while (left_ms := int(1e3 * (until_s - time.monotonic()))) > 0:
        sub.rcvtimeo = left_ms
        try:
            sub.recv()
            data = sub.recv()
        except zmq.Again:
            break
        received.append((time.monotonic(), data))
    sub.rcvtimeo = PATIENCE_MS
