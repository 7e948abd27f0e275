"""Heart-beat alpha1, which a sensor's beat intervals add to its `context`."""

import math
from collections import deque

import numpy as np

from ..kernels.heart_beats import heart_alpha1

WINDOW_S, EVERY_S = 120.0, 5.0
MOST_BEATS = 600  # a window at 300 beats a minute
LEAST_COVERAGE = 0.9  # the share of the window that its beats must span
MOST_ARTEFACTS_PCT = 5.0

FEW_BEATS = "needs two minutes of beat intervals"
MANY_ARTEFACTS = f"over {MOST_ARTEFACTS_PCT:g} % of beats are artefacts: wet the strap, and tighten it"


class HeartRhythm:
    """The latest beats of one sensor."""

    def __init__(self) -> None:
        self._times_s: deque[float] = deque(maxlen=MOST_BEATS)
        self._intervals_ms: deque[float] = deque(maxlen=MOST_BEATS)
        self._measured_s = self._told_s = -math.inf
        self._fields: dict[str, float] = {}
        self.missing = {"heart_alpha1": FEW_BEATS}

    def follow(
        self, t: float, interval_ms: float | None, others: dict[str, float]
    ) -> dict[str, float] | None:
        """The fields to publish for a reading, or None for a lone beat whose result the next reading can carry."""
        if interval_ms is not None:
            self._times_s.append(t)
            self._intervals_ms.append(interval_ms)
        if not 0 <= t - self._measured_s < EVERY_S:
            self._measure(t)
        if interval_ms is not None and not others and (0 <= t - self._told_s < EVERY_S or not self._fields):
            return None
        self._told_s = t
        return self._fields | others

    def _measure(self, t: float) -> None:
        while self._times_s and not -EVERY_S < t - self._times_s[0] < WINDOW_S:
            self._times_s.popleft()
            self._intervals_ms.popleft()
        self._measured_s, self._fields, self.missing = t, {}, {"heart_alpha1": FEW_BEATS}
        if sum(self._intervals_ms) < 1e3 * LEAST_COVERAGE * WINDOW_S:
            return
        alpha1, artefacts = heart_alpha1(np.array(self._intervals_ms, np.float64))
        artefact_pct = 100 * artefacts / len(self._intervals_ms)
        self._fields = {"heart_artefact_pct": round(artefact_pct, 1)}
        if artefact_pct > MOST_ARTEFACTS_PCT:
            self.missing = {"heart_alpha1": MANY_ARTEFACTS}
        elif math.isfinite(alpha1):
            self._fields["heart_alpha1"], self.missing = round(alpha1, 3), {}
        else:
            self.missing = {"heart_alpha1": "the beat intervals do not vary"}
