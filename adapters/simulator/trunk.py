"""The trunk bounces once per step: in running it is carried through each stance, and falls freely between."""

from .cycle import BodyMotion, Cycle, Keyframes, attitude, vectors
from .runner import Style

# Keyframes by phase for a right step, sketched after recordings at 12 km/h and at 5 km/h. A walk has no
# flight, so there phase 1 is the middle of the step. The running force is a shape.
_FORCE: Keyframes = {0: 0, 0.18: 0.7, 0.4: 1, 0.7: 0.65, 0.9: 0.17, 1: 0.02, 1.2: 0}
_WALKING_UP_G: Keyframes = {0: -0.04, 0.35: 0.3, 1.2: -0.27}
_FORWARD_G: dict[str, Keyframes] = {
    "running": {0: -0.1, 0.2: -0.45, 0.65: 0.3, 1.1: 0},
    "walking": {0.25: -0.25, 1: 0, 1.8: 0.2},
}
_LEFTWARD_G: Keyframes = {0: 0, 0.4: 0.15, 1.4: 0.03}
_PITCH_DEG: Keyframes = {0.35: -7, 1: -10}
_ROLL_DEG: dict[str, Keyframes] = {"running": {0.35: -5.5, 1: 4}, "walking": {0.5: -3, 1.3: 0}}
_PELVIS_YAW_DEG: dict[str, Keyframes] = {"running": {0.3: -4}, "walking": {0: 5}}
_CHEST_YAW_DEG: dict[str, Keyframes] = {"running": {0: -12}, "walking": {0: -5}}
_SHOCK_G = {"running": 1.7, "walking": 0.35}
SHOCK_DELAY_S, SHOCK_S = 0.02, 0.22
SHOCK_BACKWARD = 0.15  # for each g upward
CHEST_SHARE = 0.8  # of the shock and the roll, which the spine takes up


def back_motion(style: Style, cycle: Cycle) -> BodyMotion:
    return _motion(style, cycle, _PELVIS_YAW_DEG[style.gait], 1.0)


def chest_motion(style: Style, cycle: Cycle) -> BodyMotion:
    return _motion(style, cycle, _CHEST_YAW_DEG[style.gait], CHEST_SHARE)


def _motion(style: Style, cycle: Cycle, yaw_deg: Keyframes, share: float) -> BodyMotion:
    pace = style.relative_speed
    if style.gait == "running":
        force = cycle.curve(_FORCE)
        up_g = force / cycle.mean(force)
    else:
        up_g = cycle.curve(_WALKING_UP_G) * pace
    acc_g = cycle.balanced(vectors(cycle.curve(_FORWARD_G[style.gait]) * pace, 0 * up_g, up_g))
    acc_g[:, 1] = cycle.curve(_LEFTWARD_G, flips=True)  # the next step pushes back
    roll_deg = share * cycle.curve(_ROLL_DEG[style.gait], flips=True)
    peak_g = share * _SHOCK_G[style.gait] * pace**0.5
    shock_g = cycle.shock_g(SHOCK_DELAY_S, SHOCK_S, -SHOCK_BACKWARD * peak_g, peak_g)
    pose = attitude(cycle.curve(yaw_deg, flips=True), cycle.curve(_PITCH_DEG), roll_deg)
    return BodyMotion(pose, acc_g, shock_g)
