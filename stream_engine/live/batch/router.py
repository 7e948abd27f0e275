"""The batch path for `zmq://` messages: a kernel takes each steady sensor's block to its analyses.

Python hears only of the blocks that settle a result, and of those that the kernel declines: a sensor's first, one
after a gap, one that ends a window of its clock, and anything faulty. Those go the usual way, with the same outcome.
"""

import functools
from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ...adapter import Inlet
from ...clock import DeviceClock
from ...core.compile_progress import showing_progress
from ...core.compiling import compile_analyses, unchecked
from ...core.sensor_analysis import MotionAnalysis
from ...kernels.jit import KERNELS, without_collecting
from ...kernels.state import dtype_of
from ...kernels.views import address_of
from ..sensor_link import SensorLink
from ..supervisor import Supervisor
from .routing import DECLINED, NAME_BYTES, Route, claim_route, deliver
from .scanning import Packet, find_packets
from .spelling import MOST_GROWTH

MOST_PACKETS = 4096
FEWEST_ROWS, ROWS_PER_ROUTE = 64, 2
REPORTS_PER_STEP = 16  # under a millisecond

_NOT_RECORDED = np.empty(0, np.uint8)


class _Destination(NamedTuple):
    """It keeps alive the records whose addresses are in its route."""

    sensor_link: SensorLink
    clock: DeviceClock
    rate_hz: float


@functools.cache
def compile_batch_path() -> None:
    compile_analyses()
    own_kernels = {one for one in KERNELS if one.__module__.startswith(str(__package__))}
    with showing_progress(own_kernels), without_collecting():
        packets, routes = np.zeros(1, dtype_of(Packet)), np.zeros(1, dtype_of(Route))
        find_packets(b"", np.zeros(1, np.int64), 0, packets)
        claim_route(routes, b"", b"")
        deliver(b"", packets, 0, 0, routes, 0.0, 0.0, _NOT_RECORDED, 0)


class BatchRouter:
    """See `stream_engine.adapter.Batches`."""

    def __init__(self, supervisor: Supervisor) -> None:
        compile_batch_path()
        self._supervisor = supervisor
        self._find_packets, self._deliver = unchecked(find_packets), unchecked(deliver)
        self._packets = np.zeros(MOST_PACKETS, dtype_of(Packet))
        self._spans, self._lengths = self._packets["whole"], np.zeros(MOST_PACKETS, np.int64)
        self._destinations: dict[tuple[bytes, bytes], _Destination] = {}
        self._rebuild()

    def add(self, athlete: str, sensor: str, inlet: Inlet, clock: DeviceClock, rate_hz: float) -> None:
        names = athlete.encode(), sensor.encode()
        if isinstance(inlet, SensorLink) and len(b"".join(names)) <= NAME_BYTES:
            self._destinations[names] = _Destination(inlet, clock, rate_hz)
            if ROWS_PER_ROUTE * len(self._destinations) > len(self._routes):
                self._rebuild()
            else:
                self._lay(names)

    def drop_retired(self) -> None:
        self._destinations = {
            names: one for names, one in self._destinations.items() if not one.sensor_link.retired
        }
        self._rebuild()

    def take(self, messages: Sequence[bytes], arrival_s: float) -> Iterator[bytes | None]:
        data, packets, supervisor = b"".join(messages), self._packets, self._supervisor
        for number, message in enumerate(messages):
            self._lengths[number] = len(message)
        count = self._find_packets(data, self._lengths, len(messages), packets)
        entries = np.empty(MOST_GROWTH * len(data), np.uint8) if supervisor.recorder else _NOT_RECORDED
        index = 0
        while index < count:
            first, written, wall_s = index, 0, perf_counter()
            for _ in range(REPORTS_PER_STEP):
                index, row, events, written = self._deliver(
                    data, packets, index, count, self._routes, arrival_s, wall_s, entries, written
                )
                if events <= 0:
                    break
                self._analyses[row].report_and_advance(supervisor.emit, events)
                index += 1
                if index == count:
                    break
            # Before any other entry can come, since a replay follows their order.
            if written:
                supervisor.record_packed(entries[:written].tobytes(), index - first)
            if events == DECLINED:
                start, stop = self._spans.item(index)
                index += 1
                yield data[start:stop]
            elif index < count:
                yield None

    def _rebuild(self) -> None:
        rows = max(1 << (ROWS_PER_ROUTE * len(self._destinations)).bit_length(), FEWEST_ROWS)
        self._routes = np.zeros(rows, dtype_of(Route))
        self._analyses: dict[int, MotionAnalysis] = {}  # by row
        for names in self._destinations:
            self._lay(names)

    def _lay(self, names: tuple[bytes, bytes]) -> None:
        sensor_link, clock, rate_hz = self._destinations[names]
        assert sensor_link.motion
        row = claim_route(self._routes, *names)
        self._analyses[row] = sensor_link.motion
        route = self._routes[row]
        route["chain"], route["rate_hz"] = sensor_link.motion.state_address, rate_hz
        route["timing"], route["intake"] = address_of(clock.timing), address_of(sensor_link.intake)


if __name__ == "__main__":
    compile_batch_path()
