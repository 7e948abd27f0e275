"""The hip, the thigh and the arm: places on one side of the body that feel both feet land, but not alike."""

from typing import NamedTuple

from .cycle import UP, BodyMotion, Cycle, Keyframes, attitude, vectors
from .runner import Style


class Sketch(NamedTuple):
    """One stride at 12 km/h or at 5 km/h, by its share from the near foot's touch-down, in the segment's own axes."""

    upward_g: Keyframes
    forward_g: Keyframes
    leftward_g: Keyframes
    pitch_deg: Keyframes
    yaw_deg: Keyframes
    near_shock_g: tuple[float, float]  # forward and upward
    far_shock_g: tuple[float, float]
    shock_s: tuple[float, float]  # its delay and its length


def _each_step(keyframes: Keyframes) -> Keyframes:
    return {share + half: value for half in (0, 0.5) for share, value in keyframes.items()}


_WALKING_BOUNCE_G = _each_step({0: 0.96, 0.09: 1.3, 0.3: 0.73})
_SKETCHES = {
    ("hip", "running"): Sketch(
        upward_g=_each_step({0: 0, 0.07: 1.7, 0.15: 2.3, 0.25: 1.5, 0.35: 0.1, 0.42: -0.1}),
        forward_g=_each_step({0: 0, 0.06: -0.6, 0.13: 0.3, 0.2: -0.2, 0.3: 0.3}),
        leftward_g={0: 0, 0.1: 0.5, 0.2: -0.1, 0.3: 0.2, 0.5: 0, 0.6: -0.4, 0.7: 0.1, 0.8: -0.2},
        pitch_deg=_each_step({0.12: -7, 0.35: -10}),
        yaw_deg={0.1: -5, 0.6: 5},
        near_shock_g=(-0.9, 2.0),
        far_shock_g=(-0.5, 1.4),
        shock_s=(0.02, 0.22),
    ),
    ("hip", "walking"): Sketch(
        upward_g=_WALKING_BOUNCE_G,
        forward_g=_each_step({0.06: -0.25, 0.25: 0, 0.45: 0.2}),
        leftward_g={0.1: 0.15, 0.6: -0.15},
        pitch_deg=_each_step({0.09: -7, 0.25: -9}),
        yaw_deg={0: 5, 0.5: -5},
        near_shock_g=(-0.1, 0.4),
        far_shock_g=(-0.05, 0.25),
        shock_s=(0.02, 0.22),
    ),
    ("thigh", "running"): Sketch(
        upward_g={0: 0.4, 0.09: 0.7, 0.18: 2.2, 0.29: 1.2, 0.42: 0, 0.52: 0.7, 0.63: 2.1, 0.76: 1.3, 0.9: 0},
        forward_g={0: 0.4, 0.1: 1.2, 0.18: -0.9, 0.28: 0.4, 0.5: 0.5, 0.62: -1.3, 0.72: 0.1, 0.9: 0},
        leftward_g={0: 0, 0.08: -0.9, 0.15: 0.8, 0.25: -0.3, 0.5: 0.1, 0.6: 0.5, 0.75: -0.2},
        pitch_deg={0: 22, 0.1: 20, 0.4: -15, 0.82: 34},
        yaw_deg={0.1: 5, 0.6: -5},
        near_shock_g=(3.0, 4.5),
        far_shock_g=(-0.5, 2.2),
        shock_s=(0.01, 0.13),
    ),
    ("thigh", "walking"): Sketch(
        upward_g=_WALKING_BOUNCE_G,
        forward_g={0.04: -0.4, 0.2: 0.1, 0.45: 0.2, 0.58: 0.4, 0.8: -0.2},
        leftward_g={0.1: 0.15, 0.6: -0.1},
        pitch_deg={0: 22, 0.52: -15, 0.87: 25},
        yaw_deg={0: 4, 0.5: -4},
        near_shock_g=(0.5, 0.9),
        far_shock_g=(0, 0.3),
        shock_s=(0.01, 0.15),
    ),
    ("arm", "running"): Sketch(
        upward_g=_each_step({0: -0.1, 0.08: 1.3, 0.16: 3.3, 0.26: 1.7, 0.38: -0.3}),
        forward_g={0.1: 0.9, 0.22: 0.8, 0.38: 0.1, 0.6: -1.1, 0.72: -0.7, 0.88: 0},
        leftward_g={0.12: -0.3, 0.3: 0.2, 0.62: 0.3, 0.85: -0.1},
        pitch_deg={0.05: -22, 0.55: 22},
        yaw_deg={0.05: -15, 0.55: 15},
        near_shock_g=(0.1, 1.6),
        far_shock_g=(-0.1, 1.3),
        shock_s=(0.06, 0.3),
    ),
    ("arm", "walking"): Sketch(
        upward_g=_WALKING_BOUNCE_G,
        forward_g={0.03: 0.2, 0.53: -0.2},
        leftward_g={0.1: 0.08, 0.6: -0.08},
        pitch_deg={0.03: -18, 0.53: 18},
        yaw_deg={0: -8, 0.5: 8},
        near_shock_g=(0, 0.15),
        far_shock_g=(0, 0.12),
        shock_s=(0.04, 0.3),
    ),
}


def off_centre_motion(placement: str, style: Style, cycle: Cycle) -> BodyMotion:
    sketch, vigour = _SKETCHES[placement, style.gait], style.relative_speed**0.4
    upward_g, forward_g, leftward_g, pitch_deg, yaw_deg = map(cycle.curve_by_share, sketch[:5])
    pose = attitude(yaw_deg, pitch_deg * vigour, 0 * yaw_deg)
    acc_g = cycle.balanced(pose.apply(UP + (vectors(forward_g, leftward_g, upward_g) - UP) * vigour))
    delay_s, length_s = sketch.shock_s
    shock_g = cycle.shock_g(delay_s, length_s, *sketch.near_shock_g)
    shock_g += cycle.shock_g(delay_s + cycle.period_s / 2, length_s, *sketch.far_shock_g)
    return BodyMotion(pose, acc_g, shock_g * vigour)
