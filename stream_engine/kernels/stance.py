"""Acceleration features of one stance (Vonow 2020, chapter 7).

Axial acceleration is low-passed at 50 Hz, as his was. The resultant's peak is not filtered: it is the largest
that the sensor recorded. Peaks are sought among measured samples only, and a stance with a gap has no integrals.
"""

import math
from typing import Annotated

from .history import GRID_HZ, HISTORY_SAMPLES, PERIOD_S, WRAP, History, any_filled
from .jit import kernel
from .state import Floats, Vector

# `axial_g` starts this many samples before touch-down, and peaks are sought from a little before it too.
LEAD_SAMPLES = 20
EARLY_PEAK_SAMPLES = 5
TROUGH_SAMPLES = GRID_HZ // 10
LONGEST_SAMPLES = 400
# A modelled toe-off may lie ahead. Within this time, the newest sample stands for those to come.
UNSEEN_S = 0.05
# A gap hid the peak if the measured samples reach less than this share of what it was filled with.
SEEN_PEAK_SHARE = 0.9
# Half-band, so half the amplitude at 50 Hz, and symmetric, so no delay: weights at 0, 1 and 3 samples away.
_CENTRE, _NEAR, _FAR = 16 / 32, 9 / 32, -1 / 32


class StanceResult:
    peak_g: float
    axial_peak_g: float
    axial_trough_g: float
    axial_height_g: float
    axial_integral_gs: float
    resultant_integral_gs: float
    clipped: bool


class Stance:
    result: StanceResult
    has_gap: bool
    peak_hidden: bool
    samples: int  # of `axial_g`, to toe-off
    axial_g: Annotated[Floats, (LONGEST_SAMPLES,)]
    unfiltered_g: Annotated[Floats, (LONGEST_SAMPLES + 6,)]


@kernel
def measure_stance(
    state: Stance, history: History, axis: Vector, touch_down_s: float, toe_off_s: float
) -> None:
    """Without a toe-off that has happened yet, peaks are sought up to the newest sample and there are no integrals."""
    whole = touch_down_s < toe_off_s < history.newest * PERIOD_S + UNSEEN_S
    down = round(touch_down_s * GRID_HZ)
    first = down - LEAD_SAMPLES
    last = min(round(toe_off_s * GRID_HZ) if whole else history.newest, first + LONGEST_SAMPLES - 1)
    state.samples = last - first + 1
    _fill_axial(state, history, axis, first)

    result = state.result
    peak_g, clipped, summit = 0.0, False, LEAD_SAMPLES
    axial_gs = resultant_gs = filled_peak_g = filled_axial_g = 0.0
    for index in range(down - EARLY_PEAK_SAMPLES, last + 1):
        row = _row(history, index)
        if history.filled[row]:
            filled_peak_g = max(filled_peak_g, history.peak_g[row])
            filled_axial_g = max(filled_axial_g, state.axial_g[index - first])
            continue
        peak_g, clipped = max(peak_g, history.peak_g[row]), clipped or history.clipped[row] != 0
        if state.axial_g[index - first] > state.axial_g[summit]:
            summit = index - first
        if index >= down:
            share_s = PERIOD_S / 2 if index in (down, last) else PERIOD_S
            acc_g = history.acc_g
            axial_gs += share_s * state.axial_g[index - first]
            resultant_gs += share_s * math.sqrt(acc_g[row, 0] ** 2 + acc_g[row, 1] ** 2 + acc_g[row, 2] ** 2)
    trough_g = state.axial_g[summit]
    for at in range(max(summit - TROUGH_SAMPLES, 0), min(summit + TROUGH_SAMPLES + 1, state.samples)):
        if not history.filled[_row(history, first + at)]:
            trough_g = min(trough_g, state.axial_g[at])
    state.has_gap = any_filled(history, down - EARLY_PEAK_SAMPLES, last)
    state.peak_hidden = state.has_gap and (
        peak_g < SEEN_PEAK_SHARE * filled_peak_g or state.axial_g[summit] < SEEN_PEAK_SHARE * filled_axial_g
    )
    whole = whole and not state.has_gap

    result.peak_g, result.clipped = round(peak_g, 3), clipped
    result.axial_peak_g, result.axial_trough_g = round(state.axial_g[summit], 3), round(trough_g, 3)
    result.axial_height_g = round(state.axial_g[summit] - trough_g, 3)
    result.axial_integral_gs = round(axial_gs, 4) if whole else math.nan
    result.resultant_integral_gs = round(resultant_gs, 4) if whole else math.nan


@kernel
def _fill_axial(state: Stance, history: History, axis: Vector, first: int) -> None:
    raw_g, acc_g = state.unfiltered_g, history.acc_g
    for at in range(state.samples + 6):
        row = _row(history, first + at - 3)
        raw_g[at] = axis[0] * acc_g[row, 0] + axis[1] * acc_g[row, 1] + axis[2] * acc_g[row, 2]
    for at in range(state.samples):
        near_g, far_g = raw_g[at + 2] + raw_g[at + 4], raw_g[at] + raw_g[at + 6]
        state.axial_g[at] = _CENTRE * raw_g[at + 3] + _NEAR * near_g + _FAR * far_g


@kernel
def _row(history: History, index: int) -> int:
    """The row of the sample nearest to `index` that the history holds."""
    oldest = max(history.unbroken_from, history.newest - HISTORY_SAMPLES + 1)
    return min(max(index, oldest), history.newest) & WRAP
