"""Foot contacts from a shank, walking or running, with or without a gyroscope.

After Jones 2024, touch-down is an interpolated crossing on the rise to the impact peak, which survives
clipping. Departures: the axes come from the strides themselves; the signal is mostly fore-aft, where the impact
stands out at every speed; the crossing is of half the rise, since a shank need not pass 0 g; and each swing,
not a fixed threshold and refractory time, opens the search for one contact. Toe-off is our own.
"""

import math

from ..filters import crossing_fraction, vertex_offset
from ..history import GRID_HZ, PERIOD_S, WRAP, History
from ..jit import kernel
from ..state import Vector
from ..vectors import Triple, add_scaled, dot, load, norm, normalised, row, scaled, store
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, Footfall
from .shank_means import RISE_SAMPLES, SHARP_SAMPLES, Totals, add_newest, mean_g, rise_g, sharp_g
from .shank_rhythm import Rhythm, find_rhythm
from .shank_survey import Survey, impact_direction, survey_stride

SEARCHING, SWING, STANCE, PUSH = 0, 1, 2, 3

SEARCH_EVERY_SAMPLES = 16
LIKENESS_TO_LOCK = 0.8
LIKENESS_TO_HOLD = 0.5
MOST_DOUBTS = 3
LEARNING = 0.4
LOST_SAMPLES = 2 * GRID_HZ

SLOW_SAMPLES = 30
PUSH_G = 0.15
SWING_G = 0.1
SWING_STRIDES = 0.44
SHORTEST_SWING_SAMPLES = 24
LONGEST_SWING_SAMPLES = 160
LEAST_SWING_DEG = 15.0

LEAST_IMPACT_G = 0.35
SURE_SHARE = 0.6
DUE_STRIDES = 0.11
WAIT_SAMPLES = 20
IMPACT_LAG_S = 0.022

SMOOTH_SAMPLES = 11
RINGING_SAMPLES = 28
FREE_FALL_G = 0.1
UNLOADED_G = 0.55
UNLOADING_G = 1.5
TROUGH_WAIT_SAMPLES = 10
LONGEST_RUNNING_STANCE_SAMPLES = 100
WALKING_SAMPLES = 96


class Shank:
    totals: Totals
    rhythm: Rhythm
    survey: Survey
    phase: int
    doubts: int
    up: Vector
    brake: Vector
    pitch: Vector
    period_samples: float
    swing_samples: float
    sway_g: float
    impact_g: float
    landed_at: int
    swing_from: int
    pushed: bool
    swung_deg: float
    best_g: float
    best_at: int
    hump_g: float
    trough_g: float
    trough_at: int


@kernel
def restart_shank(state: Shank) -> None:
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
    if now - state.landed_at > LOST_SAMPLES:
        standing = state.phase == STANCE
        state.phase = SEARCHING
        return _finish(footfall, math.nan, False, False) if standing else NOTHING
    if now - history.unbroken_from < SLOW_SAMPLES:
        return NOTHING
    if state.phase == SWING:
        return _watch_swing(state, history, footfall)
    event = _watch_stance(state, now, footfall) if state.phase == STANCE else NOTHING
    if _swing_begins(state, now):
        if state.phase == STANCE:
            event = _finish_at_swing(state, now, footfall)
        _begin_swing(state, now - SLOW_SAMPLES // 2)
        _review(state, history)
    return event


@kernel
def _is_gait(state: Shank, history: History, likeness: float) -> bool:
    find_rhythm(state.rhythm, state.totals, history.newest, history.newest - history.unbroken_from)
    return state.rhythm.likeness >= likeness and survey_stride(
        state.survey, state.rhythm, state.totals, history
    )


@kernel
def _search(state: Shank, history: History) -> None:
    if not _is_gait(state, history, LIKENESS_TO_LOCK):
        return
    _learn(state, 1.0)
    state.landed_at = state.survey.impact_at
    state.swing_samples = SWING_STRIDES * state.period_samples
    swing_from = round(state.landed_at + state.period_samples - state.swing_samples)
    state.phase, state.pushed = PUSH, False
    if swing_from <= history.newest:
        _begin_swing(state, swing_from)
        state.swung_deg = LEAST_SWING_DEG


@kernel
def _review(state: Shank, history: History) -> None:
    if _is_gait(state, history, LIKENESS_TO_HOLD) and dot(load(state.survey.brake), load(state.brake)) > 0:
        _learn(state, LEARNING)
        swing_samples = state.survey.impact_at + state.rhythm.period_samples - state.swing_from
        state.swing_samples += LEARNING * (swing_samples - state.swing_samples)
    else:
        state.doubts += 1
        if state.doubts > MOST_DOUBTS:
            state.phase = SEARCHING


@kernel
def _toward(old: Triple, new: Triple, share: float) -> Triple:
    return normalised(add_scaled(scaled(old, 1 - share), new, share))


@kernel
def _learn(state: Shank, share: float) -> None:
    survey = state.survey
    state.doubts = 0
    store(state.up, _toward(load(state.up), load(survey.up), share))
    store(state.brake, _toward(load(state.brake), load(survey.brake), share))
    swing_deg = load(survey.swing_deg)
    store(state.pitch, normalised(swing_deg) if norm(swing_deg) > LEAST_SWING_DEG else (0.0, 0.0, 0.0))
    state.period_samples = state.rhythm.period_samples
    state.sway_g = survey.sway_g
    state.impact_g += share * (survey.impact_g - state.impact_g)


@kernel
def _swing_begins(state: Shank, now: int) -> bool:
    if now - state.landed_at < RINGING_SAMPLES + SLOW_SAMPLES // 2:
        return False
    slow_g = dot(mean_g(state.totals, now, SLOW_SAMPLES), load(state.brake))
    if slow_g > max(PUSH_G, 0.4 * state.sway_g):
        state.pushed = True
    return state.pushed and slow_g < 0


@kernel
def _begin_swing(state: Shank, swing_from: int) -> None:
    state.phase, state.swing_from = SWING, swing_from
    state.pushed = False
    state.best_g = state.swung_deg = 0.0


@kernel
def _watch_swing(state: Shank, history: History, footfall: Footfall) -> int:
    now = history.newest
    elapsed = now - state.swing_from
    direction = impact_direction(load(state.up), load(state.brake))
    pitch_dps = dot(row(history.gyr_dps, now & WRAP), load(state.pitch))
    state.swung_deg += max(pitch_dps, 0.0) * PERIOD_S
    if elapsed < SHORTEST_SWING_SAMPLES:
        return NOTHING
    rise = rise_g(state.totals, now, direction)
    late = (elapsed - state.swing_samples) / (DUE_STRIDES * state.period_samples)
    weighted = rise / (1 + late * late)
    if rise > LEAST_IMPACT_G and weighted > state.best_g and pitch_dps <= 0:
        swing_g = dot(mean_g(state.totals, now - RISE_SAMPLES, elapsed - RISE_SAMPLES), load(state.brake))
        if swing_g < -SWING_G:
            state.best_g, state.best_at = weighted, now
            return NOTHING
    if state.best_g > 0:
        falling = sharp_g(state.totals, now, direction) < sharp_g(state.totals, now - 1, direction)
        sure = falling and state.best_g > SURE_SHARE * state.impact_g
        if sure or (now - state.best_at >= WAIT_SAMPLES and late > 0.5):
            footfall.touch_down_s = (
                _half_rise(state.totals, state.best_at, now, direction) * PERIOD_S - IMPACT_LAG_S
            )
            state.phase, state.landed_at = STANCE, state.best_at
            state.hump_g, state.trough_g = -math.inf, math.inf
            return TOUCH_DOWN
    elif (
        elapsed > LONGEST_SWING_SAMPLES
        or dot(mean_g(state.totals, now, SLOW_SAMPLES), load(state.brake)) > PUSH_G
    ):
        state.phase = PUSH
    return NOTHING


@kernel
def _half_rise(totals: Totals, best_at: int, now: int, direction: Triple) -> float:
    peak_at, peak_g = best_at, -math.inf
    for last in range(best_at - 2, min(best_at + RISE_SAMPLES, now) + 1):
        value = sharp_g(totals, last, direction)
        if value > peak_g:
            peak_at, peak_g = last, value
    foot_g = peak_g
    for last in range(best_at - RISE_SAMPLES - 3, peak_at):
        foot_g = min(foot_g, sharp_g(totals, last, direction))
    half_g = (peak_g + foot_g) / 2
    last = peak_at
    while sharp_g(totals, last - 1, direction) > half_g:
        last -= 1
    before, after = sharp_g(totals, last - 1, direction) - half_g, sharp_g(totals, last, direction) - half_g
    return last - 1 + crossing_fraction(before, after) - (SHARP_SAMPLES - 1) / 2


@kernel
def _axial_g(state: Shank, last: int) -> float:
    return dot(mean_g(state.totals, last, SMOOTH_SAMPLES), load(state.up))


@kernel
def _watch_stance(state: Shank, now: int, footfall: Footfall) -> int:
    if not RINGING_SAMPLES - 6 <= now - state.landed_at <= LONGEST_RUNNING_STANCE_SAMPLES:
        return NOTHING
    smooth_g = mean_g(state.totals, now, SMOOTH_SAMPLES)
    axial_g = dot(smooth_g, load(state.up))
    state.hump_g = max(state.hump_g, axial_g)
    unloaded = axial_g < max(UNLOADED_G, state.hump_g - UNLOADING_G)
    if unloaded and axial_g < state.trough_g and dot(smooth_g, load(state.brake)) > 0.5 * state.sway_g:
        state.trough_g, state.trough_at = axial_g, now
    if state.trough_g == math.inf or now - state.trough_at < TROUGH_WAIT_SAMPLES:
        return NOTHING
    last = state.trough_at
    if state.trough_g < FREE_FALL_G:
        while last > state.landed_at and _axial_g(state, last - 1) < FREE_FALL_G:
            last -= 1
        off = (
            last
            - 1
            + crossing_fraction(_axial_g(state, last - 1) - FREE_FALL_G, _axial_g(state, last) - FREE_FALL_G)
        )
    else:
        off = last + vertex_offset(_axial_g(state, last - 1), state.trough_g, _axial_g(state, last + 1))
    state.phase = PUSH
    return _finish(footfall, (off - (SMOOTH_SAMPLES - 1) / 2) * PERIOD_S, True, False)


@kernel
def _finish_at_swing(state: Shank, now: int, footfall: Footfall) -> int:
    swing_s = (now - SLOW_SAMPLES / 2) * PERIOD_S
    if now - SLOW_SAMPLES // 2 - state.landed_at < WALKING_SAMPLES:
        return _finish(footfall, footfall.touch_down_s + 0.62 * (swing_s - footfall.touch_down_s), True, True)
    steepest_at, steepest_g = now, math.inf
    for last in range(now - SLOW_SAMPLES, now):
        rise = rise_g(state.totals, last, load(state.brake))
        if rise < steepest_g:
            steepest_at, steepest_g = last, rise
    return _finish(footfall, (steepest_at - 4) * PERIOD_S, False, False)


@kernel
def _finish(footfall: Footfall, toe_off_s: float, running: bool, modelled: bool) -> int:
    footfall.toe_off_s, footfall.running, footfall.toe_off_modelled = toe_off_s, running, modelled
    footfall.strike_angle_deg = footfall.pronation_deg = math.nan
    return STANCE_DONE
