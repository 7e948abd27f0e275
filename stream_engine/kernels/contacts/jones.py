"""Foot strikes from a shank by the rule of Jones 2024, section 2.2.

Axial acceleration is low-passed (fourth-order Butterworth, 50 Hz) and its offset removed. Peaks of 2 g or more,
at least 500 ms apart, are impacts, and foot strike is the interpolated crossing of 0 g just before each.

Departures: the filter runs forward only, and its delay is taken out. The long axis and the offset are the
direction and size of the recent mean acceleration. Of two peaks within 500 ms the taller wins, as it does
offline, so a strike is certain only 500 ms after its peak. The rule gives no toe-off, and is for running.
"""

import math
from typing import Annotated

from ..filters import BUTTERWORTH_4_Q, Biquad, biquad, crossing_fraction, low_pass, low_pass_delay_s
from ..history import GRID_HZ, HISTORY_SAMPLES, PERIOD_S, WRAP, History
from ..jit import kernel
from ..state import Floats, Vector
from ..vectors import add_scaled, dot, load, norm, normalised, row, scaled, store
from .footfall import NOTHING, STANCE_DONE, TOUCH_DOWN, Footfall

CUTOFF_HZ = 50
LEAST_PEAK_G = 2.0
PEAK_SPACING_SAMPLES = GRID_HZ // 2
MEAN_SAMPLES = 4 * GRID_HZ
SETTLING_SAMPLES = GRID_HZ  # the mean needs a stride or so

FIRST_SECTION, SECOND_SECTION = (low_pass(CUTOFF_HZ, q) for q in BUTTERWORTH_4_Q)
FILTER_DELAY_S = sum(low_pass_delay_s(CUTOFF_HZ, q) for q in BUTTERWORTH_4_Q)


class Jones:
    samples: int  # since the last gap
    rough_mean_g: Vector
    mean_g: Vector  # a mean of the rough one, which still ripples with each stride
    first_section: Biquad
    second_section: Biquad
    axial_g: Annotated[Floats, (HISTORY_SAMPLES,)]
    crossing_s: float  # the latest upward crossing of 0 g
    peak_g: float  # the tallest peak that is not yet certain, or zero
    peak_at: int
    strike_s: float  # the crossing before that peak
    announced: bool  # a touch-down whose stance is still to be closed


@kernel
def restart_jones(state: Jones) -> None:
    state.samples, state.peak_g, state.announced = 0, 0.0, False


@kernel
def update_jones(state: Jones, history: History, footfall: Footfall) -> int:
    now = history.newest
    after_g = _filtered_axial_g(state, history)
    state.axial_g[now & WRAP] = after_g
    at_g, before_g = state.axial_g[(now - 1) & WRAP], state.axial_g[(now - 2) & WRAP]
    if at_g <= 0 < after_g:
        state.crossing_s = (now - 1 + crossing_fraction(at_g, after_g)) * PERIOD_S - FILTER_DELAY_S
    is_peak = before_g < at_g >= after_g and at_g >= LEAST_PEAK_G and state.samples > SETTLING_SAMPLES
    if is_peak and at_g > state.peak_g and state.crossing_s > state.strike_s - PERIOD_S:
        state.peak_g, state.peak_at, state.strike_s = at_g, now - 1, state.crossing_s

    if state.announced:
        state.announced = False
        footfall.toe_off_s = footfall.strike_angle_deg = footfall.pronation_deg = math.nan
        footfall.toe_off_modelled, footfall.running = False, True
        return STANCE_DONE
    if state.peak_g > 0 and now - state.peak_at >= PEAK_SPACING_SAMPLES:
        state.peak_g, state.announced = 0.0, True
        footfall.touch_down_s = state.strike_s
        state.strike_s += 2 * PERIOD_S
        return TOUCH_DOWN
    return NOTHING


@kernel
def _filtered_axial_g(state: Jones, history: History) -> float:
    acc_g = row(history.acc_g, history.newest & WRAP)
    state.samples += 1
    share = 1 / min(state.samples, MEAN_SAMPLES)
    store(state.mean_g, add_scaled(scaled(load(state.mean_g), 1 - share), acc_g, share))
    axial_g = dot(acc_g, normalised(load(state.mean_g))) - norm(load(state.mean_g))
    if history.source_rate_hz <= 2 * CUTOFF_HZ:
        return axial_g
    return biquad(state.second_section, SECOND_SECTION, biquad(state.first_section, FIRST_SECTION, axial_g))
