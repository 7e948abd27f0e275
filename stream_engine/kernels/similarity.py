"""How alike the two legs move (Charles 2024, section 2.11.3). Experimental: she found it varies by device."""

import math

from .jit import kernel, summing_kernel
from .state import Floats32


@kernel
def compare_legs(left_g: Floats32, right_g: Floats32, stride_samples: int) -> tuple[float, float]:
    """The peak of the cross-correlation, and the recovery score in per cent.

    The signals are of one length, at least three strides, and end at the same moment of each leg's stride.
    The score sets the left's autocorrelation against the cross-correlation over half a stride either way.
    """
    reach = stride_samples // 2
    peak, peak_lag = -1.0, 0
    for lag in range(-(reach // 2), reach // 2 + 1):
        value = _correlation(left_g, right_g, lag)
        if value > peak:
            peak, peak_lag = value, lag
    difference = total = 0.0
    for lag in range(-reach, reach + 1):
        own = _correlation(left_g, left_g, lag)
        difference += abs(own - _correlation(left_g, right_g, peak_lag + lag))
        total += abs(own)
    if math.isnan(difference):
        return math.nan, math.nan
    return round(peak, 4), round(100 * (1 - difference / total), 2)


@summing_kernel
def _correlation(one_g: Floats32, other_g: Floats32, lag: int) -> float:
    """Over the part where the two overlap, with the other read `lag` samples later."""
    one_g, other_g = (one_g[: len(one_g) - lag], other_g[lag:]) if lag >= 0 else (one_g[-lag:], other_g[:lag])
    shared = one_squares = other_squares = one_g.dtype.type(0)
    for index in range(len(one_g)):
        shared += one_g[index] * other_g[index]
        one_squares += one_g[index] * one_g[index]
        other_squares += other_g[index] * other_g[index]
    return float(shared / math.sqrt(one_squares * other_squares))
