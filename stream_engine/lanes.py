"""The quick way in for `zmq://` messages: a kernel takes each steady sensor's block to its analyses.

Python hears only of the blocks that settle a result, and of those that the kernel declines: a sensor's first, one
after a gap, one that ends a window of its clock, and anything faulty. Those go the usual way, with the same outcome.
"""

from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from .adapter import Inlet
from .channel import Channel
from .clock import DeviceClock
from .kernels.lanes import DECLINED, NAME_BYTES, Lane, claim_lane, deliver
from .kernels.packets import NOT_PLAIN, Packet, find_packets
from .kernels.state import dtype_of
from .records import address_of
from .track import MotionTrack
from .warm_up import unchecked

MOST_PACKETS = 4096
FEWEST_ROWS, ROWS_PER_LANE = 64, 2


class _Route(NamedTuple):
    """It keeps alive the records whose addresses are in its lane."""

    channel: Channel
    clock: DeviceClock
    rate_hz: float


class Lanes:
    def __init__(self) -> None:
        self._find_packets, self._deliver = unchecked(find_packets), unchecked(deliver)
        self._packets = np.zeros(MOST_PACKETS, dtype_of(Packet))
        self._spans = self._packets["whole"]
        self._routes: dict[tuple[bytes, bytes], _Route] = {}
        self._rebuild()

    def add(self, athlete: str, sensor: str, inlet: Inlet, clock: DeviceClock, rate_hz: float) -> None:
        """Give blocks with these names a lane, in place of any that they had."""
        names = athlete.encode(), sensor.encode()
        if isinstance(inlet, Channel) and len(b"".join(names)) <= NAME_BYTES:
            self._routes[names] = _Route(inlet, clock, rate_hz)
            if ROWS_PER_LANE * len(self._routes) > len(self._lanes):
                self._rebuild()
            else:
                self._lay(names)

    def drop_retired(self) -> None:
        self._routes = {names: route for names, route in self._routes.items() if not route.channel.retired}
        self._rebuild()

    def take(self, message: bytes, arrival_s: float) -> Iterator[bytes | None]:
        """Work through a message in short steps. A step may yield a block, or the whole, for the caller to take."""
        count = self._find_packets(message, self._packets)
        if count == NOT_PLAIN:
            yield message
        index = 0
        while index < count:
            index, row, events = self._deliver(
                message, self._packets, index, count, self._lanes, arrival_s, perf_counter()
            )
            if events == DECLINED:
                start, stop = self._spans.item(index)
                yield message[start:stop]
            elif events:
                self._tracks[row].carry_on(self._publish, events)
                yield None
            index += 1

    def _rebuild(self) -> None:
        rows = max(1 << (ROWS_PER_LANE * len(self._routes)).bit_length(), FEWEST_ROWS)
        self._lanes = np.zeros(rows, dtype_of(Lane))
        self._tracks: dict[int, MotionTrack] = {}  # by row
        for names in self._routes:
            self._lay(names)

    def _lay(self, names: tuple[bytes, bytes]) -> None:
        channel, clock, rate_hz = self._routes[names]
        assert channel.motion
        row = claim_lane(self._lanes, *names)
        self._tracks[row] = channel.motion
        self._publish = channel.publish  # every channel has the one publisher
        lane = self._lanes[row]
        lane["chain"], lane["rate_hz"] = channel.motion.state_address, rate_hz
        lane["pace"], lane["intake"] = address_of(clock.pace), address_of(channel.intake)
