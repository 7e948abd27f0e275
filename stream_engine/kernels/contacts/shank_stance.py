"""Toe-off from a shank, which also tells running from walking.

A runner leaves the ground while the shank is still pushing, so its axial acceleration collapses toward free
fall. A walker's never does: there, toe-off is the sudden end of the push. A gyroscope is not used, since on
unseen runners it timed toe-off only about 1 ms better.
"""

import math

from ..filters import crossing_fraction
from ..history import PERIOD_S
from ..jit import kernel
from ..vectors import dot, load
from .shank_leg import Leg
from .shank_means import RISE_SAMPLES, SHARP_SAMPLES, SLOW_SAMPLES, Totals, mean_g, rise_g

SMOOTH_SAMPLES = 11  # 55 ms
# A running toe-off is looked for from 110 to 500 ms after the impact, once its ringing is over.
RUNNING_SAMPLES = (22, 100)
PUSHING_G = 0.6
# At speed the shank's rotation holds the trough up, but the collapse is deep. A jog's is shallow: it counts
# if it ends well below 1 g and was quick.
DEEP_COLLAPSE_G = 1.3
UNLOADED_G, QUICK_COLLAPSE_G, QUICK_SAMPLES = 0.8, 0.6, 24
TROUGH_SAMPLES = 10  # with nothing lower for 50 ms, the trough is certain

# Toe-off comes this long after the collapse has this share left to go, in nine runners on force plates.
COLLAPSE_LEFT = 0.2
COLLAPSE_LEAD_S = 0.017


class ShankStance:
    landed_at: int  # the impact's sample
    hump_g: float  # the largest axial acceleration of mid-stance
    trough_g: float  # the bottom of the collapse; infinite until one is seen
    trough_at: int
    level_g: float  # the crossing that times the collapse


@kernel
def begin_stance(stance: ShankStance, landed_at: int) -> None:
    stance.landed_at, stance.hump_g, stance.trough_g = landed_at, -math.inf, math.inf


@kernel
def has_taken_off(stance: ShankStance, leg: Leg, totals: Totals, now: int) -> bool:
    """Take in the newest sample, and say whether a running stance is certainly over."""
    if RUNNING_SAMPLES[0] <= now - stance.landed_at <= RUNNING_SAMPLES[1]:
        smooth_g = mean_g(totals, now, SMOOTH_SAMPLES)
        axial_g = dot(smooth_g, load(leg.up))
        stance.hump_g = max(stance.hump_g, axial_g)
        earlier_g = dot(mean_g(totals, now - QUICK_SAMPLES, SMOOTH_SAMPLES), load(leg.up))
        collapsed = axial_g < max(
            stance.hump_g - DEEP_COLLAPSE_G, min(UNLOADED_G, min(earlier_g, stance.hump_g) - QUICK_COLLAPSE_G)
        )
        if collapsed and axial_g < stance.trough_g and dot(smooth_g, load(leg.brake)) > PUSHING_G:
            stance.trough_g, stance.trough_at = axial_g, now
            stance.level_g = axial_g + COLLAPSE_LEFT * (stance.hump_g - axial_g)
    return stance.trough_g < math.inf and now - stance.trough_at >= TROUGH_SAMPLES


@kernel
def running_toe_off_s(stance: ShankStance, leg: Leg, totals: Totals) -> float:
    last = stance.trough_at
    before_g = after_g = stance.trough_g - stance.level_g
    while before_g < 0:
        last -= 1
        before_g, after_g = dot(mean_g(totals, last, SMOOTH_SAMPLES), load(leg.up)) - stance.level_g, before_g
    crossing = last + crossing_fraction(before_g, after_g)
    return (crossing - (SMOOTH_SAMPLES - 1) / 2) * PERIOD_S + COLLAPSE_LEAD_S


@kernel
def walking_toe_off_s(leg: Leg, totals: Totals, now: int) -> float:
    """The middle of the steepest fall of a push that has just ended."""
    steepest_at, steepest_g = now, math.inf
    for last in range(now - SLOW_SAMPLES, now + 1):
        rise = rise_g(totals, last, load(leg.brake))
        if rise < steepest_g:
            steepest_at, steepest_g = last, rise
    return (steepest_at - (RISE_SAMPLES + SHARP_SAMPLES - 1) / 2) * PERIOD_S
