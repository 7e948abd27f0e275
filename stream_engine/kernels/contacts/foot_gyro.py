"""Foot contacts from the pitch rate of a gyroscope on the shoe.

The toes rise through the swing. The zero crossing that ends it opens the search for exactly one contact, so
ringing cannot add another. As in Falbriard 2018, touch-down lies near the trough of pitch rate that follows.
Departures: the shock's onset is used where the sensor shows one, and a running toe-off is timed from the
heel's rise, because the second trough is too flat to time at low speed.
"""

import math

from ..filters import crossing_fraction, vertex_offset
from ..history import GRID_HZ, PERIOD_S, WRAP, History
from ..jit import kernel
from ..vectors import dot, load, norm, normalised, row
from .foot_angles import measure_angles
from .foot_axes import FootAxes
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, Footfall
from .shock import shock_onset_s
from .traces import Trace, smoothed

SWING, LANDING, STANCE = 0, 1, 2

SMALLEST_SWING_DEG = 15.0
SHORTEST_SWING_S, LONGEST_SWING_S = 0.1, 0.8
SMALLEST_SWING_G = 1.4  # a foot that is only tilted does not reach this
SHORTEST_STRIDE_S = 0.4

REACH = 2  # samples either side, over which pitch rate is smoothed
SHOCK_LEAD = 6  # samples by which a shock may come before the zero crossing
LONGEST_LANDING = int(0.13 * GRID_HZ)
SLAP_SAMPLES = 6  # after the trough, in which a heel strike goes on turning and a forefoot strike has stopped
RECOVERY_DPS = 60.0
HEEL_LEAD_S = 0.021  # from a heel strike to the trough; a forefoot strike has none
FOREFOOT_SLAP_DEG, HEEL_SLAP_DEG = 3.0, 7.0

EARLIEST_FLAT = int(0.06 * GRID_HZ)
HEEL_RISE_DEG, HEEL_RISE_TO_TOE_OFF_S = 30.0, 0.032  # fitted to force-plate times (Hamner and Delp 2013)
SMALLEST_HEEL_RISE_DEG = 10.0
LONGEST_RUNNING_STANCE_S, LONGEST_STANCE_S = 0.46, 1.6


class GyroFoot:
    phase: int
    pitch_dps: Trace
    swing_deg: float
    swing_samples: int
    swing_g: float
    swing_end: int
    trough: int  # of pitch rate: in the landing, then in the push-off
    trough_dps: float
    down_s: float
    flat: int  # the stillest sample of the stance so far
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
        state.swing_end = state.trough = now
        state.trough_dps = 0.0
    if state.phase != LANDING:
        return NOTHING
    down_s = _touch_down_s(state, history)
    if math.isnan(down_s):
        return NOTHING
    state.phase = STANCE
    state.down_s = footfall.touch_down_s = down_s
    state.flat = now
    state.heel_deg = state.trough_dps = 0.0
    state.heel_risen_s = math.inf
    return TOUCH_DOWN


@kernel
def _ends_swing(state: GyroFoot, history: History, pitch_dps: float) -> bool:
    if pitch_dps > 0:
        state.swing_deg += pitch_dps * PERIOD_S
        state.swing_g = max(state.swing_g, norm(row(history.acc_g, history.newest & WRAP)))
        # Creeping at the gyroscope's bias, while the runner stands, is no part of a swing.
        state.swing_samples += pitch_dps > RECOVERY_DPS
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
def _touch_down_s(state: GyroFoot, history: History) -> float:
    """NaN until it is known."""
    now = history.newest
    shock_s = shock_onset_s(history, now - SHOCK_LEAD if now == state.swing_end else now, now)
    if not math.isnan(shock_s):
        return shock_s
    pitch_dps = smoothed(state.pitch_dps, now - REACH, REACH)
    if pitch_dps < state.trough_dps:
        state.trough, state.trough_dps = now - REACH, pitch_dps
    turned = pitch_dps > state.trough_dps + RECOVERY_DPS and state.trough_dps < 0
    if not ((turned and now >= state.trough + SLAP_SAMPLES) or now >= state.swing_end + LONGEST_LANDING):
        return math.nan
    if now < state.trough + SLAP_SAMPLES or state.trough_dps > -RECOVERY_DPS:
        return state.swing_end * PERIOD_S  # the foot was set down with no slap to time
    before_dps = smoothed(state.pitch_dps, state.trough - 1, REACH)
    after_dps = smoothed(state.pitch_dps, state.trough + 1, REACH)
    trough_s = (state.trough + vertex_offset(before_dps, state.trough_dps, after_dps)) * PERIOD_S
    slap_deg = 0.0
    for index in range(state.trough + 1, state.trough + SLAP_SAMPLES + 1):
        slap_deg -= state.pitch_dps[index & WRAP] * PERIOD_S
    heel = (slap_deg - FOREFOOT_SLAP_DEG) / (HEEL_SLAP_DEG - FOREFOOT_SLAP_DEG)
    return trough_s - HEEL_LEAD_S * min(max(heel, 0.0), 1.0)


@kernel
def _ends_stance(state: GyroFoot, axes: FootAxes, history: History, footfall: Footfall) -> bool:
    now = history.newest
    now_s, pitch_dps = now * PERIOD_S, state.pitch_dps[now & WRAP]
    stiller = axes.unrest_g[now & WRAP] < axes.unrest_g[state.flat & WRAP]
    if now < state.down_s * GRID_HZ + EARLIEST_FLAT or (stiller and state.heel_deg < HEEL_RISE_DEG):
        state.flat = now
        state.heel_deg = state.trough_dps = 0.0
    else:
        short_deg = state.heel_deg - HEEL_RISE_DEG
        state.heel_deg -= pitch_dps * PERIOD_S
        if short_deg < 0 <= state.heel_deg - HEEL_RISE_DEG:
            fraction = crossing_fraction(short_deg, state.heel_deg - HEEL_RISE_DEG)
            state.heel_risen_s = (now - 0.5 + fraction) * PERIOD_S
        if pitch_dps < state.trough_dps:
            state.trough, state.trough_dps = now, pitch_dps

    off_s = state.heel_risen_s + HEEL_RISE_TO_TOE_OFF_S
    if off_s - state.down_s < LONGEST_RUNNING_STANCE_S:
        if now_s < off_s:
            return False
    elif pitch_dps > 0 and state.heel_deg > SMALLEST_HEEL_RISE_DEG and state.trough_dps < -RECOVERY_DPS:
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
