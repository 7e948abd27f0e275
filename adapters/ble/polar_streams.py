"""Polar's accelerometer and gyroscope, which each send their own frames, as one stream of timed samples."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .packets import LARGEST_ACC_G, LARGEST_GYR_DPS, DeviceSamples, Triples, within
from .polar_control import ACC, GYRO
from .polar_frames import Frame

RATE_ERROR = 0.1  # a frame that seems slower than this follows a lost one
LONGEST_FRAME_SAMPLES = 300  # a still sensor's frames compress best, and so take longest to fill
GYRO_KEPT_SAMPLES = 4 * LONGEST_FRAME_SAMPLES
GAP_PERIODS = 2.5  # rotation is interpolated over one missing sample, but not two


class Stream:
    """Times for each sample, from the stamps that end each frame."""

    def __init__(self, rate_hz: float, factor: float) -> None:
        self.factor = factor
        self.period_s = self._stated_period_s = 1 / rate_hz
        self._stamp_ns: int | None = None

    def times_s(self, frame: Frame) -> NDArray[np.float64]:
        count = len(frame.counts)
        if self._stamp_ns is not None:
            period_s = (frame.stamp_ns - self._stamp_ns) / 1e9 / count
            if abs(period_s / self._stated_period_s - 1) < RATE_ERROR:
                self.period_s = period_s
        self._stamp_ns = frame.stamp_ns
        return frame.stamp_ns / 1e9 + self.period_s * np.arange(1.0 - count, 1.0)


class Merger:
    """Acceleration waits for the rotation of the same moments, but not for a gyroscope that has stopped."""

    def __init__(self) -> None:
        self.streams: dict[int, Stream] = {}
        self._waiting: deque[tuple[NDArray[np.float64], Triples, float]] = deque()
        self._gyr_s, self._gyr_dps = np.empty(0), np.empty((0, 3))

    def add(self, frame: Frame, arrival_s: float) -> Iterator[tuple[DeviceSamples, float]]:
        """The batches that are now complete, each with the time at which its acceleration arrived."""
        if (stream := self.streams.get(frame.measurement)) is None:
            return  # left running by another program, or ahead of the reply that gives its factor
        largest = LARGEST_ACC_G if frame.measurement == ACC else LARGEST_GYR_DPS
        values = within(frame.scaled(stream.factor), largest)
        times_s = stream.times_s(frame)
        if frame.measurement == ACC:
            self._waiting.append((times_s, values, arrival_s))
        else:
            earlier = self._gyr_s < times_s[0]
            self._gyr_s = np.concatenate([self._gyr_s[earlier][-GYRO_KEPT_SAMPLES:], times_s])
            self._gyr_dps = np.concatenate([self._gyr_dps[earlier][-GYRO_KEPT_SAMPLES:], values])
        while self._waiting and self._oldest_is_ready():
            times_s, acc_g, arrival_s = self._waiting.popleft()
            yield DeviceSamples(times_s, acc_g, self._rotation_at(times_s)), arrival_s

    def _oldest_is_ready(self) -> bool:
        oldest_s = self._waiting[0][0]
        if GYRO not in self.streams or (len(self._gyr_s) and self._gyr_s[-1] >= oldest_s[-1]):
            return True
        return sum(len(times_s) for times_s, _, _ in self._waiting) - len(oldest_s) > LONGEST_FRAME_SAMPLES

    def _rotation_at(self, times_s: NDArray[np.float64]) -> Triples | None:
        """NaN where the gyroscope has no samples on both sides."""
        if len(self._gyr_s) < 2:
            return None
        gyr_dps = np.column_stack(
            [np.interp(times_s, self._gyr_s, axis, np.nan, np.nan) for axis in self._gyr_dps.T]
        )
        after = np.searchsorted(self._gyr_s, times_s).clip(1, len(self._gyr_s) - 1)
        spans_s = self._gyr_s[after] - self._gyr_s[after - 1]
        gyr_dps[spans_s > GAP_PERIODS * self.streams[GYRO].period_s] = np.nan
        return gyr_dps
