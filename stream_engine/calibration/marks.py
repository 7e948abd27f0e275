"""Shakes and jumps in a recording, and where another recording has the same ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

GRID_HZ = 100
SMOOTHING_S = 0.015  # keeps a shake, and blunts the ringing that differs from one strap to another
ENVELOPE_S = 1.0
LEAST_RMS_G = 0.3
LEAST_PROMINENCE = 0.5  # of a burst's height
LONGEST_BURST_S = 15
FLANK_S = 0.5
SHORTEST_MOTION_S = 0.2  # any two knocks look alike
MOST_AT_EACH_END = 30
LEAST_CORRELATION = 0.7

STRIDE_S = (0.5, 1.5)
STEADY_CORRELATION = 0.5
FEWEST_STRIDES = 6
FREE_FALL_G, FREE_FALL_S = 0.4, 0.2

Array = NDArray[np.float64]


class Mark(NamedTuple):
    """One movement, as both sensors felt it."""

    reference_s: float
    other_s: float
    correlation: float


class SizeTrace:
    """The size of the acceleration, which does not depend on how a sensor is turned, on an even grid."""

    def __init__(self, time_s: Array, acc_g: NDArray[np.float32]) -> None:
        self.start_s = float(time_s[0])
        size_g = _averaged(time_s, np.linalg.norm(acc_g.astype(np.float64), axis=1))
        self._size_g = size_g
        # The logarithm favours a jump's flight, which all of the body shares, over the landing's spike.
        self.shape: Array = ndimage.gaussian_filter1d(np.log1p(size_g), SMOOTHING_S * GRID_HZ)
        bursts = [burst for burst in _bursts(size_g) if self._can_be_a_mark(burst)]
        del bursts[MOST_AT_EACH_END:-MOST_AT_EACH_END]
        self.bursts = bursts

    def _can_be_a_mark(self, burst: slice) -> bool:
        power = (self.shape[burst] - self.shape[burst].mean()) ** 2
        moving_s = power.sum() ** 2 / (power**2).sum() / GRID_HZ if power.any() else 0
        whole_file = burst.stop - burst.start == len(self.shape)
        return moving_s >= SHORTEST_MOTION_S and not whole_file and not self._is_gait(burst)

    def _is_gait(self, burst: slice) -> bool:
        """One leg's strides match the other's half a stride late, which would put the two in phase."""
        falling = self._size_g[burst] < FREE_FALL_G
        if ndimage.binary_erosion(falling, np.ones(round(FREE_FALL_S * GRID_HZ))).any():
            return False
        motion = self.shape[burst] - self.shape[burst].mean()
        likeness = signal.correlate(motion, motion)[len(motion) - 1 :] / (motion @ motion)
        lags, _ = signal.find_peaks(likeness, height=STEADY_CORRELATION)
        if not len(lags):
            return False
        lag = lags[likeness[lags].argmax()]
        return bool(STRIDE_S[0] <= lag / GRID_HZ <= STRIDE_S[1] and len(motion) >= FEWEST_STRIDES * lag)


def shared_marks(reference: SizeTrace, other: SizeTrace) -> list[Mark]:
    """Every likely pairing of a burst in one with a burst in the other. Some will be chance."""
    marks = []
    for burst in reference.bursts:
        pattern = reference.shape[burst] - reference.shape[burst].mean()
        centre = np.average(np.arange(len(pattern)), weights=pattern**2)
        reference_s = reference.start_s + (burst.start + centre) / GRID_HZ
        for candidate in other.bursts:
            reach = len(pattern) // 2 + 1
            around = np.arange(candidate.start - reach, candidate.stop + reach)
            lag, correlation = _best_fit(pattern, other.shape.take(around, mode="clip"))
            if correlation >= LEAST_CORRELATION:
                other_s = other.start_s + (around[0] + lag + centre) / GRID_HZ
                marks.append(Mark(float(reference_s), float(other_s), correlation))
    return marks


def _averaged(time_s: Array, values: Array) -> Array:
    """The mean about each point of the grid, so that a fast sensor does not alias."""
    count = int((time_s[-1] - time_s[0]) * GRID_HZ) + 1
    edges_s = time_s[0] + (np.arange(count + 1) - 0.5) / GRID_HZ
    areas = np.concatenate([[0], np.cumsum(np.diff(time_s) * (values[1:] + values[:-1]) / 2)])
    widths_s = np.diff(edges_s.clip(time_s[0], time_s[-1]))
    means: Array = np.diff(np.interp(edges_s, time_s, areas)) / widths_s
    return means


def _bursts(size_g: Array) -> list[slice]:
    """Short stretches that are much livelier than what lies on both sides of them."""
    window = round(ENVELOPE_S * GRID_HZ)
    variance = ndimage.uniform_filter1d(size_g**2, window) - ndimage.uniform_filter1d(size_g, window) ** 2
    # The closing fills the dips that come where a window holds one impact fewer.
    rms_g = np.pad(ndimage.grey_closing(np.sqrt(np.maximum(variance, 0)), window), 1)
    longest = LONGEST_BURST_S * GRID_HZ
    _, peaks = signal.find_peaks(
        rms_g,
        height=LEAST_RMS_G,
        distance=window,
        prominence=LEAST_PROMINENCE * rms_g,
        wlen=2 * longest,
        width=(0, longest),
        rel_height=0.75,
    )
    bursts: list[slice] = []
    flank = round(FLANK_S * GRID_HZ)
    for left, right in sorted(zip(peaks["left_ips"], peaks["right_ips"], strict=True)):
        if not bursts or right > bursts[-1].stop:
            bursts.append(slice(max(int(left) - flank, 0), min(int(right) + flank, len(size_g))))
    return bursts


def _best_fit(pattern: Array, stretch: Array) -> tuple[float, float]:
    """Where in `stretch` the correlation with `pattern` peaks, between samples, and how high."""
    count = len(pattern)
    sums, squares = (np.concatenate([[0], np.cumsum(stretch**power)]) for power in (1, 2))
    spread = squares[count:] - squares[:-count] - (sums[count:] - sums[:-count]) ** 2 / count
    scale = np.sqrt(np.maximum(spread, 1e-6) * (pattern @ pattern))
    correlations = signal.correlate(stretch, pattern, "valid") / scale
    best = int(correlations.argmax())
    if not 0 < best < len(correlations) - 1:
        return best, 0.0
    before, peak, after = correlations[best - 1 : best + 2]
    return best + (before - after) / (2 * (before - 2 * peak + after)), float(peak)
