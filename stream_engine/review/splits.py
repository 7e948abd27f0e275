"""How far an athlete had come at each time, and how long each kilometre or mile took."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .logs import AthleteLog
from .segments import Segment
from .series import Values

# A last part that is shorter than this share of a split is left out.
SHORTEST_SHARE = 0.05
MOST_SPLITS = 200


class DistanceSplit(NamedTuple):
    """One kilometre or mile, or the part of one that ends a run."""

    start_s: float
    end_s: float
    until_m: float
    length_m: float
    moving_s: float  # without the stops

    @property
    def speed_kmh(self) -> float | None:
        return 3.6 * self.length_m / self.moving_s if self.moving_s else None


def distance_m(log: AthleteLog, time_s: Values) -> Values | None:
    """The distance at each of these times, or None if no sensor knew its speed."""
    load = log.series("load.distance_m")
    return np.interp(time_s, load.t, load["distance_m"]) if len(load) else None


def distance_splits(log: AthleteLog, segments: Sequence[Segment], length_m: float) -> list[DistanceSplit]:
    load = log.series("load.distance_m")
    if not len(load):
        return []
    covered_m, first_rows = np.unique(np.maximum.accumulate(load["distance_m"]), return_index=True)
    total_m = float(covered_m[-1])
    marks_m = [*(length_m * np.arange(min(total_m // length_m, MOST_SPLITS) + 1)).tolist(), total_m]
    if total_m - marks_m[-2] < SHORTEST_SHARE * length_m:
        marks_m.pop()
    # Time runs from when the distance first grew, which is late for a sensor that had to learn its speed.
    marks_s = np.interp(marks_m, covered_m, load.t[first_rows]).tolist()
    splits = []
    for from_m, until_m, start_s, end_s in zip(marks_m, marks_m[1:], marks_s, marks_s[1:], strict=False):
        moving_s = sum(max(min(s.end_s, end_s) - max(s.start_s, start_s), 0) for s in segments)
        splits.append(DistanceSplit(start_s, end_s, until_m, until_m - from_m, moving_s))
    return splits
