"""A phone's sensors, which each keep their own times, as one stream of samples."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_engine.adapter import Inlet
from stream_engine.block import STANDARD_GRAVITY_MPS2, Block
from stream_engine.clock import DeviceClock

LONGEST_WAIT_S = 1.5  # for a sensor that lags the accelerometer
LONGEST_BRIDGE_S = 0.1
MOST_HELD_SAMPLES = 4000

Rows = NDArray[np.float64]  # the phone's time in seconds, then x, y and z
NO_ROWS: Rows = np.empty((0, 4))


class PhoneMotion(NamedTuple):
    """What one batch held. Where the phone has taken gravity out of `acc_mps2`, it is in `gravity_mps2`."""

    acc_mps2: Rows = NO_ROWS
    gravity_mps2: Rows = NO_ROWS
    gyr_radps: Rows = NO_ROWS


class Follower:
    """A sensor that is read at the accelerometer's times."""

    def __init__(self) -> None:
        self._rows = NO_ROWS

    @property
    def newest_s(self) -> float:
        return float(self._rows[-1, 0]) if len(self._rows) else -np.inf

    def add(self, rows: Rows) -> None:
        if len(rows):
            earlier = self._rows if self.newest_s < rows[0, 0] else self._rows[self._rows[:, 0] < rows[0, 0]]
            self._rows = np.concatenate([earlier[-MOST_HELD_SAMPLES:], rows])

    def at(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """NaN wherever the sensor has no sample nearby."""
        if not len(self._rows):
            return np.full((len(times_s), 3), np.nan)
        # NumPy would copy every row that it is given, and most lie before these times.
        rows = self._rows[max(bisect_left(self._rows[:, 0], times_s.min()) - 1, 0) :]
        own_s = rows[:, 0]
        values = np.column_stack([np.interp(times_s, own_s, axis) for axis in rows[:, 1:].T])
        after = np.searchsorted(own_s, times_s)
        before_s, after_s = own_s[np.maximum(after - 1, 0)], own_s[np.minimum(after, len(own_s) - 1)]
        values[np.minimum(abs(times_s - before_s), abs(after_s - times_s)) > LONGEST_BRIDGE_S / 2] = np.nan
        return values


class PhoneFeed:
    def __init__(self, inlet: Inlet) -> None:
        self._inlet = inlet
        self._clock = DeviceClock(None)
        self._held, self._gravity, self._gyr = NO_ROWS, Follower(), Follower()
        self._lacks_gravity = False  # of what is held
        inlet.watch(self._clock)

    def restart(self) -> None:
        """The phone's time broke off."""
        self._clock.restart()
        self._held, self._gravity, self._gyr = NO_ROWS, Follower(), Follower()

    def add(self, motion: PhoneMotion, arrival_s: float, *, lacks_gravity: bool) -> None:
        self._gravity.add(motion.gravity_mps2)
        self._gyr.add(motion.gyr_radps)
        if lacks_gravity != self._lacks_gravity and len(self._held):
            self._push(self._held, arrival_s, self._lacks_gravity)
            self._held = NO_ROWS
        self._lacks_gravity = lacks_gravity
        rows = np.concatenate([self._held, motion.acc_mps2])
        if not len(rows):
            return
        # Samples wait for the other sensors to catch up, unless those have stopped.
        newest_s = rows[-1, 0]
        ends_s = [sensor.newest_s for sensor in (self._gravity, self._gyr)]
        ready_s = min([newest_s, *(end_s for end_s in ends_s if end_s > newest_s - LONGEST_WAIT_S)])
        waiting = (rows[:, 0] > ready_s) & (rows[:, 0] <= newest_s)
        waiting[:-MOST_HELD_SAMPLES] = False
        self._held = rows[waiting]
        if not waiting.all():
            self._push(rows[~waiting], arrival_s, lacks_gravity)

    def _push(self, rows: Rows, arrival_s: float, lacks_gravity: bool) -> None:
        times_s = rows[:, 0]
        with np.errstate(over="ignore", invalid="ignore"):  # the engine counts what is not finite
            acc_mps2 = rows[:, 1:] + self._gravity.at(times_s) if lacks_gravity else rows[:, 1:]
            gyr_dps = np.degrees(self._gyr.at(times_s))
            block = Block.of(
                self._clock.map(times_s, arrival_s),
                acc_mps2 / STANDARD_GRAVITY_MPS2,
                None if np.isnan(gyr_dps).all() else gyr_dps,
            )
        self._inlet.push(block)
