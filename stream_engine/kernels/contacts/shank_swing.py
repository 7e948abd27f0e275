"""The search for the one impact that ends a swing, and the time of its touch-down.

The knee's straightening makes a pulse just before the impact, and the rebound makes another just after. So each
pulse is weighted by how near it comes to when the impact is due. One of the usual size is announced at once;
a weaker one waits to see whether a better one follows.
"""

import math

from ..filters import crossing_fraction
from ..history import PERIOD_S, WRAP, History
from ..jit import kernel
from ..vectors import add_scaled, dot, load, norm, row
from .shank_leg import LEAST_SWING_DEG, Leg
from .shank_means import RISE_SAMPLES, SHARP_SAMPLES, Totals, mean_g, rise_g, sharp_g
from .shank_survey import impact_direction

SHORTEST_SWING_SAMPLES = 24  # 120 ms
SWING_G = 0.1  # the least mean acceleration of a swing, away from `brake`
LEAST_IMPACT_G = 0.3

DUE_STRIDES = 0.1  # a pulse this early or late counts for half
# The share of the usual impact that needs no second look. A walk's is barely above the pulse before it.
SURE_RUNNING, SURE_WALKING = 0.6, 0.8
SECOND_LOOK_SAMPLES = 12  # 60 ms

# From the first ground force to half of the shank's rise: the mean over nine runners on force plates.
IMPACT_LAG_S = 0.019


class Swing:
    began_at: int
    turned_deg: float  # forward, so far
    turned_to: int  # the last sample that is counted in that
    reaching: bool  # a gyroscope has not yet seen the forward swing end
    best_g: float  # the best weighted rise so far, or zero
    best_at: int


@kernel
def begin_swing(swing: Swing, leg: Leg, began_at: int) -> None:
    swing.began_at = swing.turned_to = began_at
    swing.turned_deg = swing.best_g = 0.0
    swing.reaching = norm(load(leg.pitch)) > 0


@kernel
def has_landed(swing: Swing, leg: Leg, totals: Totals, history: History, running: bool) -> bool:
    """Take in the newest sample, and say whether `best_at` is now certain to be the impact."""
    now = history.newest
    elapsed = now - swing.began_at
    if _still_reaching(swing, leg, history) or elapsed < SHORTEST_SWING_SAMPLES:
        return False
    direction = impact_direction(load(leg.up), load(leg.brake))
    rise = rise_g(totals, now, direction)
    lateness = (elapsed - leg.swing_samples) / (DUE_STRIDES * leg.period_samples)
    weighted_g = rise / (1 + lateness * lateness)
    if rise > LEAST_IMPACT_G and weighted_g > swing.best_g:
        so_far_g = mean_g(totals, now - RISE_SAMPLES, elapsed - RISE_SAMPLES)
        if dot(so_far_g, load(leg.brake)) < -SWING_G:
            swing.best_g, swing.best_at = weighted_g, now
            return False
    if swing.best_g == 0:
        return False
    if swing.best_g > (SURE_RUNNING if running else SURE_WALKING) * leg.impact_g:
        return sharp_g(totals, now, direction) < sharp_g(totals, now - 1, direction)
    return now - swing.best_at >= SECOND_LOOK_SAMPLES and lateness > 0.5


@kernel
def touch_down_s(swing: Swing, leg: Leg, totals: Totals, now: int) -> float:
    """From when the impact crossed half of its rise, which clipping hardly moves.

    The heel's impact is mostly a braking one and the forefoot's mostly axial, so the two count alike here.
    """
    direction = add_scaled(load(leg.brake), load(leg.up), 1.0)
    foot_g, rise, peak_at, half_g = math.inf, -math.inf, swing.best_at, 0.0
    for last in range(swing.best_at - 3 * RISE_SAMPLES // 2, min(swing.best_at + RISE_SAMPLES, now) + 1):
        value_g = sharp_g(totals, last, direction)
        foot_g = min(foot_g, value_g)
        if value_g - foot_g > rise:
            rise, peak_at, half_g = value_g - foot_g, last, (value_g + foot_g) / 2
    crossing = float(swing.best_at - RISE_SAMPLES // 2)
    if rise > 0:
        last = peak_at - 1
        while sharp_g(totals, last, direction) > half_g:
            last -= 1
        before_g, after_g = sharp_g(totals, last, direction), sharp_g(totals, last + 1, direction)
        crossing = last + crossing_fraction(before_g - half_g, after_g - half_g)
    return (crossing - (SHARP_SAMPLES - 1) / 2) * PERIOD_S - IMPACT_LAG_S


@kernel
def _still_reaching(swing: Swing, leg: Leg, history: History) -> bool:
    """The first zero crossing of pitch rate after mid-swing opens the search; ringing cannot close it."""
    while swing.reaching and swing.turned_to < history.newest:
        swing.turned_to += 1
        pitch_dps = dot(row(history.gyr_dps, swing.turned_to & WRAP), load(leg.pitch))
        swing.turned_deg += max(pitch_dps, 0.0) * PERIOD_S
        swing.reaching = pitch_dps > 0 or swing.turned_deg < LEAST_SWING_DEG / 2
    return swing.reaching
