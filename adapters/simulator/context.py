"""What a treadmill and a heart-rate strap would say of a simulated runner."""

import itertools
from collections.abc import Iterator

from .runner import HEART, Runner

STANDING_BPM, BPM_PER_KMH, HIGHEST_BPM = 70.0, 6.8, 195.0
FATIGUE_SHARE = 0.3  # added to heart rate, for each share that fatigue adds to impact
RESPONSE_S = 30.0
WANDER_BPM = 0.5  # each second


def readings(runner: Runner) -> Iterator[dict[str, float]]:
    """One for each second from time zero."""
    rng = runner.chance(HEART)
    bpm = STANDING_BPM
    for t in itertools.count():
        form = runner.script.at(t)
        steady_bpm = (STANDING_BPM + BPM_PER_KMH * form.speed_kmh) * (1 + FATIGUE_SHARE * form.fatigue_at(t))
        bpm += (min(steady_bpm, HIGHEST_BPM) - bpm) / RESPONSE_S + rng.normal(0, WANDER_BPM)
        yield {"heart_rate_bpm": float(round(bpm)), "speed_kmh": form.speed_kmh, "incline_pct": 0.0}
