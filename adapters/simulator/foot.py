"""A foot lies still on the ground, then covers one stride length and comes down where it started."""

import numpy as np

from stream_engine.block import STANDARD_GRAVITY_MPS2

from .cycle import UP, BodyMotion, Cycle, Floats, Keyframes, attitude, vectors
from .runner import Style

# Keyframes by phase, sketched after recordings at 12 km/h and at 5 km/h. Forward velocity is a shape.
_PITCH_DEG: dict[str, Keyframes] = {
    "running": {0.24: 0, 0.5: 0, 0.72: -12, 1: -48, 1.24: -85},
    "walking": {0.14: 0, 0.55: 0, 0.88: -17, 1: -45, 1.14: -66},
}
_FORWARD: dict[str, Keyframes] = {
    "running": {0.1: 0.25, 0.22: 0, 0.55: 0, 1: 0.55, 1.25: 1.3, 1.62: 2},
    "walking": {0: 0.2, 0.1: 0, 0.62: 0, 0.85: 0.4, 1: 1.4, 1.5: 3.2},
}
_UPWARD_MPS: dict[str, Keyframes] = {
    "running": {0.1: -0.5, 0.22: 0, 0.55: 0, 1: 1.2, 1.12: 1.5, 1.58: -1.5, 1.85: -0.5},
    "walking": {0: -0.25, 0.1: 0, 0.6: 0, 0.95: 0.6, 1.35: -0.55, 1.75: 0.1},
}
_YAW_DEG: Keyframes = {0: 0, 0.7: 0, 1.4: -8}
_SWAY_MPS: Keyframes = {0: 0, 0.7: 0, 1.2: -0.2, 1.7: 0.2}
_SHOCK_G = {"running": 8.0, "walking": 3.0}
# The shock's delay and its length. A runner's sole gives way before the shoe feels it.
_SHOCK_S = {"running": (0.02, 0.07), "walking": (0.0, 0.09)}
SHOCK_BACKWARD = 0.4  # for each g upward
TOES_RISE_DEG, TOES_HIGHEST = 5.0, 1.9  # above the strike angle, and the phase at which they are


def foot_motion(style: Style, cycle: Cycle) -> BodyMotion:
    pace = style.relative_speed
    pitches = {phase: deg * pace**0.4 if phase > 1 else deg for phase, deg in _PITCH_DEG[style.gait].items()}
    flat, *_ = pitches
    pitch_deg = cycle.curve({0: style.strike_deg, **pitches, TOES_HIGHEST: style.strike_deg + TOES_RISE_DEG})
    # It lands on its outer edge, and rolls inward until it is flat.
    roll_deg = cycle.curve({0: style.pronation_deg, flat: 0, 1: 0, 1.8: style.pronation_deg})

    peak_g = _SHOCK_G[style.gait] * pace**0.8
    shock_g = cycle.shock_g(*_SHOCK_S[style.gait], -SHOCK_BACKWARD * peak_g, peak_g)
    forward = cycle.curve(_FORWARD[style.gait])
    velocity_mps = vectors(
        forward * style.speed_kmh / 3.6 / cycle.mean(forward),
        _returning(cycle.curve(_SWAY_MPS), cycle),
        _returning(cycle.curve(_UPWARD_MPS[style.gait]) * pace**0.7, cycle),
    )
    acc_g = cycle.rate(velocity_mps) / STANDARD_GRAVITY_MPS2 + UP
    return BodyMotion(attitude(cycle.curve(_YAW_DEG), pitch_deg, roll_deg), acc_g, shock_g)


def _returning(velocity_mps: Floats, cycle: Cycle) -> Floats:
    """With its negative part scaled so that the foot comes back as far as it went."""
    out_mps, back_mps = np.maximum(velocity_mps, 0), np.minimum(velocity_mps, 0)
    return out_mps - back_mps * cycle.mean(out_mps) / cycle.mean(back_mps)
