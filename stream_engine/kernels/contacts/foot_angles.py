"""Foot strike and pronation, from the foot's rotation between touch-down and foot-flat.

Young 2022 classes the rates around touch-down. Departure: we integrate them to angles, which do not grow with
speed. The stretch is so short that drift does not matter.
"""

import math

from ..history import GRID_HZ, PERIOD_S, WRAP, History
from ..jit import kernel
from ..vectors import Triple, across, cross, dot, norm, normalised, row
from .footfall import UNKNOWN_SIDE, Footfall


@kernel
def measure_angles(history: History, right: Triple, up: Triple, flat: int, footfall: Footfall) -> None:
    """Set the strike angle, and the furthest that the sole rolls inward before sample `flat`."""
    forward = normalised(cross(across(up, right), right))
    down = footfall.touch_down_s * GRID_HZ
    pitch_deg = inward_deg = furthest_deg = 0.0
    for index in range(int(down + 0.5), flat + 1):
        # A sample stands for half a period either side of it; touch-down cuts the first one short.
        span_s = min(index + 0.5 - down, 1.0) * PERIOD_S
        rate_dps = row(history.gyr_dps, index & WRAP)
        pitch_deg += dot(rate_dps, right) * span_s
        # A positive roll about the forward axis lowers the right edge: the inner edge of a left foot.
        inward_deg -= footfall.side * dot(rate_dps, forward) * span_s
        furthest_deg = max(furthest_deg, inward_deg)
    footfall.strike_angle_deg = -pitch_deg
    footfall.pronation_deg = furthest_deg if footfall.side != UNKNOWN_SIDE and norm(forward) > 0 else math.nan
