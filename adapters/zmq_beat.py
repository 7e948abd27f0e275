"""When a sender that keeps a steady beat will send next. Medians keep one late message from hiding the beat."""

from collections import deque
from itertools import pairwise
from statistics import median_low

KEPT_ARRIVALS = 8
# A beat is steady when most intervals agree this closely. A faster one keeps the core awake by itself.
STEADY_S, SHORTEST_BEAT_S = 0.002, 0.015


class Beat:
    def __init__(self) -> None:
        self._arrivals_s: deque[float] = deque(maxlen=KEPT_ARRIVALS)

    def next_after(self, arrival_s: float) -> float | None:
        """Note an arrival. Returns when the next is due, or None where there is no beat."""
        arrivals_s = self._arrivals_s
        arrivals_s.append(arrival_s)
        if len(arrivals_s) < 3 or arrival_s - arrivals_s[0] < SHORTEST_BEAT_S * (len(arrivals_s) - 1):
            return None
        intervals_s = [later - earlier for earlier, later in pairwise(arrivals_s)]
        # The lower median, since delivery only ever adds delay.
        beat_s = median_low(intervals_s)
        agreeing = sum(abs(interval_s - beat_s) < STEADY_S for interval_s in intervals_s)
        if beat_s < SHORTEST_BEAT_S or 2 * agreeing <= len(intervals_s):
            return None
        return median_low([at_s + beats * beat_s for beats, at_s in enumerate(reversed(arrivals_s), 1)])
