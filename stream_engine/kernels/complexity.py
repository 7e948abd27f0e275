"""The sliding window of consecutive good strides, and its DFA (Jones 2024).

Departures: the window slides, the mean and SD of the outlier rule are those of the window so far, and a
provisional alpha is given from half a window.
"""

import math
from typing import Annotated

from .dfa import dfa_alpha
from .jit import kernel, summing_kernel
from .state import Floats

WINDOW_STRIDES = 256
PROVISIONAL_STRIDES = 128
# The SD of fewer strides is too uncertain to call any of them an outlier.
OUTLIER_RULE_STRIDES = 32
FULL_WINDOW_ERROR = 0.13  # 95 %, on exact fractional noise
# Less variation than this is rounding, and has no structure to measure.
LEAST_SD_S = 1e-6


class StrideLimits:
    min_cadence_spm: float
    max_cadence_spm: float
    max_change_s: float
    max_sd: float


class ComplexityResult:
    alpha: float
    alpha_error: float
    strides: int
    stride_mean_ms: float
    stride_sd_ms: float
    full: bool


class Complexity:
    limits: StrideLimits
    previous_s: float  # the stride before, good or not; NaN or zero when there was none
    strides: int
    mean_s: float
    sd_s: float
    strides_s: Annotated[Floats, (WINDOW_STRIDES,)]  # oldest first
    result: ComplexityResult


@kernel
def restart_complexity(state: Complexity) -> None:
    state.strides, state.previous_s = 0, 0.0


@kernel
def add_stride(state: Complexity, stride_s: float, running: bool) -> None:
    if running and _is_good(state, stride_s):
        if state.strides == WINDOW_STRIDES:
            state.strides -= 1
            for index in range(WINDOW_STRIDES - 1):
                state.strides_s[index] = state.strides_s[index + 1]
        state.strides_s[state.strides] = stride_s
        state.strides += 1
    else:
        state.strides = 0
    state.previous_s = stride_s

    window_s, result = state.strides_s[: state.strides], state.result
    state.mean_s, state.sd_s = _mean_and_sd(window_s) if state.strides > 1 else (math.nan, math.nan)
    result.strides, result.full = state.strides, state.strides == WINDOW_STRIDES
    result.stride_mean_ms, result.stride_sd_ms = round(1e3 * state.mean_s, 2), round(1e3 * state.sd_s, 2)
    result.alpha = result.alpha_error = math.nan
    if state.strides >= PROVISIONAL_STRIDES and state.sd_s > LEAST_SD_S:
        result.alpha = round(dfa_alpha(window_s), 4)
        result.alpha_error = round(FULL_WINDOW_ERROR * math.sqrt(WINDOW_STRIDES / state.strides), 2)


@kernel
def _is_good(state: Complexity, stride_s: float) -> bool:
    limits = state.limits
    if not limits.min_cadence_spm <= 120 / stride_s <= limits.max_cadence_spm:
        return False
    if state.previous_s > 0 and abs(stride_s - state.previous_s) > limits.max_change_s:
        return False
    longest_s = state.mean_s + limits.max_sd * max(state.sd_s, LEAST_SD_S)
    return state.strides < OUTLIER_RULE_STRIDES or stride_s <= longest_s


@summing_kernel
def _mean_and_sd(values: Floats) -> tuple[float, float]:
    mean = squares = 0.0
    for index in range(len(values)):
        mean += values[index]
    mean /= len(values)
    for index in range(len(values)):
        squares += (values[index] - mean) ** 2
    return mean, math.sqrt(squares / (len(values) - 1))
