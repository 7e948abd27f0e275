"""Foot contacts from a shank, walking or running, with or without a gyroscope.

Method: `stride` finds gait and the sensor's axes. From then on each stride need only look like one, and not like
the last, so changes of pace and of gait are followed at once: SEARCHING -> SWING -> STANCE -> PUSH -> SWING ...

- A swing begins when the push, which is the slow acceleration along `brake`, falls through zero.
- One impact ends it. The knee's straightening makes a pulse just before, and the rebound another just after, so
  each pulse is weighted by how near it comes to when the impact is due.
- A runner leaves the ground while the shank is still pushing, so axial acceleration collapses toward free fall.
  A walker's never does: there, toe-off is the sudden end of the push.

Source: Jones 2024 times touch-down by an interpolated crossing on the rise to the impact peak, which survives
clipping. Departures: the signal is fore-aft as well as axial, since only then does the impact stand out at every
speed, and the crossing is of half the rise, since a shank need not pass 0 g. The rest is our own.

Parameters: all are in `params`. `touch_down_lead_s` and `toe_off_lag_s` are fitted.
"""

import math

from ...filters import crossing_fraction
from ...history import PERIOD_S, WRAP, History
from ...jit import inlined_kernel, kernel
from ...vectors import Triple, add_scaled, dot, load, norm, row
from ..footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, Footfall
from . import params as p
from . import stride
from .means import Totals, add_newest, mean_g, rise_g, sharp_g, slow_g
from .stride import Leg, ShankRhythm, Survey, impact_direction

# PUSH waits for the next swing with no stance left to report.
SEARCHING, SWING, STANCE, PUSH = 0, 1, 2, 3


class Swing:
    began_at: int
    seen_to: int  # the last sample that has been looked at
    turned_deg: float  # forward, so far
    reaching: bool  # a gyroscope has not yet seen the forward swing end
    best_g: float  # the best weighted rise so far, or zero
    best_at: int


class ShankStance:
    landed_at: int  # the impact's sample
    hump_g: float  # the largest axial acceleration of mid-stance
    trough_g: float  # the bottom of the collapse; infinite until one is seen
    trough_at: int
    level_g: float  # the crossing that times the collapse


class Shank:
    fit: p.ShankFit
    totals: Totals
    rhythm: ShankRhythm
    survey: Survey
    leg: Leg
    swing: Swing
    stance: ShankStance
    phase: int
    pushed: bool  # a push has been seen since the last swing began
    doubted: bool  # the last stride did not look like one


@kernel
def restart_shank(state: Shank) -> None:
    """The axes outlast a short gap, so the first whole swing after it gives a contact."""
    if state.phase != SEARCHING:
        state.phase, state.pushed = PUSH, False


@kernel
def update_shank(state: Shank, history: History, footfall: Footfall) -> int:
    add_newest(state.totals, history)
    now = history.newest
    if state.phase == SEARCHING:
        if now % p.SEARCH_EVERY_SAMPLES == 0:
            _search(state, history)
        return NOTHING
    if now - state.stance.landed_at > p.LOST_SAMPLES:
        standing, state.phase = state.phase == STANCE, SEARCHING
        return _report(footfall, False, math.nan, False) if standing else NOTHING
    if now - history.unbroken_from < p.SLOW_SAMPLES:
        return NOTHING
    push_g = slow_g(state.totals, now, load(state.leg.brake))
    if state.phase == SWING:
        return _follow_swing(state, history, footfall, push_g)
    return _follow_stance(state, history, footfall, push_g)


@inlined_kernel
def _search(state: Shank, history: History) -> None:
    """Where there is gait, join the stride at the point that it has reached."""
    survey, now = state.survey, history.newest
    period = stride.gait_period(state.rhythm, survey, state.totals, history)
    if period == 0:
        return
    began_at = stride.swing_start(survey, state.totals, now, period)
    swing_samples = (survey.impact_at - began_at) % period
    # One stride may be a stumble, so the usual swing counts for half.
    stride.learn(state.leg, survey, float(period), (swing_samples + p.SWING_STRIDES * period) / 2, 1.0)
    state.doubted, state.pushed = False, began_at + p.SLOW_SAMPLES // 2 > now
    if state.pushed:
        began_at -= period
    begin_swing(state.swing, state.leg, began_at)
    landed = state.pushed or now - began_at > swing_samples + p.LATE_LOCK_SAMPLES
    state.phase = PUSH if landed else SWING
    state.stance.landed_at = began_at + swing_samples - (0 if landed else period)


@inlined_kernel
def _follow_swing(state: Shank, history: History, footfall: Footfall, push_g: float) -> int:
    swing, now = state.swing, history.newest
    if has_landed(swing, state.leg, state.totals, history):
        half_rise_s = _half_rise_s(swing, state.leg, state.totals, now)
        footfall.touch_down_s = half_rise_s - state.fit.touch_down_lead_s
        begin_stance(state.stance, swing.best_at)
        state.phase = STANCE
        return TOUCH_DOWN
    if swing.best_g == 0 and (now - swing.began_at > p.LONGEST_SWING_SAMPLES or _is_push(state.leg, push_g)):
        state.phase = PUSH
    return NOTHING


@inlined_kernel
def _follow_stance(state: Shank, history: History, footfall: Footfall, push_g: float) -> int:
    leg, stance, now = state.leg, state.stance, history.newest
    if state.phase == STANCE and has_taken_off(stance, leg, state.totals, now):
        state.phase = PUSH
        toe_off_s = _collapse_s(stance, leg, state.totals) + state.fit.toe_off_lag_s
        return _report(footfall, True, toe_off_s, False)
    middle = now - p.SLOW_SAMPLES // 2
    strides = (middle - stance.landed_at) / leg.period_samples
    due = strides > p.PUSH_STRIDES[0]
    if stance.landed_at < history.unbroken_from:  # a gap may have hidden a landing, which looks like a push
        due = p.PUSH_STRIDES[0] < strides % 1 < p.PUSH_STRIDES[1]
    if due and _is_push(leg, push_g):
        state.pushed = True
    if not (state.pushed and push_g < 0):
        return NOTHING
    event = _end_stance_at_swing(state, footfall, now) if state.phase == STANCE else NOTHING
    state.phase, state.pushed = SWING, False
    _review(state, history, middle - state.swing.began_at)
    begin_swing(state.swing, leg, middle)
    return event


@kernel
def _is_push(leg: Leg, push_g: float) -> bool:
    return push_g > max(p.LEAST_PUSH_G, p.LEAST_PUSH_PER_SWAY * leg.sway_g)


@inlined_kernel
def _end_stance_at_swing(state: Shank, footfall: Footfall, now: int) -> int:
    began_at = now - p.SLOW_SAMPLES // 2
    if began_at - state.stance.landed_at >= p.WALKING_SAMPLES:
        return _report(footfall, False, walking_toe_off_s(state.leg, state.totals, now), False)
    contact_s = p.RUNNING_CONTACT_SHARE * (began_at * PERIOD_S - footfall.touch_down_s)
    return _report(footfall, True, footfall.touch_down_s + contact_s, True)


@inlined_kernel
def _review(state: Shank, history: History, period: int) -> None:
    """Learn from the stride since the last swing began. Two in a row that look like none lose the lock."""
    if history.newest - period - p.SLOW_SAMPLES < history.unbroken_from:
        return
    survey = state.survey
    possible = p.STRIDE_SAMPLES[0] <= period <= p.STRIDE_SAMPLES[1]
    surveyed = possible and stride.survey_stride(survey, state.totals, history, period)
    if surveyed and stride.agrees(state.leg, survey):
        swing_samples = float(survey.impact_at - state.swing.began_at)
        stride.learn(state.leg, survey, float(period), swing_samples, p.LEARNING)
        state.doubted = False
    elif state.doubted:
        state.phase = SEARCHING
    else:
        state.doubted = True


@kernel
def _report(footfall: Footfall, running: bool, toe_off_s: float, modelled: bool) -> int:
    footfall.toe_off_s, footfall.toe_off_modelled, footfall.running = toe_off_s, modelled, running
    footfall.strike_angle_deg = footfall.pronation_deg = math.nan
    return STANCE_DONE


@kernel
def begin_swing(swing: Swing, leg: Leg, began_at: int) -> None:
    swing.began_at = swing.seen_to = began_at
    swing.turned_deg = swing.best_g = 0.0
    swing.reaching = norm(load(leg.pitch)) > 0


@kernel
def has_landed(swing: Swing, leg: Leg, totals: Totals, history: History) -> bool:
    """Catch up with the history, and say whether `best_at` is now certain to be the impact."""
    direction = impact_direction(load(leg.up), load(leg.brake), leg.sway_g)
    while swing.seen_to < history.newest:
        swing.seen_to += 1
        if swing.reaching:
            _follow_reach(swing, dot(row(history.gyr_dps, swing.seen_to & WRAP), load(leg.pitch)))
        if not swing.reaching and swing.seen_to - swing.began_at >= p.SHORTEST_SWING_SAMPLES:
            _weigh_pulse(swing, leg, totals, direction)
    now = history.newest
    if now - swing.best_at > p.STALE_SAMPLES:
        swing.best_g = 0.0
    if swing.best_g == 0 or swing.best_at == now:
        return False
    if swing.best_g > p.SURE_SHARE * leg.impact_g:
        peaked = sharp_g(totals, now, direction) < sharp_g(totals, now - 1, direction)
        return peaked or now - swing.best_at >= p.RISE_SAMPLES
    return now - swing.best_at >= p.SECOND_LOOK_SAMPLES and _lateness(swing, leg) > p.OVERDUE


@kernel
def _follow_reach(swing: Swing, pitch_dps: float) -> None:
    """The first zero crossing of pitch rate after mid-swing opens the search; ringing cannot close it."""
    swing.turned_deg += max(pitch_dps, 0.0) * PERIOD_S
    swing.reaching = pitch_dps > 0 or swing.turned_deg < p.LEAST_SWING_DEG / 2


@kernel
def _weigh_pulse(swing: Swing, leg: Leg, totals: Totals, direction: Triple) -> None:
    rise = rise_g(totals, swing.seen_to, direction)
    weighted_g = rise / (1 + _lateness(swing, leg) ** 2)
    if rise > p.LEAST_IMPACT_G and weighted_g > swing.best_g:
        before = swing.seen_to - p.RISE_SAMPLES
        if dot(mean_g(totals, before, before - swing.began_at), load(leg.brake)) < -p.SWING_G:
            swing.best_g, swing.best_at = weighted_g, swing.seen_to


@kernel
def _lateness(swing: Swing, leg: Leg) -> float:
    return (swing.seen_to - swing.began_at - leg.swing_samples) / (p.DUE_STRIDES * leg.period_samples)


@kernel
def _half_rise_s(swing: Swing, leg: Leg, totals: Totals, now: int) -> float:
    """When the impact crossed half of its rise, which clipping hardly moves.

    The heel's impact is mostly a braking one and the forefoot's mostly axial, so the two count alike here.
    """
    direction = add_scaled(load(leg.brake), load(leg.up), 1.0)
    foot_g, rise, peak_at, half_g = math.inf, -math.inf, swing.best_at, 0.0
    for last in range(swing.best_at - 3 * p.RISE_SAMPLES // 2, min(swing.best_at + p.RISE_SAMPLES, now) + 1):
        value_g = sharp_g(totals, last, direction)
        foot_g = min(foot_g, value_g)
        if value_g - foot_g > rise:
            rise, peak_at, half_g = value_g - foot_g, last, (value_g + foot_g) / 2
    crossing = float(swing.best_at - p.RISE_SAMPLES // 2)
    if rise > 0:
        last = peak_at - 1
        while sharp_g(totals, last, direction) > half_g:
            last -= 1
        before_g, after_g = sharp_g(totals, last, direction), sharp_g(totals, last + 1, direction)
        crossing = last + crossing_fraction(before_g - half_g, after_g - half_g)
    return (crossing - (p.SHARP_SAMPLES - 1) / 2) * PERIOD_S


@kernel
def begin_stance(stance: ShankStance, landed_at: int) -> None:
    stance.landed_at, stance.hump_g, stance.trough_g = landed_at, -math.inf, math.inf


@kernel
def has_taken_off(stance: ShankStance, leg: Leg, totals: Totals, now: int) -> bool:
    """Take in the newest sample, and say whether a running stance is certainly over."""
    if p.RUNNING_SAMPLES[0] <= now - stance.landed_at <= p.RUNNING_SAMPLES[1]:
        smooth_g = mean_g(totals, now, p.SMOOTH_SAMPLES)
        axial_g = dot(smooth_g, load(leg.up))
        stance.hump_g = max(stance.hump_g, axial_g)
        earlier_g = dot(mean_g(totals, now - p.QUICK_SAMPLES, p.SMOOTH_SAMPLES), load(leg.up))
        quick_g = min(p.UNLOADED_G, min(earlier_g, stance.hump_g) - p.QUICK_COLLAPSE_G)
        collapsed = axial_g < max(stance.hump_g - p.DEEP_COLLAPSE_G, quick_g)
        if collapsed and axial_g < stance.trough_g and dot(smooth_g, load(leg.brake)) > p.PUSHING_G:
            stance.trough_g, stance.trough_at = axial_g, now
            stance.level_g = axial_g + p.COLLAPSE_LEFT * (stance.hump_g - axial_g)
    return stance.trough_g < math.inf and now - stance.trough_at >= p.TROUGH_SAMPLES


@kernel
def _collapse_s(stance: ShankStance, leg: Leg, totals: Totals) -> float:
    last = stance.trough_at
    before_g = after_g = stance.trough_g - stance.level_g
    while before_g < 0:
        last -= 1
        after_g = before_g
        before_g = dot(mean_g(totals, last, p.SMOOTH_SAMPLES), load(leg.up)) - stance.level_g
    crossing = last + crossing_fraction(before_g, after_g)
    return (crossing - (p.SMOOTH_SAMPLES - 1) / 2) * PERIOD_S


@kernel
def walking_toe_off_s(leg: Leg, totals: Totals, now: int) -> float:
    """The middle of the steepest fall of a push that has just ended."""
    steepest_at, steepest_g = now, math.inf
    for last in range(now - p.SLOW_SAMPLES, now + 1):
        rise = rise_g(totals, last, load(leg.brake))
        if rise < steepest_g:
            steepest_at, steepest_g = last, rise
    return (steepest_at - (p.RISE_SAMPLES + p.SHARP_SAMPLES - 1) / 2) * PERIOD_S
