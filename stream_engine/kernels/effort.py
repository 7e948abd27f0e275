"""Rolling RMS acceleration over 60 s (McGregor 2009), from the sensor's own unfiltered samples.

Each second has sums of its own, and a window adds up its seconds anew, so no running sum can drift. The same
sums give the sensor's axes, so that nobody has to name them.
"""

import math
from typing import Annotated

from .axes import SUMS, Axes, add_to_sums, covariance, find_axes, mean_square, note_standing
from .jit import kernel, summing_kernel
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


class Effort:
    unbroken_from_s: float
    seconds: int  # closed since the last gap
    previous_g: Vector
    this_second: Annotated[Floats, (SUMS,)]
    window: Annotated[Floats, (SUMS,)]
    each_second: Annotated[Floats, (WINDOW_S, SUMS)]
    result: EffortResult


@kernel
def restart_effort(state: Effort, time_s: float, acc_g: Vector) -> None:
    state.unbroken_from_s, state.seconds = time_s, 0
    store(state.previous_g, load(acc_g))
    for part in range(SUMS):
        state.this_second[part] = 0.0


@kernel
def add_to_effort(state: Effort, acc_g: Vector) -> None:
    add_to_sums(state.this_second, load(acc_g), load(state.previous_g))
    store(state.previous_g, load(acc_g))


@kernel
def close_second(state: Effort, axes: Axes, time_s: float) -> None:
    """End the second that ends at `time_s`, and bring `axes` and the result up to date."""
    note_standing(axes, state.this_second)
    _slide(state)
    window_s = min(time_s - state.unbroken_from_s, WINDOW_S)
    find_axes(axes, state.window, window_s)
    vertical = covariance(state.window, load(axes.vertical), load(axes.vertical))
    forward = covariance(state.window, load(axes.forward), load(axes.forward))
    lateral = covariance(state.window, load(axes.lateral), load(axes.lateral))
    result = state.result
    result.rms_vertical_g, result.rms_forward_g = _rms_g(vertical), _rms_g(forward)
    result.rms_lateral_g, result.rms_resultant_g = _rms_g(lateral), _rms_g(vertical + forward + lateral)
    result.rms_raw_g = _rms_g(mean_square(state.window))
    result.window_s = round(window_s, 2)
    result.full = result.window_s == WINDOW_S


@summing_kernel
def _slide(state: Effort) -> None:
    row = state.seconds % WINDOW_S
    state.seconds += 1
    for part in range(SUMS):
        state.each_second[row, part] = state.this_second[part]
        state.this_second[part] = state.window[part] = 0.0
    for second in range(min(state.seconds, WINDOW_S)):
        for part in range(SUMS):
            state.window[part] += state.each_second[second, part]


@kernel
def _rms_g(mean_square_g2: float) -> float:
    return round(math.sqrt(max(mean_square_g2, 0.0)), 5)
