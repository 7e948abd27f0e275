"""A shank swings like a pendulum, takes the landing's shock, and is loaded until toe-off."""

import numpy as np

from stream_engine.block import STANDARD_GRAVITY_MPS2

from .cycle import PHASE, UP, BodyMotion, Cycle, Floats, Keyframes, attitude, vectors
from .runner import Style

# Keyframes by phase, sketched after recordings at 12 km/h and at 5 km/h, in the shank's own axes.
_PITCH_DEG: dict[str, Keyframes] = {
    "running": {0: 7, 0.35: -20, 0.7: -37, 1: -48, 1.28: -88, 1.89: 16},
    "walking": {0: 18, 0.2: 0, 0.7: -20, 1: -48, 1.12: -53, 1.9: 21},
}
_FORWARD_G: dict[str, Keyframes] = {
    "running": {0: -1.9, 0.35: -0.7, 0.55: 0.1, 0.85: 2.3, 1.15: 1.9, 1.3: 0.8, 1.55: -1.3, 1.85: -1},
    "walking": {0: -0.5, 0.3: 0, 0.75: 0.4, 0.93: 1.4, 1.08: -0.8, 1.35: -0.6, 1.6: -0.6, 1.85: -0.1},
}
_AXIAL_G: dict[str, Keyframes] = {
    "running": {0: 0.3, 0.35: 1.9, 0.62: 2.4, 1.04: -0.1, 1.33: 1.9, 1.62: 0.3, 1.86: 1.8},
    "walking": {0: 0.8, 0.2: 1.05, 0.7: 0.95, 1.02: 1.6, 1.4: 0.4, 1.75: 1.3},
}
_LEFTWARD_G: Keyframes = {0: 0, 0.3: 0.4, 0.8: -0.3, 1.3: 0.2, 1.7: -0.2}
_YAW_DEG: Keyframes = {0: -2, 0.4: 5, 1.1: -5}
_ROLL_DEG: Keyframes = {0.4: 3, 1.4: -3}
_SHOCK_G = {"running": (7.0, 5.5), "walking": (2.4, 1.1)}  # forward and upward
_SHOCK_S = {"running": (0.008, 0.19), "walking": (0.010, 0.15)}  # its delay and its length
# In the middle of the stance the shank turns about a still ankle, this far below the sensor.
ABOVE_ANKLE_M = 0.2
SLOWEST_TRUE_KMH = 3.0  # any slower, the sketch shrunk to its speed would no longer look like a walk
_MID_STANCE = (PHASE >= 0.28) & (PHASE <= 0.6)


def shank_motion(style: Style, cycle: Cycle) -> BodyMotion:
    pace = style.relative_speed
    pose = attitude(
        cycle.curve(_YAW_DEG), cycle.curve(_PITCH_DEG[style.gait]) * pace**0.35, cycle.curve(_ROLL_DEG)
    )
    usual_g = vectors(
        cycle.curve(_FORWARD_G[style.gait]), cycle.curve(_LEFTWARD_G), cycle.curve(_AXIAL_G[style.gait])
    )
    acc_g = cycle.balanced(pose.apply(UP + (usual_g - UP) * pace**0.8))
    forward_g, up_g = (peak_g * pace**0.8 for peak_g in _SHOCK_G[style.gait])
    shock_g = cycle.shock_g(*_SHOCK_S[style.gait], forward_g, up_g)
    if style.speed_kmh < SLOWEST_TRUE_KMH:
        return BodyMotion(pose, acc_g, shock_g)
    pitch_rad_s = np.radians(pose.apply(cycle.turning_dps(pose))[_MID_STANCE, 1].mean())
    gain_mps = style.speed_kmh / 3.6 - ABOVE_ANKLE_M * pitch_rad_s
    # A stroll is a smaller copy of the sketch. A sprint adds a surge to its swing.
    acc_g[:, 0] *= min(gain_mps / _gain_mps(acc_g[:, 0], cycle), 1) if pace < 1 else 1
    return BodyMotion(pose, _with_surge(acc_g, cycle, gain_mps), _with_surge(shock_g, cycle, 0))


def _gain_mps(forward_g: Floats, cycle: Cycle) -> float:
    """How far the mean forward speed lies above that in mid-stance."""
    velocity_mps = STANDARD_GRAVITY_MPS2 * np.cumsum(forward_g * np.gradient(cycle.time_s))
    return float(cycle.mean(velocity_mps) - velocity_mps[_MID_STANCE].mean())


def _with_surge(acc_g: Floats, cycle: Cycle, gain_mps: float) -> Floats:
    surge_g = cycle.rate(np.sin(np.pi * np.maximum(PHASE - 1, 0)) ** 2)
    surge_g *= (gain_mps - _gain_mps(acc_g[:, 0], cycle)) / _gain_mps(surge_g, cycle)
    return acc_g + np.outer(surge_g, [1, 0, 0])
