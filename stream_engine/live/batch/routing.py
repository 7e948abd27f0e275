"""Taking a message's packets to their sensors, for as long as none needs Python.

A route leads from a sender's names to the records of its clock, its link and its analyses. Routes are kept in a hash
table with linear probing, whose length is a power of two, and which is never full. Whoever stores a record's
address keeps that record alive.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ...block import RATE_TOLERANCE
from ...kernels.chain import Chain, advance_chain
from ...kernels.jit import kernel
from ...kernels.packet_timing import PacketTiming, follows_on, place_next
from ...kernels.ring import write_even
from ...kernels.state import Flags, dtype_of
from ..intake import Intake
from .addresses import record_at
from .scanning import SAMPLE_BYTES, Bytes, Packet, PacketArray
from .spelling import spell_block

RouteArray = NDArray[Any]

NAME_BYTES = 128  # of both names together
LONGEST_SAMPLES = 1000
DECLINED = -1
# Odd, and large enough to stir even one letter into the upper bits.
_HASH_FACTOR = 0x9E3779B97F4A7C15 >> 1 | 1


class Route:
    # Addresses, which are zero in a vacant route.
    chain: int
    timing: int
    intake: int
    rate_hz: float
    athlete_bytes: int
    sensor_bytes: int
    names: Annotated[Flags, (NAME_BYTES,)]


_CHAIN, _TIMING, _INTAKE = dtype_of(Chain), dtype_of(PacketTiming), dtype_of(Intake)


@kernel
def deliver(
    message: bytes,
    packets: PacketArray,
    first: int,
    count: int,
    routes: RouteArray,
    arrival_s: float,
    wall_s: float,
    entries: Bytes,
    written: int,
) -> tuple[int, int, int, int]:
    """Go on from packet `first`. Returns where it stopped, that packet's route, and its events or `DECLINED`.

    Unless `entries` is empty, the blocks that it takes are added there for the recording. Last comes how many bytes of
    it are then `written`.
    """
    data = np.frombuffer(message, np.uint8)
    for index in range(first, count):
        packet: Packet = packets[index]
        row = _find(routes, data, packet) if packet.complete else 0
        if not (packet.complete and routes[row].chain):
            return index, row, DECLINED, written
        events, written = _take(routes[row], data, packet, arrival_s, wall_s, entries, written)
        if events:
            return index, row, events, written
    return count, 0, 0, written


@kernel
def claim_route(routes: RouteArray, athlete: bytes, sensor: bytes) -> int:
    """The row for these names, which fit in `NAME_BYTES`. The caller fills in the rest."""
    first, second = np.frombuffer(athlete, np.uint8), np.frombuffer(sensor, np.uint8)
    row = _probe(routes, first, second)
    route: Route = routes[row]
    route.athlete_bytes, route.sensor_bytes = len(first), len(second)
    for at in range(len(first) + len(second)):
        route.names[at] = first[at] if at < len(first) else second[at - len(first)]
    return row


@kernel
def _take(
    route: Route, data: Bytes, packet: Packet, arrival_s: float, wall_s: float, entries: Bytes, written: int
) -> tuple[int, int]:
    timing: PacketTiming = record_at(route.timing, _TIMING)
    intake: Intake = record_at(route.intake, _INTAKE)
    samples = (packet.acc.stop - packet.acc.start) // SAMPLE_BYTES
    usual = samples <= LONGEST_SAMPLES and abs(packet.rate_hz / route.rate_hz - 1) < RATE_TOLERANCE
    if not (usual and intake.open and follows_on(timing, packet.first_s) and arrival_s < timing.window_end_s):
        return DECLINED, written
    start_s = place_next(timing, packet.first_s, samples, arrival_s)
    intake.heard_s, intake.first_s, intake.last_s = wall_s, start_s, timing.newest_s
    chain: Chain = record_at(route.chain, _CHAIN)
    acc_g = data[packet.acc.start : packet.acc.stop].view(np.float32)
    gyr_dps = data[packet.gyr.start : packet.gyr.stop].view(np.float32)
    period_s = timing.period_s * timing.ratio
    write_even(chain.ring, start_s, period_s, acc_g, gyr_dps)
    if len(entries):
        written = spell_block(entries, written, data, packet, start_s, period_s, intake.held)
    return 0 if intake.held else advance_chain(chain), written


@kernel
def _find(routes: RouteArray, data: Bytes, packet: Packet) -> int:
    athlete, sensor = packet.athlete, packet.sensor
    return _probe(routes, data[athlete.start : athlete.stop], data[sensor.start : sensor.stop])


@kernel
def _probe(routes: RouteArray, athlete: Bytes, sensor: Bytes) -> int:
    """The row of the route with these names, or else the vacant row where it belongs."""
    wrap = len(routes) - 1
    row = _hashed(_hashed(0, athlete), sensor) >> 32 & wrap
    while routes[row].chain and not _is_named(routes[row], athlete, sensor):
        row = (row + 1) & wrap
    return row


@kernel
def _hashed(value: int, name: Bytes) -> int:
    for at in range(min(len(name), NAME_BYTES)):
        value = (value + name[at]) * _HASH_FACTOR
    return value


@kernel
def _is_named(route: Route, athlete: Bytes, sensor: Bytes) -> bool:
    if route.athlete_bytes != len(athlete) or route.sensor_bytes != len(sensor):
        return False
    same = True
    for at in range(len(athlete)):
        same &= route.names[at] == athlete[at]
    for at in range(len(sensor)):
        same &= route.names[len(athlete) + at] == sensor[at]
    return same
