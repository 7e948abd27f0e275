"""Foot contacts from a shank, walking or running, with or without a gyroscope.

As in Jones 2024, touch-down is an interpolated crossing on the rise to the impact peak, which survives
clipping. Departures: the axes come from the strides themselves. The signal is fore-aft as well as axial,
since only then does the impact stand out at every speed. The crossing is of half the rise, since a shank need
not pass 0 g. Each swing opens the search for one contact, in place of a fixed threshold and spacing. Toe-off
is our own.

    SEARCHING -> SWING -> STANCE -> PUSH -> SWING ...

Once locked on, each stride need only look like one, and not like the last. So the detector follows changes
of pace and of gait from one stride to the next.
"""

import math

from ..history import GRID_HZ, PERIOD_S, History
from ..jit import inlined_kernel, kernel
from ..vectors import load
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, Footfall
from .shank_leg import Leg, agrees, learn
from .shank_lock import gait_period, swing_start
from .shank_means import SLOW_SAMPLES, Totals, add_newest, slow_g
from .shank_rhythm import STRIDE_SAMPLES, ShankRhythm
from .shank_stance import ShankStance, begin_stance, has_taken_off, running_toe_off_s, walking_toe_off_s
from .shank_survey import Survey, survey_stride
from .shank_swing import Swing, begin_swing, has_landed, touch_down_s

# PUSH waits for the next swing with no stance left to report.
SEARCHING, SWING, STANCE, PUSH = 0, 1, 2, 3

SEARCH_EVERY_SAMPLES = 16  # 80 ms
LATE_LOCK_SAMPLES = 16  # an impact up to 80 ms before the lock is still announced
LEARNING = 0.5  # the weight of the latest stride
LOST_SAMPLES = 5 * GRID_HZ // 2  # with no contact for so long, the leg has stopped

# A swing begins when the push, which is the slow acceleration along `brake`, falls through zero.
LEAST_PUSH_G, LEAST_PUSH_PER_SWAY = 0.15, 0.4
PUSH_STRIDES = (0.25, 0.65)  # after the impact
SWING_STRIDES = 0.45  # from its start to the impact, in the mean of walkers and runners
LONGEST_SWING_SAMPLES = 180  # 900 ms

# Where no take-off was seen: a swing that begins within 500 ms of the impact is too soon for a walk,
# and in running, toe-off comes this share of the way to it.
WALKING_SAMPLES = 100
RUNNING_CONTACT_SHARE = 0.62


class Shank:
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
        if now % SEARCH_EVERY_SAMPLES == 0:
            _search(state, history)
        return NOTHING
    if now - state.stance.landed_at > LOST_SAMPLES:
        standing, state.phase = state.phase == STANCE, SEARCHING
        return _report(footfall, False, math.nan, False) if standing else NOTHING
    if now - history.unbroken_from < SLOW_SAMPLES:
        return NOTHING
    push_g = slow_g(state.totals, now, load(state.leg.brake))
    if state.phase == SWING:
        return _follow_swing(state, history, footfall, push_g)
    return _follow_stance(state, history, footfall, push_g)


@inlined_kernel
def _search(state: Shank, history: History) -> None:
    """Where there is gait, join the stride at the point that it has reached."""
    survey, now = state.survey, history.newest
    period = gait_period(state.rhythm, survey, state.totals, history)
    if period == 0:
        return
    began_at = swing_start(survey, state.totals, now, period)
    swing_samples = (survey.impact_at - began_at) % period
    # One stride may be a stumble, so the usual swing counts for half.
    learn(state.leg, survey, float(period), (swing_samples + SWING_STRIDES * period) / 2, 1.0)
    state.doubted, state.pushed = False, began_at + SLOW_SAMPLES // 2 > now
    if state.pushed:
        began_at -= period
    begin_swing(state.swing, state.leg, began_at)
    landed = state.pushed or now - began_at > swing_samples + LATE_LOCK_SAMPLES
    state.phase = PUSH if landed else SWING
    state.stance.landed_at = began_at + swing_samples - (0 if landed else period)


@inlined_kernel
def _follow_swing(state: Shank, history: History, footfall: Footfall, push_g: float) -> int:
    swing, now = state.swing, history.newest
    if has_landed(swing, state.leg, state.totals, history):
        footfall.touch_down_s = touch_down_s(swing, state.leg, state.totals, now)
        begin_stance(state.stance, swing.best_at)
        state.phase = STANCE
        return TOUCH_DOWN
    if swing.best_g == 0 and (now - swing.began_at > LONGEST_SWING_SAMPLES or _is_push(state.leg, push_g)):
        state.phase = PUSH
    return NOTHING


@inlined_kernel
def _follow_stance(state: Shank, history: History, footfall: Footfall, push_g: float) -> int:
    leg, stance, now = state.leg, state.stance, history.newest
    if state.phase == STANCE and has_taken_off(stance, leg, state.totals, now):
        state.phase = PUSH
        return _report(footfall, True, running_toe_off_s(stance, leg, state.totals), False)
    middle = now - SLOW_SAMPLES // 2
    strides = (middle - stance.landed_at) / leg.period_samples
    due = strides > PUSH_STRIDES[0]
    if stance.landed_at < history.unbroken_from:  # a gap may have hidden a landing, which looks like a push
        due = PUSH_STRIDES[0] < strides % 1 < PUSH_STRIDES[1]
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
    return push_g > max(LEAST_PUSH_G, LEAST_PUSH_PER_SWAY * leg.sway_g)


@inlined_kernel
def _end_stance_at_swing(state: Shank, footfall: Footfall, now: int) -> int:
    began_at = now - SLOW_SAMPLES // 2
    if began_at - state.stance.landed_at >= WALKING_SAMPLES:
        return _report(footfall, False, walking_toe_off_s(state.leg, state.totals, now), False)
    contact_s = RUNNING_CONTACT_SHARE * (began_at * PERIOD_S - footfall.touch_down_s)
    return _report(footfall, True, footfall.touch_down_s + contact_s, True)


@inlined_kernel
def _review(state: Shank, history: History, period: int) -> None:
    """Learn from the stride since the last swing began. Two in a row that look like none lose the lock."""
    if history.newest - period - SLOW_SAMPLES < history.unbroken_from:
        return
    survey = state.survey
    possible = STRIDE_SAMPLES[0] <= period <= STRIDE_SAMPLES[1]
    if possible and survey_stride(survey, state.totals, history, period) and agrees(state.leg, survey):
        learn(state.leg, survey, float(period), float(survey.impact_at - state.swing.began_at), LEARNING)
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
