"""How a column of times advances from row to row."""

from typing import NamedTuple

import numpy as np

from .timeline import BATCH_SHARE, Times

# Wide enough for whole milliseconds at 400 Hz, and narrow enough to leave out a step over one lost sample.
_NEAR = (0.4, 1.6)
_USUAL_SHARE = 0.99  # of steps; one over twice as long as all these is a gap
_LEAST_EVEN_SHARE = 0.75
_MOST_BACKWARD_SHARE = 0.3
_LEAST_BATCHED_SHARE = 0.3
# Where samples are lost, nearly all steps are this close to a whole number of periods, and some span three or more.
_WHOLE_TOLERANCE, _LEAST_WHOLE_SHARE, _LEAST_LONG_SHARE = 0.15, 0.95, 0.02


class RowSpacing(NamedTuple):
    step: float  # the mean from row to row, gaps left out
    even: bool
    batched: bool  # many rows share a stamp, or nearly
    jitter: float  # as a share of the step

    @classmethod
    def of(cls, times: Times) -> "RowSpacing | None":
        """None if the times do not advance."""
        steps = np.diff(times[np.isfinite(times)])
        forward = np.sort(steps[steps > 0])
        if not len(forward) or np.sum(steps < 0) > _MOST_BACKWARD_SHARE * np.sum(steps != 0):
            return None
        median, usual_longest = (forward[int(share * (len(forward) - 1))] for share in (0.5, _USUAL_SHARE))
        near = forward[(forward > _NEAR[0] * median) & (forward < _NEAR[1] * median)]
        # The first and last stamps may cover only part of their batches.
        changes = np.flatnonzero(steps)
        whole = steps[changes[0] + 1 : changes[-1] + 1] if len(forward) > 2 else steps
        mean = whole[(whole >= 0) & (whole <= 2 * usual_longest)].mean()
        even = len(near) >= _LEAST_EVEN_SHARE * len(steps) and mean < _NEAR[1] * near.mean()
        step = float(near.mean() if even or not mean > 0 else mean)
        if not even and (period := _period_despite_losses(steps, forward)):
            even, step = True, period
        batched = np.mean(np.abs(steps) < BATCH_SHARE * step) > _LEAST_BATCHED_SHARE
        return cls(step, bool(even), bool(batched), float(np.minimum(np.abs(steps / step - 1), 1).mean()))


def _period_despite_losses(steps: Times, forward: Times) -> float | None:
    """Times that are only rounded take two sizes of step, and are not mistaken for this."""
    shortest = forward[len(forward) // 5]
    period = float(forward[np.abs(forward / shortest - 1) < _WHOLE_TOLERANCE].mean())
    periods = steps / period
    is_whole = (np.abs(periods - np.rint(periods)) < _WHOLE_TOLERANCE) & (periods > 0.5)
    is_lossy = is_whole.mean() >= _LEAST_WHOLE_SHARE and np.mean(periods > 2.5) >= _LEAST_LONG_SHARE
    return period if is_lossy else None
