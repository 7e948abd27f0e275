"""Foot contacts from the pitch rate of a gyroscope on the shoe.

The toes rise through the swing. The zero crossing that ends it opens the search for exactly one contact, so
ringing cannot add another. A walking foot leaves the ground at the next trough of pitch rate (Falbriard
2018). Departure: a running toe-off is timed from the heel's rise, because that trough is too flat to time at
low speed.
"""

import math

from ..filters import crossing_fraction, vertex_offset
from ..history import PERIOD_S, WRAP, History
from ..jit import kernel
from ..vectors import dot, load, norm, normalised, row
from .foot_angles import measure_angles
from .foot_axes import FootAxes
from .foot_landing import Landing, begin_landing, touch_down_s
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, Footfall
from .traces import Trace

SWING, LANDING, STANCE = 0, 1, 2

SMALLEST_SWING_DEG = 15.0
SHORTEST_SWING_S, LONGEST_SWING_S = 0.1, 0.8
SMALLEST_SWING_G = 1.65  # a sensor that is only turned in the hand does not reach this
SHORTEST_STRIDE_S = 0.4
TURNING_DPS = 60.0  # anything slower may be a shift of weight, or the gyroscope's bias

EARLIEST_FLAT_S, LONGEST_SLAP_S = 0.075, 0.25
FLAT_REACH = 3  # samples either side, so that ringing does not pass for lying flat
HEEL_RISE_DEG, HEEL_RISE_TO_TOE_OFF_S = 30.0, 0.029  # fitted to force-plate times (Hamner and Delp 2013)
SMALLEST_HEEL_RISE_DEG = 10.0
LONGEST_RUNNING_STANCE_S, LONGEST_STANCE_S = 0.46, 1.6


class GyroFoot:
    phase: int
    pitch_dps: Trace
    swing_deg: float
    swing_samples: int
    swing_g: float
    swing_dps: float
    landing: Landing
    trough: int  # of pitch rate in the push-off
    trough_dps: float
    down_s: float
    flat: int  # the stillest sample of the stance so far
    flat_dps: float
    heel_deg: float  # risen since then
    heel_risen_s: float


@kernel
def restart_gyro_foot(state: GyroFoot) -> None:
    state.phase = SWING
    state.swing_deg = state.swing_g = 0.0
    state.swing_samples = 0


@kernel
def update_gyro_foot(state: GyroFoot, axes: FootAxes, history: History, footfall: Footfall) -> int:
    now = history.newest
    pitch_dps = dot(row(history.gyr_dps, now & WRAP), normalised(load(axes.right)))
    state.pitch_dps[now & WRAP] = pitch_dps
    swung = _ends_swing(state, history, pitch_dps)
    if state.phase == STANCE:
        return STANCE_DONE if _ends_stance(state, axes, history, footfall) else NOTHING
    if state.phase == SWING and swung and axes.in_gait and now * PERIOD_S > state.down_s + SHORTEST_STRIDE_S:
        state.phase = LANDING
        begin_landing(state.landing, history, state.swing_dps)
    if state.phase != LANDING:
        return NOTHING
    down_s = touch_down_s(state.landing, history, state.pitch_dps)
    if math.isnan(down_s):
        return NOTHING
    state.phase = STANCE
    state.down_s = footfall.touch_down_s = down_s
    state.flat, state.flat_dps = now, math.inf
    state.heel_deg = state.trough_dps = 0.0
    state.heel_risen_s = math.inf
    return TOUCH_DOWN


@kernel
def _ends_swing(state: GyroFoot, history: History, pitch_dps: float) -> bool:
    if pitch_dps > 0:
        state.swing_dps = max(state.swing_dps, pitch_dps) if state.swing_deg > 0 else pitch_dps
        state.swing_deg += pitch_dps * PERIOD_S
        state.swing_g = max(state.swing_g, norm(row(history.acc_g, history.newest & WRAP)))
        state.swing_samples += pitch_dps > TURNING_DPS
        return False
    swung = (
        state.swing_deg > SMALLEST_SWING_DEG
        and state.swing_g > SMALLEST_SWING_G
        and SHORTEST_SWING_S < state.swing_samples * PERIOD_S < LONGEST_SWING_S
    )
    state.swing_deg = state.swing_g = 0.0
    state.swing_samples = 0
    return swung


@kernel
def _follow_heel(state: GyroFoot, now: int) -> None:
    """The foot is flat when it pitches least. From then on, toes-down pitch is the heel rising."""
    stance_s, pitch_dps = now * PERIOD_S - state.down_s, state.pitch_dps[now & WRAP]
    unrest_dps = 0.0
    for index in range(now - 2 * FLAT_REACH, now + 1):
        unrest_dps += abs(state.pitch_dps[index & WRAP])
    settling = state.heel_deg < (HEEL_RISE_DEG if stance_s < LONGEST_SLAP_S else SMALLEST_HEEL_RISE_DEG)
    if stance_s < EARLIEST_FLAT_S or (settling and unrest_dps < state.flat_dps):
        state.flat, state.flat_dps = now - FLAT_REACH, unrest_dps
        state.heel_deg = state.trough_dps = 0.0
        return
    short_deg = state.heel_deg - HEEL_RISE_DEG
    state.heel_deg -= pitch_dps * PERIOD_S
    if short_deg < 0 <= state.heel_deg - HEEL_RISE_DEG:
        fraction = crossing_fraction(short_deg, state.heel_deg - HEEL_RISE_DEG)
        state.heel_risen_s = (now - 0.5 + fraction) * PERIOD_S
    if pitch_dps < state.trough_dps:
        state.trough, state.trough_dps = now, pitch_dps


@kernel
def _ends_stance(state: GyroFoot, axes: FootAxes, history: History, footfall: Footfall) -> bool:
    now = history.newest
    now_s, pitch_dps = now * PERIOD_S, state.pitch_dps[now & WRAP]
    _follow_heel(state, now)
    off_s = state.heel_risen_s + HEEL_RISE_TO_TOE_OFF_S
    if off_s - state.down_s < LONGEST_RUNNING_STANCE_S:
        if now_s < off_s:
            return False
    elif pitch_dps > 0 and state.heel_deg > SMALLEST_HEEL_RISE_DEG and state.trough_dps < -TURNING_DPS:
        # A walking foot pushes longest, and leaves the ground as it turns fastest.
        before_dps = state.pitch_dps[(state.trough - 1) & WRAP]
        after_dps = state.pitch_dps[(state.trough + 1) & WRAP]
        off_s = (state.trough + vertex_offset(before_dps, state.trough_dps, after_dps)) * PERIOD_S
    elif now_s - state.down_s > LONGEST_STANCE_S or state.swing_deg > SMALLEST_SWING_DEG:
        off_s = math.nan
    else:
        return False
    state.phase = SWING
    footfall.toe_off_s = off_s
    footfall.toe_off_modelled = False
    footfall.running = off_s - state.down_s < LONGEST_RUNNING_STANCE_S
    measure_angles(history, normalised(load(axes.right)), load(axes.up), state.flat, footfall)
    return True
