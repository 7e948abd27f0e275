"""The stride time and the gait, from an accelerometer worn anywhere and at any angle.

Method: whatever part of the body carries the sensor, its motion repeats once a stride, bounces along gravity twice in
that time, and sways across it once. Up to five times a second, the last three seconds are blurred and autocorrelated
over all three axes. Each peak is a possible stride, and the one with the most bounce and sway wins. That settles the
octave: over one step or two strides the motion may repeat as well, but it does not bounce twice.

Motion that does not repeat, or repeats with little bounce, is no gait: so go cycling, rowing and vehicles. Nor is
jumping, which rises higher than running and does not sway. A logistic model tells running from walking, by the stride
time and by whether the body is still falling just before a landing.

Parameters: the constants below are our own choices, with a wide margin on the recordings of docs/accuracy.md.
`python -m benchmarks.fit rhythm` refits `RUNNING_ODDS`.
"""

import math
from typing import Annotated, NamedTuple

from .filters import vertex_offset
from .history import GRID_HZ, WRAP, History
from .jit import kernel, summing_kernel
from .state import Floats32, Vector
from .vectors import Triple, add_scaled, dot, load, normalised, row, scaled, store

NEITHER, WALKING, RUNNING = 0, 1, 2

# The blurred signal
BIN_SAMPLES = 8  # 25 Hz
BLUR_SAMPLES = 11  # To either side. It removes impacts, whose ringing differs from stride to stride.
BINS_PER_LOOK = 5
BIN_S, LOOK_SAMPLES = BIN_SAMPLES / GRID_HZ, BINS_PER_LOOK * BIN_SAMPLES
STILL_G = 0.06  # Bins this close to one another show standing.

# Finding the stride
SHORTEST_LAG, LONGEST_LAG = 10, 45  # Bins: from 300 steps/min down to 67.
COMPARED_BINS = 32
FEWEST_COMPARED_BINS = 11  # While little has been seen: a step of a slow run.
BINS = LONGEST_LAG + 1 + COMPARED_BINS
LIKENESS_TO_START = 0.7  # How closely a new stride time must repeat,
LIKENESS_TO_HOLD = 0.35  # and one that is being followed.
SAME_STRIDE = 0.15  # A stride time within this share of the last is the same rhythm.
MOST_HEAVE = 1.5  # Over the bounce or the sway. With more, the period is a step and no stride.
SWAY_WEIGHT = 0.3  # Of the sway's power against the bounce's. Only on a leg does the sway decide.
MEMORY = 0.7  # The share of each smoothed figure that is kept at each look.
MISSES_TO_VOUCH = 2  # Detectors may lean on a gait until more looks than this have found no stride.
PATIENCE_LOOKS = 10  # A gait is carried through this many looks that find no stride.
STEADY_FINDS, STEADY_LIKENESS = 8, 0.8  # After this many finds in a row, with a likeness above this,
STEADY_LOOKS = 3  # one look in this many searches.

# Telling gait from other motion
HEIGHT_TO_START_M = 0.018  # Of the bounce. A walker rises and falls by 3 cm or more, and a cyclist by 1 cm.
HEIGHT_TO_HOLD_M = 0.011  # A hand may damp it for a while.
FAINTEST_BOUNCE_G = 0.08  # However slow the steps. A stroll gives 0.18 g at the chest.
CLEAR_BOUNCE_G = 0.28  # The faintest jog gives 0.4 g. A bounce that is fainter than this
LEAST_BOUNCE_SHARE = 0.35  # must be this share of the RMS of all the motion.
LEG_SWAY_G = 0.6  # With this much sway no bounce is needed, since a shank's swing can cancel it,
LEG_SWAY_SHARE = 0.8  # provided that it is also this share of the heave.
LOOKS_TO_START = 3  # In a row, since a rough road may repeat by chance,
SURE_MOTION_G = 0.6  # unless the RMS of the motion is above this.
LEAST_OVERTONE_SHARE = 0.3  # Of the RMS, above the stride rate. A pedalling leg goes round more smoothly.
JUMP_HEIGHT_M = 0.125  # The trunk of a runner rises and falls by 6 to 12 cm.
QUICKEST_JUMP_S = 0.4  # Few run more slowly than this, 150 steps/min, and few jump faster.
JUMP_SWAY_SHARE = 0.14  # Of the bounce. An arm may rise as far as a jumper, but it sways far more.
JUMP_SWAY_SHARE_TO_HOLD = 0.25

# Telling running from walking
AFTER_TROUGH = 0.095  # Unloading is read this many strides after the trough, just before the landing.
LEAST_UNLOADING, MOST_UNLOADING = -0.15, 0.6  # Beyond these, it says no more about the gait.
ODDS_MEMORY = 0.8
MOST_ODDS = 4.0  # One look counts for no more, so that a change of gait is soon followed.
SURE_ODDS = 0.5  # The log odds that it takes to change from one to the other.


class RunningOdds(NamedTuple):
    """The log odds of running rather than walking are a constant plus these multiples of a stride's figures."""

    constant: float = 48.5
    per_stride_s: float = -59.5
    per_unloading: float = 10.2


RUNNING_ODDS = RunningOdds()
_CONSTANT, _PER_STRIDE_S, _PER_UNLOADING = RUNNING_ODDS


class StrideShape:
    """The latest motion, taken as one stride of a certain length."""

    stride_s: float
    likeness: float  # 1 when the motion repeats exactly, and about 0 when it does not at all
    mean_g: Vector
    bounce_g: float  # the amplitude along the mean, at the step rate
    heave_g: float  # along it, at the stride rate
    sway_g: float  # across it, at the stride rate
    motion_g: float  # the RMS of everything but the mean
    peak_turns: float  # how many strides ago the bounce was at a peak
    unloading: float  # the share of the mean that is still missing just before a landing


class Rhythm:
    """The gait lasts through a gap until the signal says otherwise. The smoothed figures last through stops too."""

    gait: int
    jumping: bool
    confirmed: bool  # the latest look found the stride; otherwise the gait is only being carried
    stride_s: float  # zero until the first gait
    bounce_g: float
    sway_g: float
    odds: float  # of running rather than walking, as a logarithm
    looks: int  # that have followed this stride time
    finds: int  # looks in a row that found a stride
    misses: int  # looks since the last that did
    searched: int  # the sample of the latest look that searched for a stride
    trial: StrideShape
    shape: StrideShape  # the latest that was found
    bins_g: Annotated[Floats32, (3 * BINS,)]  # x, y and z of each bin, newest first
    centred_g: Annotated[Floats32, (3 * BINS,)]  # the same, less their mean


@kernel
def follow_rhythm(state: Rhythm, history: History) -> None:
    """Call once per grid sample. It sees gaps for itself."""
    if history.newest % LOOK_SAMPLES == 0:
        look(state, history)


@kernel
def vouches(state: Rhythm) -> bool:
    """Whether there is gait that was seen just now, or just before a gap."""
    return state.gait != NEITHER and state.misses <= MISSES_TO_VOUCH


@kernel
def look(state: Rhythm, history: History) -> None:
    _add_bins(state, history)
    # A steady rhythm is searched for less often, which saves much of the tracker's work.
    steady = state.finds > STEADY_FINDS and state.shape.likeness > STEADY_LIKENESS
    if steady and history.newest % (STEADY_LOOKS * LOOK_SAMPLES) and history.unbroken_from < state.searched:
        return
    state.searched = history.newest
    held = min((history.newest - history.unbroken_from - 2 * BLUR_SAMPLES) // BIN_SAMPLES + 1, BINS)
    moving = _moving_bins(state.bins_g, held)
    state.finds = state.finds + 1 if _find_stride(state, moving) else 0
    sure = state.finds >= LOOKS_TO_START or state.gait != NEITHER or state.shape.motion_g > SURE_MOTION_G
    state.confirmed = state.finds > 0 and sure
    if state.confirmed:
        _follow(state, state.shape)
    elif held > state.stride_s / BIN_S + FEWEST_COMPARED_BINS + 1:
        state.misses += 1
        if state.misses > PATIENCE_LOOKS or moving == 0:
            state.gait, state.jumping = NEITHER, False


@kernel
def _add_bins(state: Rhythm, history: History) -> None:
    bins_g = state.bins_g
    for at in range(3 * (BINS - BINS_PER_LOOK) - 1, -1, -1):
        bins_g[at + 3 * BINS_PER_LOOK] = bins_g[at]
    for age in range(BINS_PER_LOOK):
        centre, total_g = history.newest - BLUR_SAMPLES - age * BIN_SAMPLES, (0.0, 0.0, 0.0)
        for away in range(-BLUR_SAMPLES, BLUR_SAMPLES + 1):
            weight = (BLUR_SAMPLES + 1 - abs(away)) / (BLUR_SAMPLES + 1) ** 2
            total_g = add_scaled(total_g, row(history.acc_g, (centre + away) & WRAP), weight)
        bins_g[3 * age], bins_g[3 * age + 1], bins_g[3 * age + 2] = total_g


@kernel
def _bin(bins_g: Floats32, age: int) -> Triple:
    return float(bins_g[3 * age]), float(bins_g[3 * age + 1]), float(bins_g[3 * age + 2])


@kernel
def _mean_g(bins_g: Floats32, bins: int) -> Triple:
    total_g = (0.0, 0.0, 0.0)
    for age in range(bins):
        total_g = add_scaled(total_g, _bin(bins_g, age), 1.0)
    return scaled(total_g, 1 / bins)


@kernel
def _moving_bins(bins_g: Floats32, held: int) -> int:
    """Leave out the standing before a start, which would hide that the first strides repeat."""
    for age in range(held - 1, -1, -1):
        change_g = add_scaled(_bin(bins_g, age), _bin(bins_g, held - 1), -1.0)
        if dot(change_g, change_g) > STILL_G**2:
            return age + 1
    return 0


@kernel
def _find_stride(state: Rhythm, bins: int) -> bool:
    """Put the best stride in `state.shape`, if there is one."""
    if bins <= SHORTEST_LAG + FEWEST_COMPARED_BINS:
        return False
    centre_g = _mean_g(state.bins_g, bins)
    for age in range(bins):
        for axis in range(3):
            state.centred_g[3 * age + axis] = state.bins_g[3 * age + axis] - centre_g[axis]

    best_lag = best_likeness = best_power = 0.0
    before = at = 1.0
    for lag in range(SHORTEST_LAG - 1, min(LONGEST_LAG + 1, bins - FEWEST_COMPARED_BINS) + 1):
        after = likeness(state.centred_g, lag, min(COMPARED_BINS, bins - lag))
        if lag > SHORTEST_LAG and before < at >= after and at > 0:
            offset = vertex_offset(before, at, after)
            summit, height = lag - 1 + offset, min(at + offset * (after - before) / 4, 1.0)
            followed = state.gait != NEITHER and abs(summit * BIN_S / state.stride_s - 1) < SAME_STRIDE
            if height > (LIKENESS_TO_HOLD if followed else LIKENESS_TO_START):
                trial = state.trial
                measure_shape(trial, state.bins_g, summit)
                power = height * _power_g2(trial)
                if power > best_power and _is_stride(trial, followed):
                    best_lag, best_likeness, best_power = summit, height, power
        before, at = at, after
    if best_power == 0:
        return False
    measure_shape(state.shape, state.bins_g, best_lag)
    measure_unloading(state.shape, state.bins_g)
    state.shape.likeness = best_likeness
    return True


@summing_kernel
def likeness(centred_g: Floats32, lag: int, bins: int) -> float:
    """A correlation with `lag` bins before, which also falls when the two stretches differ in size."""
    products = squares = centred_g[0] - centred_g[0]  # single precision, for twice as many numbers at a time
    offset = max(3 * lag, 0)  # an index known not to be negative lets the loop use vector instructions
    for at in range(3 * bins):
        now, then = centred_g[at], centred_g[at + offset]
        products += now * then
        squares += now * now + then * then
    return float(2 * products / squares)


@kernel
def measure_shape(shape: StrideShape, bins_g: Floats32, lag: float) -> None:
    """Take the latest `lag` bins as one stride. `unloading` is left to `measure_unloading`."""
    bins = round(lag)
    mean_g = _mean_g(bins_g, bins)
    up = normalised(mean_g)
    turn = complex(math.cos(2 * math.pi / lag), math.sin(2 * math.pi / lag))
    phasor, bounce_g, squares = 1 + 0j, 0j, 0.0
    cos_g = sin_g = (0.0, 0.0, 0.0)
    for age in range(bins):
        motion_g = add_scaled(_bin(bins_g, age), mean_g, -1.0)
        squares += dot(motion_g, motion_g)
        cos_g, sin_g = add_scaled(cos_g, motion_g, phasor.real), add_scaled(sin_g, motion_g, phasor.imag)
        bounce_g += phasor * phasor * dot(motion_g, up)
        phasor *= turn
    heave_g2 = dot(cos_g, up) ** 2 + dot(sin_g, up) ** 2
    store(shape.mean_g, mean_g)
    shape.stride_s, shape.motion_g = lag * BIN_S, math.sqrt(squares / bins)
    shape.heave_g = 2 / bins * math.sqrt(heave_g2)
    shape.sway_g = 2 / bins * math.sqrt(max(dot(cos_g, cos_g) + dot(sin_g, sin_g) - heave_g2, 0.0))
    shape.bounce_g = 2 / bins * math.sqrt(bounce_g.real**2 + bounce_g.imag**2)
    shape.peak_turns = math.atan2(bounce_g.imag, bounce_g.real) / (4 * math.pi)


@kernel
def measure_unloading(shape: StrideShape, bins_g: Floats32) -> None:
    """A runner falls until the foot lands. A walker sinks in mid-step, and is borne up again before the heel strikes.

    On a limb, that shows in the gentler of the two steps, since the other is lost in the limb's own swing and impact.
    """
    one, other = shape.peak_turns + 0.25, shape.peak_turns + 0.75  # the bounce's troughs
    trough = one if _lift(shape, bins_g, one) > _lift(shape, bins_g, other) else other
    unloading = -_lift(shape, bins_g, trough - AFTER_TROUGH)
    shape.unloading = min(max(unloading, LEAST_UNLOADING), MOST_UNLOADING)


@kernel
def _lift(shape: StrideShape, bins_g: Floats32, turns: float) -> float:
    """Acceleration along the mean and beyond it, as a share of it, this many strides ago or a whole stride less."""
    age, mean_g = (turns - math.floor(turns)) * shape.stride_s / BIN_S, load(shape.mean_g)
    newer, older = dot(_bin(bins_g, int(age)), mean_g), dot(_bin(bins_g, int(age) + 1), mean_g)
    return (newer + (age - int(age)) * (older - newer)) / dot(mean_g, mean_g) - 1


@kernel
def _is_stride(shape: StrideShape, followed: bool) -> bool:
    if shape.heave_g > MOST_HEAVE * max(shape.bounce_g, shape.sway_g):
        return False  # it is one step
    overtones_g2 = shape.motion_g**2 - (shape.heave_g**2 + shape.sway_g**2) / 2
    if overtones_g2 < (LEAST_OVERTONE_SHARE * shape.motion_g) ** 2:
        return False
    if _is_leg(shape):
        return True
    least_g = min(max(LEAST_BOUNCE_SHARE * shape.motion_g, FAINTEST_BOUNCE_G), CLEAR_BOUNCE_G)
    least_m = HEIGHT_TO_HOLD_M if followed else HEIGHT_TO_START_M
    return shape.bounce_g > least_g and _height_m(shape.bounce_g, shape.stride_s) > least_m


@kernel
def _height_m(bounce_g: float, stride_s: float) -> float:
    """From the lowest point of the bounce to the highest."""
    return 2 * 9.80665 * bounce_g * (stride_s / (4 * math.pi)) ** 2


@kernel
def _is_leg(shape: StrideShape) -> bool:
    return shape.sway_g > max(LEG_SWAY_G, LEG_SWAY_SHARE * shape.heave_g)


@kernel
def _power_g2(shape: StrideShape) -> float:
    """A leg's heave counts too. Otherwise two strides would win, with that heave as their bounce."""
    return shape.bounce_g**2 + SWAY_WEIGHT * shape.sway_g**2 + (shape.heave_g**2 if _is_leg(shape) else 0.0)


@kernel
def _follow(state: Rhythm, shape: StrideShape) -> None:
    known = state.gait != NEITHER or state.jumping
    same = known and abs(shape.stride_s / state.stride_s - 1) < SAME_STRIDE
    state.looks = state.looks + 1 if same else 1
    odds = _CONSTANT + _PER_STRIDE_S * shape.stride_s + _PER_UNLOADING * shape.unloading
    odds = min(max(odds, -MOST_ODDS), MOST_ODDS)
    state.odds += max(1 - ODDS_MEMORY, 1 / state.looks) * (odds - state.odds)
    gain = max(1 - MEMORY, 1 / state.looks)
    state.stride_s += gain * (shape.stride_s - state.stride_s)
    state.bounce_g += gain * (shape.bounce_g - state.bounce_g)
    state.sway_g += gain * (shape.sway_g - state.sway_g)
    state.misses = 0

    height_m = _height_m(state.bounce_g, state.stride_s)
    most_sway_g = (JUMP_SWAY_SHARE_TO_HOLD if state.jumping else JUMP_SWAY_SHARE) * state.bounce_g
    state.jumping = (
        height_m > JUMP_HEIGHT_M and state.stride_s > 2 * QUICKEST_JUMP_S and state.sway_g < most_sway_g
    )
    if state.jumping:
        state.gait = NEITHER
    elif state.gait == NEITHER or abs(state.odds) > SURE_ODDS:
        state.gait = RUNNING if state.odds > 0 else WALKING
