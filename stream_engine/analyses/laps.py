"""The `lap` topic: laps that were marked, and reps that are found from the pace.

A rep is a stretch that begins with a speeding up and ends with a slowing down. What lies between two reps is rest,
whether standing, walking or jogging. The two kinds of lap are numbered apart, and neither ends the other.
"""

from typing import NamedTuple

from ..kernels.totals import STOPPED_AFTER_S
from ..kernels.views import Fields, SensorState
from ..wire import Message, blank

# A change of pace counts once it is this large, and has lasted this long.
LEAST_CHANGE, LASTING_S = 1.15, 6
# Without a speed, cadence stands for it. Speed changes about three times as much, in proportion.
CADENCE_POWER = 3
FOLLOWING_S = 30  # how slowly a stretch's own pace follows a drift

_MEANS = {"cadence_spm": 1, "speed_kmh": 2, "contact_ms": 1, "peak_g": 2}  # with their digits
_BLANK = blank("lap", "kind", "number", "start_s", "duration_s", "distance_m", *_MEANS)
_SUMS = Fields(*(f"running.{field}" for field in _MEANS))
_STEP_TIMES = Fields("running.latest_s", "running.set_off_s")


class Moment(NamedTuple):
    """The run so far. A lap's figures are the difference of two."""

    t: float
    paused_s: float
    distance_m: float | None
    sums: tuple[float, ...]  # over running steps: the total and the count of each of `_MEANS`


class LapTopic:
    def __init__(self, state: SensorState) -> None:
        self.paused_s, self._state = 0.0, state
        state.chain.running.latest_s = state.chain.running.set_off_s = -STOPPED_AFTER_S
        self._numbers = {"marked": 0, "work": 0, "rest": 0}
        self._second: Moment | None = None
        self._marked: Moment | None = None
        self._sped_up: Moment | None = None  # where this stretch began, if it began so
        self._slowed: Moment | None = None  # where the latest rep ended
        self._pace, self._by_speed = 0.0, False
        self._change: Moment | None = None  # where a change began that has not yet lasted
        self._direction = self._lasted_s = 0

    def add_second(self, load: Message) -> list[Message]:
        """The laps that have been found to have ended."""
        before, buffer = self._second, self._state.buffer
        now = Moment(load["t"], self.paused_s, load["distance_m"], _SUMS.values(buffer))
        self._second = now
        if before is None:
            self._marked = self._marked or now._replace(t=now.t - 1)
            return []
        ran_s, set_off_s = _STEP_TIMES.values(buffer)
        pace = 0.0 if now.t - ran_s >= STOPPED_AFTER_S else self._pace_between(before, now)
        if pace is None:
            return []
        direction = (pace > LEAST_CHANGE * self._pace) - (LEAST_CHANGE * pace < self._pace)
        if direction != self._direction:
            exact_s = ran_s if not pace else before.t if self._pace else set_off_s
            self._direction, self._lasted_s, self._change = direction, 0, before._replace(t=exact_s)
        if not direction:
            self._pace += (pace - self._pace) / FOLLOWING_S
            return []
        self._lasted_s += 1
        if self._lasted_s < LASTING_S or self._change is None:
            return []
        laps = self._end_rep(self._change) if direction < 0 else []
        self._sped_up = self._change if direction > 0 else None
        self._pace, self._direction = pace, 0
        return laps

    def mark(self, t: float) -> list[Message]:
        start, self._marked = self._marked, self._at(t)
        return [self._lap("marked", start, self._marked)] if start and start.t < t else []

    def finish(self, t: float) -> list[Message]:
        """The laps that the end of the run closes."""
        ran_s, _ = _STEP_TIMES.values(self._state.buffer)
        end = self._change if self._direction < 0 else self._at(t)._replace(t=ran_s)
        reps = self._end_rep(end) if end else []
        self._pace, self._direction = 0.0, 0
        return reps + (self.mark(t) if self._numbers["marked"] else [])

    def _pace_between(self, before: Moment, now: Moment) -> float | None:
        """None for a second in which the runner went on, but gave no figure."""
        was, sums = before.sums, now.sums
        by_speed = sums[3] > was[3]
        if by_speed:
            pace = (sums[2] - was[2]) / (sums[3] - was[3])
        elif sums[1] > was[1]:
            pace = ((sums[0] - was[0]) / (sums[1] - was[1])) ** CADENCE_POWER
        else:
            return None
        if by_speed != self._by_speed:  # the two cannot be compared
            self._by_speed, self._pace = by_speed, pace if self._pace else 0.0
        return pace

    def _at(self, t: float) -> Moment:
        """The distance is carried on from the latest whole second."""
        distance_m = self._second.distance_m if self._second else None
        if distance_m and self._second and self._by_speed and abs(t - self._second.t) < STOPPED_AFTER_S:
            distance_m += self._pace / 3.6 * (t - self._second.t)
        return Moment(t, self.paused_s, distance_m, _SUMS.values(self._state.buffer))

    def _end_rep(self, end: Moment) -> list[Message]:
        start, self._sped_up = self._sped_up, None
        if start is None or end.t <= start.t:
            return []
        rest = [self._lap("rest", self._slowed, start)] if self._slowed else []
        self._slowed = end
        return [*rest, self._lap("work", start, end)]

    def _lap(self, kind: str, start: Moment, end: Moment) -> Message:
        self._numbers[kind] += 1
        lap = _BLANK | {"t": round(end.t, 3), "kind": kind, "number": self._numbers[kind]}
        lap["start_s"] = round(start.t, 3)
        lap["duration_s"] = round(max(end.t - start.t - (end.paused_s - start.paused_s), 0.0), 2)
        if end.distance_m is not None:
            lap["distance_m"] = round(max(end.distance_m - (start.distance_m or 0.0), 0.0), 1)
        gained = [now - was for now, was in zip(end.sums, start.sums, strict=True)]
        for (field, digits), total, count in zip(_MEANS.items(), gained[::2], gained[1::2], strict=True):
            lap[field] = round(total / count, digits) if count else None
        return lap
