"""Rolling RMS acceleration over 60 s (McGregor 2009), from the sensor's own unfiltered samples.

Each second has sums of its own, and a window adds up its seconds anew, so no running sum can drift. `bouts.py` says
which seconds those are. The same sums give the sensor's axes, so that nobody has to name them.
"""

import math
from typing import Annotated

from .axes import SUMS, Axes, add_to_sums, covariance, find_axes, mean_square, note_standing
from .bouts import Bouts, Extent, add_up, measure_extent
from .jit import kernel
from .state import Floats, Vector
from .vectors import load, store

WINDOW_S = 60


class EffortResult:
    rms_vertical_g: float
    rms_lateral_g: float
    rms_forward_g: float
    rms_resultant_g: float
    rms_raw_g: float
    window_s: float
    full: bool
    coverage: float
    bouts: int


class Effort:
    previous_g: Vector
    this_second: Annotated[Floats, (SUMS,)]
    window: Annotated[Floats, (SUMS,)]
    extent: Extent
    result: EffortResult


@kernel
def clear_second(state: Effort) -> None:
    for part in range(SUMS):
        state.this_second[part] = 0.0


@kernel
def add_to_effort(state: Effort, acc_g: Vector, after_gap: bool) -> None:
    add_to_sums(state.this_second, load(acc_g), load(acc_g) if after_gap else load(state.previous_g))
    store(state.previous_g, load(acc_g))


@kernel
def measure_effort(state: Effort, bouts: Bouts, axes: Axes) -> None:
    """Call once `bouts` has closed the second. Brings `axes` and the result up to date."""
    note_standing(axes, state.this_second)
    clear_second(state)
    extent, result = state.extent, state.result
    measure_extent(bouts, float(WINDOW_S), 0, extent)
    add_up(bouts, extent.seconds, state.window)
    find_axes(axes, state.window, extent.span_s)
    vertical = covariance(state.window, load(axes.vertical), load(axes.vertical))
    forward = covariance(state.window, load(axes.forward), load(axes.forward))
    lateral = covariance(state.window, load(axes.lateral), load(axes.lateral))
    result.rms_vertical_g, result.rms_forward_g = _rms_g(vertical), _rms_g(forward)
    result.rms_lateral_g, result.rms_resultant_g = _rms_g(lateral), _rms_g(vertical + forward + lateral)
    result.rms_raw_g = _rms_g(mean_square(state.window))
    result.window_s, result.coverage, result.bouts = round(extent.span_s, 2), extent.coverage, extent.bouts
    result.full = result.window_s == WINDOW_S and extent.comparable


@kernel
def _rms_g(mean_square_g2: float) -> float:
    return round(math.sqrt(max(mean_square_g2, 0.0)), 5)
