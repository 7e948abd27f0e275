"""When a running step began and ended, from the trunk's vertical acceleration.

After Patoz 2022, stance is the time for which that acceleration is raised. Departures: the thresholds follow
each step's own trough, and both ends are moved outward as steps get slower, because the force then builds and
fades too gently for the trunk to show it. Those two slopes were fitted to force-plate times of seven runners
(Hamner and Delp 2013; Alcantara 2022).
"""

from ..filters import crossing_fraction
from ..history import PERIOD_S
from ..jit import kernel
from ..state import Floats
from .traces import smoothed

SHARP_REACH = 3  # samples either side: keeps the edge of an impact
SOFT_REACH = 9  # removes the ringing of belt and skin
FLIGHT_SAMPLES = 20  # how far before the 1 g crossing the trough of the flight may lie
RISE_BEFORE, RISE_AFTER = 3, 7  # the steepest rise lies within this many samples of the crossing
LOOK_BACK, LOOK_AHEAD = FLIGHT_SAMPLES + SOFT_REACH, RISE_AFTER + SHARP_REACH + 2
LONGEST_RISE_S = 0.06  # from the foot of the rise to its steepest point

BRISK_STEP_S, SLOW_STEP_S = 0.3, 0.43  # no correction at the first, and none further past the second
EARLIER_PER_STEP_S = 0.17
LATER_PER_STEP_S = 0.5
TAIL_LEVEL = 0.25  # of the way from the trough up to 1 g
TAIL_SHARE = 0.64  # of the time from 1 g down to that level


@kernel
def trough_before_g(vertical_g: Floats, crossing: int) -> float:
    lowest_g = smoothed(vertical_g, crossing, SOFT_REACH)
    for index in range(crossing - FLIGHT_SAMPLES, crossing, 2):
        lowest_g = min(lowest_g, smoothed(vertical_g, index, SOFT_REACH))
    return lowest_g


@kernel
def touch_down_s(vertical_g: Floats, crossing: int, trough_g: float, step_s: float) -> float:
    """Where the tangent to the steepest rise meets the level of the flight before it."""
    steepest, slope_g = crossing, 0.0
    for index in range(crossing - RISE_BEFORE, crossing + RISE_AFTER + 1):
        here_g = _slope_g(vertical_g, index)
        if here_g > slope_g:
            steepest, slope_g = index, here_g
    if slope_g == 0:
        return crossing * PERIOD_S
    rise_s = PERIOD_S * (smoothed(vertical_g, steepest, SHARP_REACH) - trough_g) / slope_g
    return steepest * PERIOD_S - min(rise_s, LONGEST_RISE_S) - EARLIER_PER_STEP_S * _slowness_s(step_s)


@kernel
def toe_off_s(vertical_g: Floats, landing: int, trough: int, step_s: float) -> float:
    """Part of the way down the tail that leads from 1 g to the trough of the flight."""
    trough_g = smoothed(vertical_g, trough, SOFT_REACH)
    tail = _last_fall(vertical_g, landing, trough, trough_g + TAIL_LEVEL * (1 - trough_g))
    unloading = _last_fall(vertical_g, landing, int(tail) + 1, 1.0)
    seen_s = (unloading + TAIL_SHARE * (tail - unloading)) * PERIOD_S
    return seen_s + LATER_PER_STEP_S * _slowness_s(step_s)


@kernel
def _slowness_s(step_s: float) -> float:
    return min(step_s, SLOW_STEP_S) - BRISK_STEP_S


@kernel
def _slope_g(vertical_g: Floats, index: int) -> float:
    return (smoothed(vertical_g, index + 1, SHARP_REACH) - smoothed(vertical_g, index - 1, SHARP_REACH)) / 2


@kernel
def _last_fall(vertical_g: Floats, start: int, stop: int, level_g: float) -> float:
    """The fractional index at which the signal last fell through a level that it is below at `stop`."""
    after_g = smoothed(vertical_g, stop, SOFT_REACH) - level_g
    for index in range(stop - 1, start, -1):
        before_g = smoothed(vertical_g, index, SOFT_REACH) - level_g
        if before_g > 0 >= after_g:
            return index + crossing_fraction(before_g, after_g)
        after_g = before_g
    return float(stop)
