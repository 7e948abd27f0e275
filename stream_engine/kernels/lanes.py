"""Taking a message's packets to their sensors, for as long as none needs Python.

A lane leads from a sender's names to the records of its clock, its link and its analyses. Lanes are kept in a hash
table with linear probing, whose length is a power of two, and which is never full.
"""

from typing import Annotated, Any

import numpy as np
from numba import carray
from numpy.typing import NDArray

from .chain import Chain, advance
from .jit import inlined_kernel, kernel
from .memory import pointer, prefetch
from .pace import Pace, follows_on, place_next
from .packets import SAMPLE_BYTES, Bytes, Packet, PacketArray
from .ring import write_even
from .state import Flags, dtype_of
from .working_set import fetch_working_set

LaneArray = NDArray[Any]

NAME_BYTES = 128  # of both names together
LONGEST_SAMPLES = 1000  # a longer block is cut into parts first
RATE_TOLERANCE = 0.01  # a stated rate that changes by more is another rate
DECLINED = -1
_HASH_FACTOR = (
    0x9E3779B97F4A7C15 >> 1 | 1
)  # odd, and large enough to stir even one letter into the upper bits


class Intake:
    """Whether a sensor's link takes samples, and the latest block that it took."""

    open: bool
    held: bool  # samples wait in the ring buffer
    heard_s: float  # on the wall clock
    first_s: float
    last_s: float


class Lane:
    # Addresses, which are zero in a vacant lane.
    chain: int
    pace: int
    intake: int
    rate_hz: float
    athlete_bytes: int
    sensor_bytes: int
    names: Annotated[Flags, (NAME_BYTES,)]


_CHAIN, _PACE, _INTAKE = dtype_of(Chain), dtype_of(Pace), dtype_of(Intake)
_PACE_BYTES, _INTAKE_BYTES = _PACE.itemsize, _INTAKE.itemsize


@kernel
def deliver(
    message: bytes,
    packets: PacketArray,
    first: int,
    count: int,
    lanes: LaneArray,
    arrival_s: float,
    wall_s: float,
) -> tuple[int, int, int]:
    """Go on from packet `first`. Returns where it stopped, that packet's lane, and its events or `DECLINED`."""
    data = np.frombuffer(message, np.uint8)
    for index in range(first, count):
        # Each sensor's state is fetched while the one before it is analysed.
        for ahead in range(index + 1 if index else 0, min(index + 2, count)):
            if packets[ahead].complete:
                _prepare(lanes[_find(lanes, data, packets[ahead])])
        packet: Packet = packets[index]
        if not packet.complete:
            return index, 0, DECLINED
        row = _find(lanes, data, packet)
        events = _take(lanes[row], data, packet, arrival_s, wall_s) if lanes[row].chain else DECLINED
        if events:
            return index, row, events
    return count, 0, 0


@kernel
def claim_lane(lanes: LaneArray, athlete: bytes, sensor: bytes) -> int:
    """The row for these names, which fit in `NAME_BYTES`. The caller fills in the rest."""
    first, second = np.frombuffer(athlete, np.uint8), np.frombuffer(sensor, np.uint8)
    row = _probe(lanes, first, second)
    lane: Lane = lanes[row]
    lane.athlete_bytes, lane.sensor_bytes = len(first), len(second)
    for at in range(len(first) + len(second)):
        lane.names[at] = first[at] if at < len(first) else second[at - len(first)]
    return row


@inlined_kernel
def _prepare(lane: Lane) -> None:
    if lane.chain:
        prefetch(lane.pace, _PACE_BYTES)
        prefetch(lane.intake, _INTAKE_BYTES)
        fetch_working_set(carray(pointer(lane.chain), 1, _CHAIN)[0], lane.chain)


@inlined_kernel
def _take(lane: Lane, data: Bytes, packet: Packet, arrival_s: float, wall_s: float) -> int:
    pace: Pace = carray(pointer(lane.pace), 1, _PACE)[0]
    intake: Intake = carray(pointer(lane.intake), 1, _INTAKE)[0]
    samples = (packet.acc.stop - packet.acc.start) // SAMPLE_BYTES
    usual = samples <= LONGEST_SAMPLES and abs(packet.rate_hz / lane.rate_hz - 1) < RATE_TOLERANCE
    if not (usual and intake.open and follows_on(pace, packet.first_s) and arrival_s < pace.window_end_s):
        return DECLINED
    start_s = place_next(pace, packet.first_s, samples, arrival_s)
    intake.heard_s, intake.first_s, intake.last_s = wall_s, start_s, pace.newest_s
    chain = carray(pointer(lane.chain), 1, _CHAIN)
    acc_g = data[packet.acc.start : packet.acc.stop].view(np.float32)
    gyr_dps = data[packet.gyr.start : packet.gyr.stop].view(np.float32)
    write_even(chain[0].ring, start_s, pace.period_s * pace.ratio, acc_g, gyr_dps)
    return 0 if intake.held else advance(chain)


@kernel
def _find(lanes: LaneArray, data: Bytes, packet: Packet) -> int:
    athlete, sensor = packet.athlete, packet.sensor
    return _probe(lanes, data[athlete.start : athlete.stop], data[sensor.start : sensor.stop])


@kernel
def _probe(lanes: LaneArray, athlete: Bytes, sensor: Bytes) -> int:
    """The row of the lane with these names, or else the vacant row where it belongs."""
    wrap = len(lanes) - 1
    row = _hashed(_hashed(0, athlete), sensor) >> 32 & wrap
    while lanes[row].chain and not _is_named(lanes[row], athlete, sensor):
        row = (row + 1) & wrap
    return row


@kernel
def _hashed(value: int, name: Bytes) -> int:
    for at in range(min(len(name), NAME_BYTES)):
        value = (value + name[at]) * _HASH_FACTOR
    return value


@kernel
def _is_named(lane: Lane, athlete: Bytes, sensor: Bytes) -> bool:
    if lane.athlete_bytes != len(athlete) or lane.sensor_bytes != len(sensor):
        return False
    same = True
    for at in range(len(athlete)):
        same &= lane.names[at] == athlete[at]
    for at in range(len(sensor)):
        same &= lane.names[len(athlete) + at] == sensor[at]
    return same
