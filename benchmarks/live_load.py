"""Sensors that send to a real `stridestream run zmq://`, and the age of each result that comes back."""

import contextlib
import functools
import subprocess
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import msgpack
import psutil
import zmq

from stream_engine.wire import TOPICS, Message

from .base_case import BLOCK_S, BLOCK_SAMPLES, FILLING_S, RATE_HZ, simulated
from .processes import COMMAND, free_port, running

SIGNAL_S = 1200
SAMPLE_BYTES = 12
FILLING_SENSORS, FILLING_BLOCK_SAMPLES = 5, 2 * RATE_HZ
LEAST_LEAD_S = 100
# Runners start this many samples apart, and never more than the largest, so their steps do not land together.
STAGGER_SAMPLES, LARGEST_STAGGER_SAMPLES = 137, 20 * RATE_HZ
PATIENCE_MS = 120_000
RESULT_TOPICS = [f"{topic}/" for topic in TOPICS if topic != "wave"]


class Result(NamedTuple):
    sensor: int
    block: int  # in the latest schedule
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


@functools.cache
def _packed(placement: str) -> tuple[bytes, bytes]:
    signal = simulated(placement, SIGNAL_S)
    return signal.acc_g.tobytes(), signal.gyr_dps.tobytes()


class Load:
    """Each sensor is an athlete of its own, named by its number. They take `placements` in turn."""

    def __init__(self, process: psutil.Process, sockets: Sockets, placements: Sequence[str]) -> None:
        self.process, self.sockets = process, sockets
        self.push, self.sub = sockets
        self._placements = placements
        self._joined_s: list[float] = []
        self._sent: list[int] = []  # samples of each sensor
        self._sent_before_schedule: list[int] = []
        self._marks: dict[int, tuple[int, float]] = {}  # a sample's number and its time on the engine's clock
        self._load = "", 0.0  # whose `load` came last, and when
        self._pack = msgpack.Packer().pack

    @property
    def sensors(self) -> int:
        return len(self._sent)

    def grow_to(self, sensors: int) -> None:
        """Send each new sensor's first minutes as fast as they are taken, so that its windows are full."""
        for topic in RESULT_TOPICS:
            self.sub.unsubscribe(topic)
        for first in range(self.sensors, sensors, FILLING_SENSORS):
            some = range(first, min(first + FILLING_SENSORS, sensors))
            self._sent += [0] * len(some)
            self._joined_s += [time.monotonic()] * len(some)
            self._send_until(some, FILLING_S)
        # Samples that had fallen behind the wall clock would read as a gap, and empty the windows.
        for sensor, joined_s in enumerate(self._joined_s):
            self._send_until(range(sensor, sensor + 1), time.monotonic() - joined_s + LEAST_LEAD_S)
        for topic in RESULT_TOPICS:
            self.sub.subscribe(topic)
        self.await_rest()

    def schedule(self, duration_s: float, batch_sensors: int = 1) -> list[bytes]:
        """The next messages, in which every sensor has a block for each `BLOCK_S`."""
        self._sent_before_schedule = self._sent.copy()
        everyone = range(self.sensors)
        batches = [everyone[first : first + batch_sensors] for first in everyone[::batch_sensors]]
        return [self._next_blocks(batch) for _ in range(round(duration_s / BLOCK_S)) for batch in batches]

    def await_rest(self) -> list[Message]:
        """The `status` of each sensor, once the engine has analysed all that was sent and has noticed the silence."""
        statuses: dict[str, Message] = {}
        deadline_s = time.monotonic() + PATIENCE_MS / 1e3
        while len(statuses) < self.sensors:
            assert time.monotonic() < deadline_s, "the engine has not accounted for every sample"
            message = msgpack.unpackb(self.sub.recv_multipart()[1])
            athlete = message["athlete"] if message.get("link") == "stalled" else None
            if athlete and message["samples"] + message["dropped"] == self._sent[int(athlete)]:
                statuses[athlete] = message
        return list(statuses.values())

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
                block = (sample - self._sent_before_schedule[sensor]) // BLOCK_SAMPLES
                results.append(Result(sensor, block, received_s, message))
        return results

    def _send_until(self, sensors: range, signal_s: float) -> None:
        while self._sent[sensors[0]] < signal_s * RATE_HZ:
            self.push.send(self._next_blocks(sensors, FILLING_BLOCK_SAMPLES))

    def _next_blocks(self, sensors: range, samples: int = BLOCK_SAMPLES) -> bytes:
        blocks = []
        for sensor in sensors:
            sent, placement = self._sent[sensor], self._placements[sensor % len(self._placements)]
            start = (sent + sensor * STAGGER_SAMPLES % LARGEST_STAGGER_SAMPLES) * SAMPLE_BYTES
            acc, gyr = (values[start : start + samples * SAMPLE_BYTES] for values in _packed(placement))
            assert len(acc) == samples * SAMPLE_BYTES, "the signal has run out: raise SIGNAL_S"
            names = {"athlete": str(sensor), "sensor": "s", "placement": placement, "side": "left"}
            blocks.append(names | {"rate_hz": RATE_HZ, "t": sent / RATE_HZ, "acc": acc, "gyr": gyr})
            self._sent[sensor] = sent + samples
        return bytes(self._pack(blocks if len(blocks) > 1 else blocks[0]))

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
    """Note when each message comes. Waits are in whole milliseconds, so the last takes only what has come already."""
    wait_ms = None
    while (left_s := until_s - time.monotonic()) > 0:
        if wait_ms != int(1e3 * left_s):
            sub.rcvtimeo = wait_ms = int(1e3 * left_s)
        try:
            sub.recv()
            data = sub.recv()
        except zmq.Again:
            break
        received.append((time.monotonic(), data))
    sub.rcvtimeo = PATIENCE_MS
