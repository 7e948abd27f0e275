"""One rule on one sensor's field: a running average, held to fixed limits or to a baseline that it learns."""

import math
import sys

from ..metrics import ALPHA
from ..wire import Message
from .latch import ABOVE, BELOW, INSIDE, Latch
from .plan import Plan
from .traits import GAIT_TIMINGS, RHYTHM, noise, timing

# A drift must also exceed this many standard deviations of the average, as seen in the baseline.
NOISE_SDS = 3.0
# An alert clears this share of the way back from its limit, to the baseline or the middle of the band.
HYSTERESIS_SHARE = 1 / 3
# Values further apart than this do not belong to one average, or to one hold.
STALE_S = 10.0


class Baseline:
    """The mean and spread of the values in a stretch of running, by Welford's method."""

    def __init__(self) -> None:
        self._count = 0
        self.mean = self._squares = self.seconds = 0.0

    def add(self, value: float, elapsed_s: float) -> None:
        self._count += 1
        self.seconds += elapsed_s
        change = value - self.mean
        self.mean += change / self._count
        self._squares += change * (value - self.mean)

    @property
    def sd(self) -> float:
        return math.sqrt(self._squares / self._count)


class Gauge(Latch):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.topic, _, self.key = map(sys.intern, plan.field.partition("."))  # shared, so they stay cached
        self.is_gait = self.topic in GAIT_TIMINGS
        self.is_rhythm = plan.field in RHYTHM and plan.sensor is None
        self.needs_full_window = self.is_gait and self.topic != "step"
        self.window_s, self._average_s, _, _ = timing(self.topic)
        self.latest_s = self.wait_until_s = -math.inf
        self._average = self._span_s = 0.0
        self._baseline = Baseline() if plan.drifts else None
        self.band: list[float | None] | None = None
        self._floor, self._ceiling, self._hysteresis = -math.inf, math.inf, 0.0
        if not plan.drifts:
            self._fix_limits()

    def add(self, t: float, value: float) -> Message | None:
        """Take a value, and return the alert that it raises or clears."""
        elapsed_s, self.latest_s = t - self.latest_s, t
        if not 0 <= elapsed_s <= STALE_S:
            self._average, self._span_s, self.trying, elapsed_s = value, 0.0, self.side, 0.0
        elif self._span_s < self._average_s:  # a plain mean, until there is enough for a moving one
            self._span_s += elapsed_s
            self._average += (value - self._average) * elapsed_s / (self._span_s + elapsed_s or 1)
        elif elapsed_s < self._average_s:
            self._average += (value - self._average) * elapsed_s / self._average_s
        else:
            self._average = value

        if self._baseline is not None:
            self._learn(self._baseline, elapsed_s)
        elif self.side or self.trying or not self._floor <= self._average <= self._ceiling:
            return self._judge(t)
        return None

    def release(self, t: float) -> Message | None:
        """Clear the alert, because there is no longer a value to hold it up."""
        self.trying = INSIDE
        return self.switch(t, INSIDE, None, *self.band or ()) if self.side else None

    def start_afresh(self, t: float) -> Message | None:
        """Drop the baseline, and learn another once the window holds nothing from before `t`."""
        cleared = self.release(t)
        self._baseline, self.band = Baseline(), None
        self.latest_s, self.wait_until_s = -math.inf, t + self.window_s
        return cleared

    def _judge(self, t: float) -> Message | None:
        floor = self._floor + (self._hysteresis if self.side == BELOW else 0)
        ceiling = self._ceiling - (self._hysteresis if self.side == ABOVE else 0)
        side = BELOW if self._average < floor else ABOVE if self._average > ceiling else INSIDE
        if not self.is_due(t, side):
            return None
        return self.switch(t, self.trying, self._average, *self.band or ())

    def _fix_limits(self) -> None:
        low, high = self.plan.low, self.plan.high
        half_band = math.inf if low is None or high is None else (high - low) / 2
        hysteresis = min(noise(self.plan.field) / 2, HYSTERESIS_SHARE * half_band)
        # Alpha's noise is the 95 % error of one window (Jones 2024), which no limit can be sharper than.
        self._hold_to(low, high, hysteresis, noise(ALPHA) if self.plan.field == ALPHA else 0)

    def _learn(self, baseline: Baseline, elapsed_s: float) -> None:
        baseline.add(self._average, elapsed_s)
        if baseline.seconds < timing(self.topic).baseline_s:
            return
        least = max(noise(self.plan.field), NOISE_SDS * baseline.sd)
        fall, rise = (
            None if pct is None else max(abs(baseline.mean) * pct / 100, least)
            for pct in (self.plan.fall_pct, self.plan.rise_pct)
        )
        low = None if fall is None else round(baseline.mean - fall, 3)
        high = None if rise is None else round(baseline.mean + rise, 3)
        self._hold_to(low, high, HYSTERESIS_SHARE * min(m for m in (fall, rise) if m is not None))
        self._baseline = None

    def _hold_to(self, low: float | None, high: float | None, hysteresis: float, slack: float = 0) -> None:
        self.band = [low, high]
        self._floor = -math.inf if low is None else low - slack
        self._ceiling = math.inf if high is None else high + slack
        self._hysteresis = hysteresis if self.plan.hysteresis is None else self.plan.hysteresis
