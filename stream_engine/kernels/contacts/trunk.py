"""Steps of both feet from a sensor on the lower back or chest.

`trunk_bounce` finds each landing, `trunk_rhythm` decides whether it is a step, `trunk_timing` places its
events and `trunk_side` names the foot.
"""

import math

from ..history import PERIOD_S, History
from ..jit import kernel
from ..vectors import load, normalised
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, UNKNOWN_SIDE, Footfall
from .lead import Lead, steadied_s
from .traces import smoothed
from .trunk_bounce import LANDED, RISEN, Bounce, follow_bounce
from .trunk_rhythm import LONGEST_STEP_S, STEADY_RATIO, TrunkRhythm, add_landing
from .trunk_side import Sides, forget_sides, next_side
from .trunk_timing import (
    LOOK_AHEAD,
    LOOK_BACK,
    SLOW_STEP_S,
    SOFT_REACH,
    toe_off_s,
    touch_down_s,
    trough_before_g,
)

SHORTEST_STEP_S = 0.2

# Running unloads the trunk almost wholly. So can a very fast walk, but with slower steps.
FLIGHT_G, FLIGHT_STEP_S, FLIGHT_G_PER_S = 0.35, 0.42, 3.0
HIGHEST_FLIGHT_G = 0.55
SLOW_RUN_SWING_G = 0.5  # half-sines of force give 0.42 with no flight between them
EARLIEST_FLIGHT = 0.7  # share of a step before which a trough is not the flight
DOUBLE_SUPPORT = 0.2  # share of a walking step for which the trailing foot stays down


class Trunk:
    on_chest: bool  # set by the owner: the chest turns against the pelvis
    bounce: Bounce
    rhythm: TrunkRhythm
    sides: Sides
    odd: bool  # each foot has its own lead, so that a difference between them shows
    odd_lead: Lead
    even_lead: Lead
    down_s: float
    running: bool
    in_stance: bool
    soft_g: float  # the smoothed signal one sample ago


@kernel
def restart_trunk(state: Trunk) -> None:
    state.in_stance = False
    state.bounce.phase, state.bounce.velocity_mps = RISEN, 0.0


@kernel
def update_trunk(state: Trunk, history: History, footfall: Footfall) -> int:
    bounce = state.bounce
    landed = follow_bounce(bounce, history)
    if landed and (bounce.crossing - state.rhythm.landing) * PERIOD_S < SHORTEST_STEP_S:
        bounce.phase, landed = RISEN, False
    if state.in_stance:
        return STANCE_DONE if _ends_stance(state, history.newest, landed, footfall) else NOTHING
    if not landed or history.newest < bounce.crossing + LOOK_AHEAD:
        return NOTHING
    bounce.phase = LANDED
    if bounce.crossing - LOOK_BACK < history.unbroken_from:
        return NOTHING
    side = _time_landing(state, history)
    if not state.rhythm.in_gait:
        return NOTHING
    state.in_stance, state.soft_g = True, math.inf
    footfall.touch_down_s, footfall.side = state.down_s, side
    return TOUCH_DOWN


@kernel
def _time_landing(state: Trunk, history: History) -> int:
    """Fit a landing into the rhythm and set its touch-down. Returns its side."""
    bounce, rhythm = state.bounce, state.rhythm
    trough_g = trough_before_g(bounce.vertical_g, bounce.crossing)
    add_landing(rhythm, bounce, history, trough_g < FLIGHT_G)
    step_s = rhythm.step_s if rhythm.step_s > 0 else FLIGHT_STEP_S
    state.running = _is_flight(bounce, trough_g, step_s)

    side = UNKNOWN_SIDE
    if not rhythm.alternates:
        forget_sides(state.sides)
    if rhythm.samples > 0 and history.has_gyro:
        up, since_s = normalised(load(bounce.gravity_g)), rhythm.samples * PERIOD_S
        side = next_side(state.sides, history, up, state.down_s, since_s, state.running, state.on_chest)

    if not (rhythm.alternates and state.running):
        state.odd_lead.steps = state.even_lead.steps = 0
    state.odd = not state.odd
    state.down_s = bounce.crossing_s  # a walker's heel strikes about when the fall is fastest
    if state.running:
        close_s = touch_down_s(bounce.vertical_g, bounce.crossing, trough_g, step_s)
        state.down_s = steadied_s(
            state.odd_lead if state.odd else state.even_lead, bounce.crossing_s, close_s
        )
    return side


@kernel
def _is_flight(bounce: Bounce, trough_g: float, step_s: float) -> bool:
    if step_s > SLOW_STEP_S and bounce.swing_g < SLOW_RUN_SWING_G:
        return False
    return trough_g < min(FLIGHT_G + FLIGHT_G_PER_S * (FLIGHT_STEP_S - step_s), HIGHEST_FLIGHT_G)


@kernel
def _ends_stance(state: Trunk, now: int, landed: bool, footfall: Footfall) -> bool:
    """Finish the step at the trough of its flight, or failing that just before the next one."""
    vertical_g, step_s = state.bounce.vertical_g, state.rhythm.step_s
    trough = now - SOFT_REACH - 1
    since_s = trough * PERIOD_S - state.down_s
    if since_s < EARLIEST_FLIGHT * step_s and not landed:
        return False
    trough_g, state.soft_g = state.soft_g, smoothed(vertical_g, trough + 1, SOFT_REACH)
    flew = (landed or state.soft_g >= trough_g) and _is_flight(state.bounce, trough_g, step_s)
    if not (flew or landed or since_s > LONGEST_STEP_S):
        return False
    state.in_stance = False
    footfall.running = flew or state.running
    footfall.toe_off_s, footfall.toe_off_modelled = math.nan, False
    if flew:
        footfall.toe_off_s = toe_off_s(vertical_g, state.rhythm.landing, trough, step_s)
    elif landed and not state.running and since_s < STEADY_RATIO * step_s:
        footfall.toe_off_s = state.bounce.crossing_s + DOUBLE_SUPPORT * step_s
        footfall.toe_off_modelled = True
    footfall.strike_angle_deg = footfall.pronation_deg = math.nan
    return True
