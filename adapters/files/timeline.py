"""From a column of raw times to seconds that keep counting: wraps undone, shared stamps spread out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .tables.stamps import DAY_S, HOUR_S

Times = NDArray[np.float64]
Vectors = NDArray[np.float32]

DAY_WRAPS_S = (DAY_S / 2, DAY_S)  # of a 12-hour and a 24-hour clock
CLOCK_WRAPS_S = (HOUR_S, *DAY_WRAPS_S)
COUNTER_WRAPS = (*(2**bits for bits in (8, 12, 15, 16, 24, 31, 32)), 1000, 10_000, 60_000, 10**6, 10**9)
# Rows closer together than this share of a period were stamped as one batch.
BATCH_SHARE = 0.25
JUMP_S = 1.0  # a longer step in time is believed only if the next sample agrees with it
_LARGEST_BATCH_ROWS = 100_000
_COARSEST_STAMP_S = 1.5


class Piece(NamedTuple):
    """Consecutive samples of one or more sensors."""

    time_s: Times
    vectors: dict[str, Vectors]  # n × 3, by quantity
    progress: float

    def rows(self, which: slice | NDArray[np.bool_]) -> "Piece":
        vectors = {name: values[which] for name, values in self.vectors.items()}
        return Piece(self.time_s[which], vectors, self.progress)

    def then(self, later: "Piece") -> "Piece":
        vectors = {
            name: np.concatenate([values, later.vectors[name]]) for name, values in self.vectors.items()
        }
        return Piece(np.concatenate([self.time_s, later.time_s]), vectors, later.progress)


class Unwrapper:
    """A step back is a wrap if adding one of `wraps` makes it an ordinary step forward."""

    def __init__(self, wraps: Sequence[float], longest_step: float) -> None:
        self._wraps, self._longest_step = wraps, longest_step
        self._last, self._added = np.nan, 0.0

    def unwrap(self, raw: Times) -> Times:
        if not self._wraps or not (known := np.flatnonzero(np.isfinite(raw))).size:
            return raw
        steps = np.diff(raw[known], prepend=self._last)
        added = np.zeros(len(raw))
        back = np.flatnonzero(steps < 0)
        for wrap in sorted(self._wraps, reverse=True):
            forward = steps[back] + wrap
            added[known[back[(forward > 0) & (forward <= min(self._longest_step, wrap / 4))]]] = wrap
        added = self._added + np.cumsum(added)
        self._last, self._added = raw[known[-1]], added[-1]
        return raw + added


def spread_batches(pieces: Iterator[Piece], period_s: float) -> Iterator[Piece]:
    """Space the rows of each batch evenly up to the next, which means holding the last batch back."""
    held, is_first = None, True
    for piece in pieces:
        held = held.then(piece) if held else piece
        starts = _batch_starts(held.time_s, period_s)
        ready = starts[-1] if len(held.time_s) - starts[-1] < _LARGEST_BATCH_ROWS else len(held.time_s)
        if ready:
            yield held._replace(time_s=_spread(held.time_s, starts, period_s, is_first)).rows(slice(ready))
            held, is_first = held.rows(slice(ready, None)), False
    if held and len(held.time_s):
        yield held._replace(time_s=held.time_s[0] + period_s * np.arange(len(held.time_s)))


def _batch_starts(time_s: Times, period_s: float) -> NDArray[np.intp]:
    return np.append(0, 1 + np.flatnonzero(~(np.abs(np.diff(time_s)) < BATCH_SHARE * period_s)))


def _spread(time_s: Times, starts: NDArray[np.intp], period_s: float, is_first: bool) -> Times:
    counts = np.diff(starts, append=len(time_s))
    start_s = time_s[starts]
    step_s = np.diff(start_s, append=np.nan) / counts
    if is_first and step_s[0] > period_s and step_s[0] * counts[0] <= _COARSEST_STAMP_S:
        # The recording began part of the way through the first stamp's second.
        start_s[0], step_s[0] = start_s[1] - counts[0] * period_s, period_s
    step_s[~((step_s > 0) & (step_s < 2 * period_s))] = period_s
    place = np.arange(len(time_s)) - np.repeat(starts, counts)
    spread_s: Times = np.repeat(start_s, counts) + place * np.repeat(step_s, counts)
    return spread_s
