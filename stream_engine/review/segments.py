"""Where a run divides into stretches of like running."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from ..base.units import LAP_NAMES, SPEED
from ..wire import Message
from .context import changing_share
from .logs import AthleteLog
from .series import Series

Cause = Literal["start", "stop", "gap", "given", "lap", "incline", "speed", "gait", "turn"]

STOP_S = 3.0  # without a step
SHORTEST_BOUT_S, SHORTEST_SEGMENT_S = 5.0, 10.0
# A change of gait must last for about half this many steps.
GAIT_STEPS = 21
# Each setting's field, and the least change in it that starts a segment.
_BELT = {"incline": ("incline_pct", 0.4), "speed": ("speed_kmh", 0.25)}
# A treadmill holds either setting to within one step of 0.1, and a foot pod never does.
_HELD_WITHIN = 0.11
HELD_S, LONGEST_RAMP_S = 8.0, 30.0
_BELT_CHANGES_SHARE = 0.5  # fewer of a treadmill's readings than this differ from the one before
# A measured speed wanders, so its medians over this long before and after must differ by this share.
PACE_HELD_S, PACE_CHANGE_SHARE, PACE_SETTLES_S = 20, 0.12, 5.0


@dataclass(frozen=True)
class Segment:
    number: int
    start_s: float
    end_s: float
    settled_s: float  # when the belt had reached its setting, or the turn was over
    cause: Cause  # of its start
    gait: Literal["walking", "running"]
    speed_kmh: float | None
    incline_pct: float | None
    speed_measured: bool = False  # by a sensor or a watch, and not set on a treadmill
    lap: str | None = None  # the lap that it lies in, such as `Lap 2`, `Rep 3` or `Rest 1`

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def steady(self, steps: Series) -> Series:
        """Those of `steps` that are typical of this segment."""
        own = steps.between(self.settled_s, self.end_s)
        return own.where(own["running"] == (self.gait == "running"))


class _Cut(NamedTuple):
    time_s: float
    settled_s: float
    cause: Cause
    chosen: bool = False  # by the user, and so kept however short a segment it leaves


def find_segments(log: AthleteLog, split_s: Sequence[float] = ()) -> list[Segment]:
    if not log.worn:
        return []
    steps = Series.merged([sensor.topics["step"] for sensor in log.worn])
    context = log.context
    speeds = context.having("speed_kmh")
    on_belt = bool(len(speeds)) and changing_share(speeds["speed_kmh"]) < _BELT_CHANGES_SHARE
    if not len(speeds):
        speeds = log.series(SPEED)
    turns = [turn for sensor in log.worn if not sensor.clock_restarted for turn in sensor.heading.turns()]
    marked = any(lap["kind"] == "marked" for lap in log.laps)
    # The start of the first marked lap and the end of the last are those of the run.
    edges_s = [lap["t"] for lap in log.laps[:-1]] if marked else [lap["t"] for lap in log.laps]
    edges_s += [lap["start_s"] for lap in log.laps[:1] if not marked]
    # Of two cuts that are too close, the earlier in this list stands.
    cuts = [_Cut(time_s, time_s, "given", chosen=True) for time_s in sorted(set(split_s))]
    if marked:
        cuts += [_Cut(time_s, time_s, "lap", chosen=True) for time_s in edges_s]
    else:
        cuts += [
            *_belt_changes(context, "incline"),
            *(_belt_changes(context, "speed") if on_belt else ()),
            *_gait_changes(log.sites[0][0].topics["step"]),
            *(() if on_belt else _pace_changes(speeds)),
            *(_Cut((start_s + end_s) / 2, end_s, "turn") for start_s, end_s in turns),
            *(_Cut(time_s, time_s, "lap") for time_s in edges_s),
        ]
    segments: list[Segment] = []
    for start_s, end_s in _bouts(steps):
        cause = _why_paused(log, segments[-1].end_s, start_s) if segments else "start"
        kept = _spaced(_Cut(start_s, start_s, cause), cuts, end_s)
        for cut, until_s in zip(kept, [cut.time_s for cut in kept[1:]] + [end_s], strict=True):
            settled_s = min(cut.settled_s, (cut.time_s + until_s) / 2)
            running = steps.between(cut.time_s, until_s).mean("running")
            if running is None:
                continue
            segment = Segment(
                number=len(segments) + 1,
                start_s=cut.time_s,
                end_s=until_s,
                settled_s=settled_s,
                cause=cut.cause,
                gait="running" if running >= 0.5 else "walking",
                speed_kmh=_setting(speeds, "speed_kmh", settled_s, until_s),
                incline_pct=_setting(context, "incline_pct", settled_s, until_s),
                speed_measured=bool(len(speeds)) and not on_belt,
                lap=_lap_name(log.laps, (cut.time_s + until_s) / 2),
            )
            segments.append(segment)
    return segments


def main_segments(segments: list[Segment]) -> list[Segment]:
    """Those of running, or all where the athlete only walked."""
    return [segment for segment in segments if segment.gait == "running"] or segments


def _lap_name(laps: list[Message], time_s: float) -> str | None:
    lap = next((lap for lap in laps if lap["start_s"] <= time_s < lap["t"]), None)
    return f"{LAP_NAMES[lap['kind']]} {lap['number']}" if lap else None


def _bouts(steps: Series) -> list[tuple[float, float]]:
    """Stretches with no stop. Each ends as the last foot leaves the ground."""
    bouts = []
    for rows in np.split(np.arange(len(steps)), np.flatnonzero(np.diff(steps.t) > STOP_S) + 1):
        if len(rows) > 1:
            # At least 1 ms, also where it was not measured, so that the last landing lies inside.
            contact_s = np.fmax(steps["contact_ms"][rows[-1]], 1) / 1e3
            bouts.append((float(steps.t[rows[0]]), float(steps.t[rows[-1]] + contact_s)))
    return [(start_s, end_s) for start_s, end_s in bouts if end_s - start_s >= SHORTEST_BOUT_S] or bouts


def _why_paused(log: AthleteLog, from_s: float, until_s: float) -> Cause:
    """A sensor gives an `effort` for each second that it has samples."""
    heard_s = max(len(sensor.topics["effort"].between(from_s, until_s)) for sensor in log.worn)
    return "stop" if heard_s >= (until_s - from_s) / 2 else "gap"


def _spaced(opening: _Cut, cuts: list[_Cut], end_s: float) -> list[_Cut]:
    """The cuts of one bout that leave no segment too short."""
    kept = [opening]
    for cut in cuts:
        if not opening.time_s < cut.time_s < end_s:
            continue
        nearest = min(kept, key=lambda other: abs(other.time_s - cut.time_s))
        apart_s = abs(nearest.time_s - cut.time_s)
        if cut.chosen or min(apart_s, end_s - cut.time_s) >= SHORTEST_SEGMENT_S:
            kept.append(cut)
        elif apart_s < SHORTEST_SEGMENT_S:
            kept[kept.index(nearest)] = nearest._replace(settled_s=max(nearest.settled_s, cut.settled_s))
    return sorted(kept)


def _gait_changes(steps: Series) -> Iterator[_Cut]:
    if len(steps) > GAIT_STEPS:
        running = median_filter(steps["running"], GAIT_STEPS)
        for time_s in steps.t[1:][np.diff(running) != 0].tolist():
            yield _Cut(time_s, time_s, "gait")


def _pace_changes(speeds: Series) -> Iterator[_Cut]:
    for rows in np.split(np.arange(len(speeds)), np.flatnonzero(np.diff(speeds.t) > STOP_S) + 1):
        if not len(rows) or np.ptp(speeds.t[rows]) <= 2 * PACE_HELD_S:
            continue
        seconds = np.arange(speeds.t[rows[0]], speeds.t[rows[-1]])
        spans = sliding_window_view(np.interp(seconds, speeds.t, speeds["speed_kmh"]), 2 * PACE_HELD_S)
        before, after = np.hsplit(spans, 2)
        least_kmh = PACE_CHANGE_SHARE * spans.mean(axis=1)
        changed = np.abs(np.median(after, axis=1) - np.median(before, axis=1)) > least_kmh
        # The medians say that the pace changed, and the means say when.
        sizes = np.abs(after.mean(axis=1) - before.mean(axis=1))
        for first, stop in np.flatnonzero(np.diff(changed, prepend=False, append=False)).reshape(-1, 2):
            time_s = float(seconds[first + sizes[first:stop].argmax() + PACE_HELD_S])
            yield _Cut(time_s, time_s + PACE_SETTLES_S, "speed")


def _belt_changes(context: Series, cause: Literal["incline", "speed"]) -> Iterator[_Cut]:
    field, least_change = _BELT[cause]
    readings = context.having(field)
    for (_, left_s, before), (reached_s, _, after) in pairwise(_held(readings, field)):
        if abs(after - before) >= least_change:
            if reached_s - left_s > LONGEST_RAMP_S:
                yield _Cut(left_s, left_s, cause)
                left_s = reached_s
            yield _Cut(left_s, reached_s, cause)


def _held(readings: Series, field: str) -> Iterator[tuple[float, float, float]]:
    """The start, end and value of each setting that was held. A reading stands until the next."""
    times_s, values = readings.t.tolist(), readings[field].tolist()
    first = 0
    for index in range(1, len(values) + 1):
        if index == len(values) or abs(values[index] - values[first]) > _HELD_WITHIN:
            end_s = times_s[index] if index < len(values) else float("inf")
            if end_s - times_s[first] >= HELD_S:
                yield times_s[first], end_s, float(np.median(values[first:index]))
            first = index


def _setting(context: Series, field: str, start_s: float, end_s: float) -> float | None:
    values = context.between(start_s, end_s).values(field)
    if not len(values):
        values = context.between(start_s - LONGEST_RAMP_S, start_s).values(field)[-1:]
    return round(float(np.median(values)), 1) if len(values) else None
