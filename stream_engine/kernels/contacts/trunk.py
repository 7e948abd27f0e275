"""Steps of both feet from a sensor on the lower back or chest.

Up is the mean acceleration. Integrating acceleration along it gives the trunk's vertical velocity, and each
landing is a fall that turns into a rise. Unlike peaks of acceleration, that happens once per step however much
the sensor rings. Landings are announced only while they keep a rhythm, the trunk stays upright and the signal
is not noise. `trunk_timing` then places the events, and `trunk_side` names the foot.
"""

import math

from ..filters import crossing_fraction
from ..history import GRID_HZ, PERIOD_S, WRAP, History
from ..jit import kernel
from ..state import Vector
from ..vectors import add_scaled, dot, load, norm, normalised, row, store
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, UNKNOWN_SIDE, Footfall
from .lead import Lead, steadied_s
from .traces import Trace, is_noise, mean_row, smoothed
from .trunk_side import Sides, forget_sides, next_side
from .trunk_timing import (
    FLIGHT_SAMPLES,
    LOOK_AHEAD,
    SOFT_REACH,
    toe_off_s,
    touch_down_s,
    trough_before_g,
)

STANDARD_GRAVITY_MPS2 = 9.80665
GRAVITY_MEMORY_S = 0.7  # of each of two averages in a row
SCALE_ERROR = 0.1  # how far from 1 g an uncalibrated sensor may read gravity

SMALLEST_FALL_MPS = 0.08
FALL_SHARE = 0.3  # of recent falls, below which a dip is ringing
FALL_MEMORY_S = 1.0
BOUNCE_MEMORY_S = 0.5
SINKING_SHARE = 0.15
LONGEST_REBOUND = GRID_HZ // 2
REBOUND_SHARE = 0.2  # of a fall, which must be undone before it is a landing

SHORTEST_STEP_S, LONGEST_STEP_S = 0.2, 1.1
SHORTEST_WALKING_STEP_S = 0.34
STEADY_RATIO = 1.3  # between steps that start a rhythm, or that keep left and right in turn
LOOSE_RATIO = 1.7  # between steps that keep a rhythm going
STEP_MEMORY = 0.7  # of the usual step time kept at each step
LONGEST_BRIDGE_S = 2.0  # a rhythm outlives a gap this long
SWAY_G = 0.45  # how far one step's mean acceleration may lie from gravity
NOISE_SAMPLES = GRID_HZ

# Running unloads the trunk almost wholly. So can a very fast walk, but with slower steps.
FLIGHT_G, FLIGHT_STEP_S, FLIGHT_G_PER_S = 0.35, 0.42, 3.0
EARLIEST_FLIGHT = 0.7  # share of a step before which a trough is not the flight
WALKING_LEAD_S = 0.02  # heel strike comes about this long before the fall is stopped


class Trunk:
    on_chest: bool  # set by the owner: the chest turns against the pelvis
    samples: int
    rough_gravity_g: Vector
    gravity_g: Vector
    vertical_g: Trace

    falling: bool
    velocity_mps: float  # from the last turning point
    bounce_mps: float  # the same velocity, about its recent mean
    mean_bounce_mps: float
    sinking: bool  # it was below that mean at the end of the fall
    fall_mps: float
    usual_fall_mps: float
    crossing: int  # the last sample of the fall
    crossing_s: float

    landing: int  # `crossing` of the latest landing
    landing_s: float  # its touch-down
    step_s: float  # usual time between landings, or zero
    in_rhythm: bool
    sides: Sides
    odd: bool  # each foot has its own lead, so that a difference between them shows
    odd_lead: Lead
    even_lead: Lead

    in_stance: bool
    running: bool
    soft_g: float  # the smoothed signal one sample ago


@kernel
def restart_trunk(state: Trunk) -> None:
    state.in_stance = state.falling = False
    state.velocity_mps = 0.0


@kernel
def update_trunk(state: Trunk, history: History, footfall: Footfall) -> int:
    landed = _follow_bounce(state, history)
    if state.in_stance:
        return STANCE_DONE if _ends_stance(state, history.newest, landed, footfall) else NOTHING
    if landed and history.newest >= state.crossing + LOOK_AHEAD:
        state.falling = False
        state.velocity_mps = 0.0
        if _takes_landing(state, history, footfall):
            return TOUCH_DOWN
    return NOTHING


@kernel
def _follow_bounce(state: Trunk, history: History) -> bool:
    """Track up and the vertical velocity. True once a fall has turned into a rise."""
    now = history.newest
    acc_g = row(history.acc_g, now & WRAP)
    state.samples += 1
    gain = max(1 / state.samples, PERIOD_S / GRAVITY_MEMORY_S)
    rough_g, gravity_g = load(state.rough_gravity_g), load(state.gravity_g)
    rough_g = add_scaled(rough_g, add_scaled(acc_g, rough_g, -1.0), gain)
    gravity_g = add_scaled(gravity_g, add_scaled(rough_g, gravity_g, -1.0), gain)
    store(state.rough_gravity_g, rough_g)
    store(state.gravity_g, gravity_g)
    vertical_g = dot(acc_g, normalised(gravity_g))
    state.vertical_g[now & WRAP] = vertical_g

    rest_g = min(max(norm(gravity_g), 1 - SCALE_ERROR), 1 + SCALE_ERROR)
    state.velocity_mps += (vertical_g - rest_g) * STANDARD_GRAVITY_MPS2 * PERIOD_S
    state.bounce_mps *= 1 - PERIOD_S / BOUNCE_MEMORY_S
    state.bounce_mps += (vertical_g - rest_g) * STANDARD_GRAVITY_MPS2 * PERIOD_S
    state.mean_bounce_mps += (state.bounce_mps - state.mean_bounce_mps) * PERIOD_S / BOUNCE_MEMORY_S
    least_mps = max(SMALLEST_FALL_MPS, FALL_SHARE * state.usual_fall_mps)
    if least_mps > SMALLEST_FALL_MPS:
        state.usual_fall_mps *= 1 - PERIOD_S / FALL_MEMORY_S
    if not state.falling:
        state.velocity_mps = min(state.velocity_mps, 0.0)
        state.falling = state.velocity_mps < -least_mps
        state.fall_mps = 0.0
        if not state.falling:
            return False
    if state.velocity_mps < 0:
        state.fall_mps -= state.velocity_mps
        state.velocity_mps = 0.0
        state.crossing = now
        state.sinking = state.bounce_mps < state.mean_bounce_mps - SINKING_SHARE * state.usual_fall_mps
    elif now == state.crossing + 1:
        fraction = crossing_fraction(state.vertical_g[state.crossing & WRAP] - rest_g, vertical_g - rest_g)
        state.crossing_s = (state.crossing + (fraction if 0 < fraction < 1 else 0.5)) * PERIOD_S
    if now - state.crossing > LONGEST_REBOUND or state.velocity_mps > state.fall_mps and not state.sinking:
        state.falling = False
    return state.falling and state.sinking and state.velocity_mps > REBOUND_SHARE * state.fall_mps


@kernel
def _takes_landing(state: Trunk, history: History, footfall: Footfall) -> bool:
    """Time a landing and fit it into the rhythm. True if it is a step to announce."""
    since_s = (state.crossing - state.landing) * PERIOD_S
    too_soon_s = max(SHORTEST_STEP_S, state.step_s / LOOSE_RATIO if state.in_rhythm else 0.0)
    if since_s < too_soon_s or state.crossing - FLIGHT_SAMPLES - SOFT_REACH < history.unbroken_from:
        return False
    trough_g = trough_before_g(state.vertical_g, state.crossing)
    if since_s < SHORTEST_WALKING_STEP_S and not _is_flight(trough_g, max(since_s, state.step_s)):
        return False
    state.usual_fall_mps = max(state.usual_fall_mps, state.fall_mps)
    follows = state.landing > history.unbroken_from and since_s < LONGEST_STEP_S
    ratio = max(since_s / state.step_s, state.step_s / since_s) if state.step_s > 0 else math.inf

    if not follows:
        after_gap = state.landing <= history.unbroken_from
        state.in_rhythm = state.in_rhythm and after_gap and since_s < LONGEST_BRIDGE_S
        state.step_s = state.step_s if state.in_rhythm else 0.0
    elif not _moves_like_gait(state, history):
        state.in_rhythm = False
        state.step_s = 0.0
    elif ratio < (LOOSE_RATIO if state.in_rhythm else STEADY_RATIO):
        state.in_rhythm = True
        state.step_s += (1 - STEP_MEMORY) * (since_s - state.step_s)
    else:
        # Two flights in a row need no third to confirm them.
        state.in_rhythm = state.running and _is_flight(trough_g, since_s)
        state.step_s = since_s

    step_s = state.step_s if state.step_s > 0 else FLIGHT_STEP_S
    state.running = _is_flight(trough_g, step_s)
    alternates = follows and state.step_s > 0 and not STEADY_RATIO < ratio < math.inf
    if not (alternates and state.running):
        state.odd_lead.steps = state.even_lead.steps = 0
    state.odd = not state.odd
    down_s = state.crossing_s - WALKING_LEAD_S
    if state.running:
        close_s = touch_down_s(state.vertical_g, state.crossing, trough_g, step_s)
        down_s = steadied_s(state.odd_lead if state.odd else state.even_lead, state.crossing_s, close_s)

    side = UNKNOWN_SIDE
    if not alternates:
        forget_sides(state.sides)
    if follows and history.has_gyro:
        up = normalised(load(state.gravity_g))
        side = next_side(state.sides, history, up, state.landing_s, since_s, state.running, state.on_chest)
    state.landing, state.landing_s = state.crossing, down_s
    if state.in_rhythm:
        state.in_stance = True
        state.soft_g = math.inf
        footfall.touch_down_s = down_s
        footfall.side = side
    return state.in_rhythm


@kernel
def _moves_like_gait(state: Trunk, history: History) -> bool:
    """Over a whole step, acceleration averages to gravity: not so while the sensor is being turned over."""
    mean_g = mean_row(history.acc_g, state.landing, state.crossing)
    if not norm(add_scaled(mean_g, normalised(load(state.gravity_g)), -1.0)) < SWAY_G + SCALE_ERROR:
        return False
    return not is_noise(history, max(history.newest - NOISE_SAMPLES, history.unbroken_from), state.in_rhythm)


@kernel
def _is_flight(trough_g: float, step_s: float) -> bool:
    return trough_g < FLIGHT_G + FLIGHT_G_PER_S * (FLIGHT_STEP_S - max(step_s, FLIGHT_STEP_S - 0.06))


@kernel
def _ends_stance(state: Trunk, now: int, landed: bool, footfall: Footfall) -> bool:
    """Finish the step at the trough of its flight, or failing that just before the next one."""
    trough = now - SOFT_REACH - 1
    since_s = trough * PERIOD_S - state.landing_s
    overdue = landed or since_s > LONGEST_STEP_S
    if since_s < EARLIEST_FLIGHT * state.step_s and (not landed or since_s < state.step_s / LOOSE_RATIO):
        if landed:  # a rebound within the stance
            state.falling = False
        return False
    trough_g, state.soft_g = state.soft_g, smoothed(state.vertical_g, trough + 1, SOFT_REACH)
    flew = state.soft_g >= trough_g and _is_flight(trough_g, state.step_s)
    if not (flew or overdue):
        return False
    state.in_stance = False
    footfall.running = flew or state.running
    footfall.toe_off_s = (
        toe_off_s(state.vertical_g, state.landing, trough, state.step_s) if flew else math.nan
    )
    footfall.toe_off_modelled = False
    footfall.strike_angle_deg = footfall.pronation_deg = math.nan
    return True
