"""Sharp turns, from the gyroscope's rotation about the vertical. Jones 2024 split a course at them.

The vertical is taken to be the direction of mean acceleration. A leg swings about it, so there a turn reads
somewhat less than it is.
"""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..block import Block
from .series import Values

# A U-turn passes this, and a street corner or the bend of a track does not.
SHARP_DEG, WITHIN_S = 105.0, 6
VERTICAL_WINDOW_S = 9
# A gyroscope's bias, and a leg's own circling, look like a steady turn. The median over this long is neither.
STEADY_WINDOW_S = 61
_BATCH_SAMPLES = 4096


class Heading:
    """Keeps one sensor's mean acceleration and rotation for each second."""

    def __init__(self) -> None:
        self._waiting: list[Block] = []
        self._waiting_samples = 0
        self._sums = [np.empty((0, 8))]  # the second, its samples, acceleration, rotation

    def add(self, block: Block) -> None:
        if block.gyr_dps is not None:
            self._waiting.append(block)
            self._waiting_samples += len(block.time_s)
            if self._waiting_samples >= _BATCH_SAMPLES:
                self._sum_waiting()

    def turns(self) -> list[tuple[float, float]]:
        """When each began and ended."""
        self._sum_waiting()
        sums = _by_second(np.concatenate(self._sums))
        if len(sums) < WITHIN_S:
            return []
        second_s, samples, acc_g, gyr_dps = np.split(sums, (1, 2, 5), axis=1)
        up = uniform_filter1d(acc_g, VERTICAL_WINDOW_S, axis=0)
        up /= np.maximum(np.linalg.norm(up, axis=1, keepdims=True), np.finfo(float).tiny)
        # A second that is cut short counts for only what it holds.
        yaw_dps = (up * gyr_dps).sum(axis=1) / np.maximum(samples[:, 0], np.median(samples))
        yaw_dps -= median_filter(yaw_dps, min(STEADY_WINDOW_S, len(yaw_dps)))
        turned_deg = np.abs(np.convolve(yaw_dps, np.ones(WITHIN_S), "valid"))
        edges = np.flatnonzero(np.diff(turned_deg >= SHARP_DEG, prepend=False, append=False))
        starts = [first + int(turned_deg[first:stop].argmax()) for first, stop in edges.reshape(-1, 2)]
        return [(float(second_s[start, 0]), float(second_s[start, 0]) + WITHIN_S) for start in starts]

    def _sum_waiting(self) -> None:
        if self._waiting:
            time_s, acc_g, gyr_dps = (np.concatenate(parts) for parts in zip(*self._waiting, strict=True))
            rows = np.column_stack((np.floor(time_s), np.ones(len(time_s)), acc_g, gyr_dps))
            self._sums.append(_by_second(rows[np.isfinite(rows).all(axis=1)]))
        self._waiting, self._waiting_samples = [], 0


def _by_second(rows: Values) -> Values:
    """Adds up the rows that have the same first value."""
    seconds, group = np.unique(rows[:, 0], return_inverse=True)
    sums = [np.bincount(group, column, len(seconds)) for column in rows.T[1:]]
    return np.column_stack((seconds, *sums))
