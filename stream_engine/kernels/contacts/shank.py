"""Foot contacts from a shank, walking or running, with or without a gyroscope.

As in Jones 2024, touch-down is an interpolated crossing on the rise to the impact peak, which survives clipping.
Departures: the axes come from the strides themselves. The signal is fore-aft as well as axial, since only then
does the impact stand out at every speed. The crossing is of half the rise, since a shank need not pass 0 g.
Each swing opens the search for one contact, in place of a fixed threshold and spacing. Toe-off is our own.

    SEARCHING -> SWING -> STANCE -> PUSH -> SWING ...

Locking on takes a motion that repeats and looks like a stride. After that each stride need only look like one,
so the detector follows changes of pace and of gait from one stride to the next.
"""

import math

from ..history import GRID_HZ, PERIOD_S, History
from ..jit import kernel
from ..vectors import dot, load
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, Footfall
from .shank_leg import Leg, agrees, learn
from .shank_means import Totals, add_newest, mean_g
from .shank_rhythm import STRIDE_SAMPLES, Rhythm, find_rhythm
from .shank_stance import Stance, begin_stance, has_taken_off, running_toe_off_s, walking_toe_off_s
from .shank_survey import Survey, survey_stride
from .shank_swing import Swing, begin_swing, has_landed, touch_down_s

# PUSH waits for the next swing with no stance left to report.
SEARCHING, SWING, STANCE, PUSH = 0, 1, 2, 3

SEARCH_EVERY_SAMPLES = 16  # 80 ms
LEAST_LIKENESS = 0.8
LEAST_SWAY_SHARE = 0.08  # of the variance; a vibration repeats too, but has nothing at the stride rate
LEARNING = 0.5  # the weight of the latest stride
LOST_SAMPLES = 5 * GRID_HZ // 2  # with no contact for so long, the leg has stopped

# A swing begins when the push, averaged over 150 ms, falls through zero.
SLOW_SAMPLES = 30
LEAST_PUSH_G, LEAST_PUSH_PER_SWAY = 0.15, 0.4
EARLIEST_PUSH_STRIDES = 0.25  # after the impact
SWING_STRIDES = 0.44  # from there to the impact, until this leg's own is known
LONGEST_SWING_SAMPLES = 180  # 900 ms

# Where no take-off was seen: a swing that begins within 450 ms of the impact is too soon for a walk,
# and in running, toe-off comes this share of the way to it.
WALKING_SAMPLES = 90
RUNNING_CONTACT_SHARE = 0.62


class Shank:
    totals: Totals
    rhythm: Rhythm
    survey: Survey
    leg: Leg
    swing: Swing
    stance: Stance
    phase: int
    pushed: bool  # a push has been seen since the last swing began
    doubted: bool  # the last stride did not look like one
    running: bool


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
        return _report(state, footfall, math.nan, False) if standing else NOTHING
    if now - history.unbroken_from < SLOW_SAMPLES:
        return NOTHING
    slow_g = dot(mean_g(state.totals, now, SLOW_SAMPLES), load(state.leg.brake))
    if state.phase == SWING:
        return _follow_swing(state, history, footfall, slow_g)
    return _follow_stance(state, history, footfall, slow_g)


@kernel
def _search(state: Shank, history: History) -> None:
    rhythm, survey = state.rhythm, state.survey
    find_rhythm(rhythm, state.totals, history.newest, history.newest - history.unbroken_from)
    period = round(rhythm.period_samples)
    if not (rhythm.likeness > LEAST_LIKENESS and survey_stride(survey, state.totals, history, period)):
        return
    if survey.sway_g**2 / 2 < LEAST_SWAY_SHARE * rhythm.variance_g2:
        return
    learn(state.leg, survey, float(period), SWING_STRIDES * period, 1.0)
    state.stance.landed_at = survey.impact_at
    state.pushed = state.doubted = False
    state.running = (1 - SWING_STRIDES) * period < WALKING_SAMPLES
    began_at = survey.impact_at + round((1 - SWING_STRIDES) * period)
    state.phase = SWING if began_at <= history.newest else PUSH
    begin_swing(state.swing, state.leg, began_at if state.phase == SWING else began_at - period)


@kernel
def _follow_swing(state: Shank, history: History, footfall: Footfall, slow_g: float) -> int:
    swing, now = state.swing, history.newest
    if has_landed(swing, state.leg, state.totals, history, state.running):
        footfall.touch_down_s = touch_down_s(swing, state.leg, state.totals, now)
        begin_stance(state.stance, swing.best_at)
        state.phase = STANCE
        return TOUCH_DOWN
    if swing.best_g == 0 and (now - swing.began_at > LONGEST_SWING_SAMPLES or _is_push(state.leg, slow_g)):
        state.phase = PUSH
    return NOTHING


@kernel
def _follow_stance(state: Shank, history: History, footfall: Footfall, slow_g: float) -> int:
    leg, stance, now = state.leg, state.stance, history.newest
    if state.phase == STANCE and has_taken_off(stance, leg, state.totals, now):
        state.phase, state.running = PUSH, True
        return _report(state, footfall, running_toe_off_s(stance, leg, state.totals), False)
    middle = now - SLOW_SAMPLES // 2
    if middle - stance.landed_at > EARLIEST_PUSH_STRIDES * leg.period_samples and _is_push(leg, slow_g):
        state.pushed = True
    if not (state.pushed and slow_g < 0):
        return NOTHING
    event = _end_stance_at_swing(state, footfall, now) if state.phase == STANCE else NOTHING
    state.phase, state.pushed = SWING, False
    _review(state, history, middle - state.swing.began_at)
    begin_swing(state.swing, leg, middle)
    return event


@kernel
def _is_push(leg: Leg, slow_g: float) -> bool:
    return slow_g > max(LEAST_PUSH_G, LEAST_PUSH_PER_SWAY * leg.sway_g)


@kernel
def _end_stance_at_swing(state: Shank, footfall: Footfall, now: int) -> int:
    began_at = now - SLOW_SAMPLES // 2
    state.running = began_at - state.stance.landed_at < WALKING_SAMPLES
    if state.running:
        contact_s = RUNNING_CONTACT_SHARE * (began_at * PERIOD_S - footfall.touch_down_s)
        return _report(state, footfall, footfall.touch_down_s + contact_s, True)
    return _report(
        state, footfall, walking_toe_off_s(state.leg, state.totals, now - SLOW_SAMPLES, now), False
    )


@kernel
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
def _report(state: Shank, footfall: Footfall, toe_off_s: float, modelled: bool) -> int:
    footfall.toe_off_s, footfall.toe_off_modelled, footfall.running = toe_off_s, modelled, state.running
    footfall.strike_angle_deg = footfall.pronation_deg = math.nan
    return STANCE_DONE
