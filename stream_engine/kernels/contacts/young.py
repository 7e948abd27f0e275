"""The published foot rule (Young 2022), kept for comparison with the default.

Touch-down is a zero crossing of the gradient of vertical acceleration, a peak, above a threshold that follows
the recent maxima. Toe-off is the inverse peak within the next 500 ms.

The paper leaves the rest open, so these are ours: the filter, the threshold's share and memory, the dead
time, and taking vertical to be the mean acceleration instead of a named axis. It gives no angles.
"""

import math

from ..filters import Biquad, biquad, low_pass, low_pass_delay_s, settle, vertex_offset
from ..history import PERIOD_S, WRAP, History
from ..jit import kernel
from ..state import Vector
from ..vectors import add_scaled, dot, load, normalised, row, store
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, Footfall

CUTOFF_HZ = 20.0
LOW_PASS, DELAY_S = low_pass(CUTOFF_HZ), low_pass_delay_s(CUTOFF_HZ)
MEAN_MEMORY_S = 3.0
THRESHOLD_SHARE, MAXIMUM_MEMORY_S = 0.75, 4.0
SMALLEST_PEAK_G = 1.8
SEARCH_S = 0.5  # for toe-off, and the dead time for touch-down
RINGING_S = 0.15  # troughs before this belong to the impact
LONGEST_RUNNING_STRIDE_S = 0.88


class Young:
    samples: int
    mean_g: Vector
    filter: Biquad
    before_g: float
    last_g: float
    maximum_g: float
    in_stance: bool
    down_s: float
    stride_s: float
    trough_g: float
    trough_s: float


@kernel
def restart_young(state: Young) -> None:
    state.in_stance = False


@kernel
def update_young(state: Young, history: History, footfall: Footfall) -> int:
    now = history.newest
    acc_g, mean_g = row(history.acc_g, now & WRAP), load(state.mean_g)
    state.samples += 1
    gain = max(1 / state.samples, PERIOD_S / MEAN_MEMORY_S)
    mean_g = add_scaled(mean_g, add_scaled(acc_g, mean_g, -1.0), gain)
    store(state.mean_g, mean_g)
    vertical_g = dot(acc_g, normalised(mean_g))
    if now == history.unbroken_from:
        settle(state.filter, LOW_PASS, vertical_g)
        state.before_g = state.last_g = vertical_g
    before_g, at_g, after_g = state.before_g, state.last_g, biquad(state.filter, LOW_PASS, vertical_g)
    state.before_g, state.last_g = at_g, after_g
    state.maximum_g = max(state.maximum_g * (1 - PERIOD_S / MAXIMUM_MEMORY_S), at_g, SMALLEST_PEAK_G)
    at_s = (now - 1 + vertex_offset(before_g, at_g, after_g)) * PERIOD_S - DELAY_S

    if not state.in_stance:
        threshold_g = max(THRESHOLD_SHARE * state.maximum_g, SMALLEST_PEAK_G)
        if not (before_g < at_g >= after_g and at_g > threshold_g):
            return NOTHING
        state.in_stance = True
        state.stride_s = at_s - state.down_s
        state.down_s = footfall.touch_down_s = at_s
        state.trough_g, state.trough_s = math.inf, math.nan
        return TOUCH_DOWN
    if at_s - state.down_s < SEARCH_S:
        if before_g > at_g <= after_g and at_g < state.trough_g and at_s - state.down_s > RINGING_S:
            state.trough_g, state.trough_s = at_g, at_s
        return NOTHING
    state.in_stance = False
    footfall.toe_off_s = state.trough_s
    footfall.toe_off_modelled = False
    footfall.running = state.stride_s < LONGEST_RUNNING_STRIDE_S
    footfall.strike_angle_deg = footfall.pronation_deg = math.nan
    return STANCE_DONE
