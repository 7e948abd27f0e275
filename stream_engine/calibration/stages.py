"""The stages of a treadmill test: from the belt's readings, or from steps in the sensor's own signal."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..entries import Reading

LAST_MINUTE_S = 60.0
SHORTEST_STAGE_S = 90.0  # uptake needs time to follow a change of speed before the last minute starts
SAME_SPEED_KMH, SAME_INCLINE_PCT = 0.25, 0.25
STANDING_RMS_G = 0.05

BIN_S = 2.0  # holds a whole stride, even of a slow walk
SHORTEST_LEVEL_BINS = 5
SMALLEST_STEP = 0.03  # as a share of the RMS


class Stage(NamedTuple):
    """On the recording's clock."""

    start_s: float
    end_s: float
    speed_kmh: float | None = None
    incline_pct: float = 0.0


def merged(spans: Iterable[Stage]) -> list[Stage]:
    """Neighbours with the same speed and incline as one stage, without the brief ones of a ramp."""
    runs: list[list[Stage]] = []
    for span in spans:
        if runs and _alike(runs[-1][len(runs[-1]) // 2], span):
            runs[-1].append(span)
        else:
            runs.append([span])
    stages = [run[len(run) // 2]._replace(start_s=run[0].start_s, end_s=run[-1].end_s) for run in runs]
    return [stage for stage in stages if stage.end_s - stage.start_s >= LAST_MINUTE_S / 2]


def from_readings(readings: Sequence[Reading]) -> list[Stage]:
    """From the treadmill in a recording. It is told from a foot pod by its incline."""
    speeds = [reading for reading in readings if "speed_kmh" in reading.values]
    sensors = {r.sensor for r in speeds if "incline_pct" in r.values} or {r.sensor for r in speeds}
    belt = [reading for reading in speeds if reading.sensor == min(sensors)]
    return merged(
        Stage(now.t, following.t, now.values["speed_kmh"], now.values.get("incline_pct", 0.0))
        for now, following in pairwise(belt)
    )


def from_signal(time_s: NDArray[np.float64], acc_g: NDArray[np.float64]) -> list[Stage]:
    """The long stretches of motion over which the RMS holds one level."""
    edges_s = np.arange(time_s[0], time_s[-1] + BIN_S / 2, BIN_S)
    bins = pairwise(np.searchsorted(time_s, edges_s))
    level = np.log([max(resultant_rms_g(acc_g[start:stop]), STANDING_RMS_G) for start, stop in bins])
    return [
        Stage(float(edges_s[start]), float(edges_s[stop]))
        for start, stop in pairwise(_changes(level))
        if (stop - start) * BIN_S >= SHORTEST_STAGE_S
        and np.median(level[start:stop]) > np.log(STANDING_RMS_G)
    ]


def resultant_rms_g(acc_g: NDArray[np.float64]) -> float:
    """As `effort.rms_resultant_g`: each axis less its mean."""
    return math.sqrt(acc_g.var(axis=0).sum()) if len(acc_g) else 0.0


def _alike(one: Stage, other: Stage) -> bool:
    speed_kmh = abs((one.speed_kmh or 0) - (other.speed_kmh or 0))
    return speed_kmh <= SAME_SPEED_KMH and abs(one.incline_pct - other.incline_pct) <= SAME_INCLINE_PCT


def _changes(level: NDArray[np.float64]) -> list[int]:
    """The edges of the best fit by constant pieces, where each piece has a price (optimal partitioning)."""
    count = len(level)
    if count < 2 * SHORTEST_LEVEL_BINS:
        return []
    # The price is what the smallest step saves between two of the shortest stages, or what noise could.
    noise = np.median(abs(np.diff(level)))
    price = max(SMALLEST_STEP**2 * SHORTEST_STAGE_S / BIN_S / 2, 3 * noise**2 * math.log(count))
    sums = np.concatenate([[0], np.cumsum(level)])
    costs, previous = np.full(count + 1, np.inf), np.zeros(count + 1, int)
    costs[0] = 0
    for stop in range(SHORTEST_LEVEL_BINS, count + 1):
        starts = np.arange(stop - SHORTEST_LEVEL_BINS + 1)
        totals = costs[starts] - (sums[stop] - sums[starts]) ** 2 / (stop - starts) + price
        previous[stop], costs[stop] = totals.argmin(), totals.min()
    edges = [count]
    while edges[-1]:
        edges.append(int(previous[edges[-1]]))
    return edges[::-1]
