"""When the foot touched down, once a gyroscope has seen its swing end.

Where the shoe feels a sharp shock, its onset is touch-down. Slow or filtered sensors and soft landings show
none. Then, as in Falbriard 2018, touch-down lies near the trough of pitch rate. Departures: we time the steep
fall into that trough, and allow for the strike, because a heel lands early in that fall and a forefoot ends
it.
"""

import math

from ..filters import crossing_fraction
from ..history import GRID_HZ, PERIOD_S, WRAP, History
from ..jit import kernel
from ..state import Floats
from .shock import bend_g, shock_onset_s
from .traces import smoothed

REACH = 2  # samples either side, over which pitch rate is smoothed
LONGEST_LANDING = int(0.12 * GRID_HZ)
SHOCK_LEAD = 6  # samples by which a shock may come before the swing ends
SHOCK_SAMPLES = 3  # from its onset, in which its sharpness is read
# Between these the two times are blended: a switch from one to the other would add jitter to stride times.
BLUNT_SHOCK_G, SHARP_SHOCK_G = 2.0, 4.0

RECOVERY_DPS = 60.0
TROUGH_SHARE = 0.25  # of the swing's fastest pitch, short of which a trough may be a wobble in the air
SLAP_SAMPLES = 6  # after the trough, in which a heel strike goes on turning and a forefoot strike has stopped
# From halfway down the fall to touch-down, fitted to force-plate times (Hamner and Delp 2013).
FOREFOOT_LAG_S, HEEL_LAG_S, HEEL_SLAP_DEG = 0.026, -0.002, 9.0


class Landing:
    swing_end: int
    shock_s: float
    sharpness: float  # of that shock, from zero to one
    trough: int
    trough_dps: float
    deep_dps: float


@kernel
def begin_landing(state: Landing, history: History, swing_dps: float) -> None:
    state.swing_end = state.trough = history.newest
    state.shock_s = shock_onset_s(history, history.newest - SHOCK_LEAD, history.newest)
    state.sharpness = state.trough_dps = 0.0
    state.deep_dps = -TROUGH_SHARE * swing_dps


@kernel
def touch_down_s(state: Landing, history: History, pitch_dps: Floats) -> float:
    """Call once per sample. NaN until it is known."""
    now = history.newest
    if math.isnan(state.shock_s):
        state.shock_s = shock_onset_s(history, now, now)
    if not math.isnan(state.shock_s):
        onset = int(state.shock_s * GRID_HZ) + 1
        for index in range(onset, min(onset + SHOCK_SAMPLES, now + 1)):
            sharpness = (bend_g(history, index) - BLUNT_SHOCK_G) / (SHARP_SHOCK_G - BLUNT_SHOCK_G)
            state.sharpness = max(state.sharpness, sharpness)
        if state.sharpness >= 1:
            return state.shock_s

    rate_dps = smoothed(pitch_dps, now - REACH, REACH)
    if rate_dps < state.trough_dps:
        state.trough, state.trough_dps = now - REACH, rate_dps
    turned = state.trough_dps < state.deep_dps and rate_dps > state.trough_dps + RECOVERY_DPS
    if not ((turned and now >= state.trough + SLAP_SAMPLES) or now >= state.swing_end + LONGEST_LANDING):
        return math.nan
    slap_s = _slap_s(state, pitch_dps, now)
    return slap_s + state.sharpness * (state.shock_s - slap_s) if state.sharpness > 0 else slap_s


@kernel
def _slap_s(state: Landing, pitch_dps: Floats, now: int) -> float:
    if now < state.trough + SLAP_SAMPLES or state.trough_dps > -RECOVERY_DPS:
        return state.swing_end * PERIOD_S  # the foot was set down with no slap to time
    slap_deg = 0.0
    for index in range(state.trough + 1, state.trough + SLAP_SAMPLES + 1):
        slap_deg -= pitch_dps[index & WRAP] * PERIOD_S
    heel = min(max(slap_deg / HEEL_SLAP_DEG, 0.0), 1.0)
    index, before_dps, after_dps = state.trough, state.trough_dps / 2, 0.0
    while before_dps <= 0 and index >= state.swing_end - REACH:
        index -= 1
        before_dps, after_dps = smoothed(pitch_dps, index, REACH) - state.trough_dps / 2, before_dps
    halfway = index + (crossing_fraction(before_dps, after_dps) if before_dps > 0 else 0.0)
    return halfway * PERIOD_S + FOREFOOT_LAG_S + heel * (HEEL_LAG_S - FOREFOOT_LAG_S)
