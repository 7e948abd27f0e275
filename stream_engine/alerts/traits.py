"""What alerts need to know of each metric: how slowly it responds, how noisy it is, and what to say of it."""

from typing import NamedTuple

from ..settings.rule_fields import short_name


class Timing(NamedTuple):
    window_s: float = 0.0  # how far back one value reaches
    average_s: float = 0.0  # the time constant of the average that is judged
    baseline_s: float = 60.0  # how long a baseline takes to learn
    hold_s: float = 10.0


# The topics that describe running. Neighbouring values of a long window are nearly the same value,
# so those need longer averages and baselines.
GAIT_TIMINGS = {
    "step": Timing(window_s=5, average_s=5),
    "symmetry": Timing(window_s=12, average_s=4),
    "effort": Timing(window_s=60),
    "spectrum": Timing(window_s=100, average_s=10, baseline_s=100),
    "complexity": Timing(window_s=180, average_s=120, baseline_s=600),
}
_OTHER_TIMINGS = {"context": Timing(average_s=3)}
_COUNTER = Timing(hold_s=0)

# The 95 % error of one window's alpha (Jones 2024), which no limit on it can be sharper than.
UNCERTAINTY = {"complexity.alpha": 0.13}

# The least change that counts, in the field's unit. Apart from alpha's, these are judgement.
NOISE = UNCERTAINTY | {
    "step.cadence_spm": 2.0,
    "step.stride_ms": 8.0,
    "step.contact_ms": 8.0,
    "step.flight_ms": 8.0,
    "step.duty_factor": 0.01,
    "step.peak_g": 0.2,
    "step.strike_angle_deg": 2.0,
    "step.pronation_deg": 1.5,
    "spectrum.fundamental_hz": 0.02,
    "spectrum.purity_hz": 0.3,
    "effort.vo2_ml_kg_min": 1.0,
    "symmetry.contact_balance_pct": 0.6,
    "symmetry.impact_balance_pct": 2.0,
    "symmetry.purity_hz": 0.3,
    "context.heart_rate_bpm": 3.0,
    "context.speed_kmh": 0.2,
    "context.cadence_spm": 2.0,
}

# Every sensor on an athlete measures the same rhythm, so one of them speaks for all.
RHYTHM = ("step.cadence_spm", "step.stride_ms", "spectrum.fundamental_hz", "complexity.alpha")

_CADENCE = ("Quicken your steps", "Slow your steps a little")
_CUES = {
    "step.cadence_spm": _CADENCE,
    "context.cadence_spm": _CADENCE,
    "spectrum.fundamental_hz": _CADENCE,
    "step.stride_ms": _CADENCE[::-1],
    "step.contact_ms": ("Relax, and let your feet settle", "Get off the ground quicker"),
    "step.flight_ms": ("Add a little spring", "Bounce less"),
    "step.peak_g": ("Your landings are lighter", "Land more softly"),
    "spectrum.purity_hz": ("Your stride is smoother", "Relax, and smooth out your stride"),
    "effort.vo2_ml_kg_min": ("Pick up the effort", "Ease off"),
    "complexity.alpha": ("Your rhythm has changed: how do you feel?",) * 2,
    "symmetry.contact_balance_pct": (
        "Even out: your right foot stays down longer",
        "Even out: your left foot stays down longer",
    ),
    "symmetry.impact_balance_pct": ("Land more softly on the right", "Land more softly on the left"),
    "context.heart_rate_bpm": ("Pick up the effort", "Ease off: your heart rate is high"),
    "context.speed_kmh": ("Speed up", "Slow down"),
}


def timing(topic: str) -> Timing:
    return GAIT_TIMINGS.get(topic) or _OTHER_TIMINGS.get(topic, _COUNTER)


def cues(field: str) -> tuple[str, str]:
    """What to say when the field is too low, and when it is too high."""
    name = short_name(field).replace("_", " ").replace(".", " ").capitalize()
    return _CUES.get(field, (f"{name} is low", f"{name} is high"))
