"""The search for the one impact that ends a swing, and the time of its touch-down.

The knee's straightening makes a pulse just before the impact, and the rebound makes another just after. So
each pulse is weighted by how near it comes to when the impact is due. One of the usual size is announced at
once; a weaker one waits to see whether a better one follows.
"""

import math

from ..filters import crossing_fraction
from ..history import PERIOD_S, WRAP, History
from ..jit import kernel
from ..vectors import Triple, add_scaled, dot, load, norm, row
from .shank_leg import LEAST_SWING_DEG, Leg
from .shank_means import RISE_SAMPLES, SHARP_SAMPLES, Totals, mean_g, rise_g, sharp_g
from .shank_survey import impact_direction

SHORTEST_SWING_SAMPLES = 24  # 120 ms
SWING_G = 0.1  # the least mean acceleration of a swing, away from `brake`
LEAST_IMPACT_G = 0.3

DUE_STRIDES = 0.1  # a pulse this early or late counts for half
SURE_SHARE = 0.6  # of the usual impact: a pulse this large needs no second look
SECOND_LOOK_SAMPLES = 12  # 60 ms
OVERDUE = 0.5  # of DUE_STRIDES: until then, a better pulse is still to be expected
STALE_SAMPLES = 60  # a pulse that is still in doubt after 300 ms was no impact

# From the first ground force to half of the shank's rise: the mean over nine runners on force plates.
IMPACT_LAG_S = 0.019


class Swing:
    began_at: int
    seen_to: int  # the last sample that has been looked at
    turned_deg: float  # forward, so far
    reaching: bool  # a gyroscope has not yet seen the forward swing end
    best_g: float  # the best weighted rise so far, or zero
    best_at: int


@kernel
def begin_swing(swing: Swing, leg: Leg, began_at: int) -> None:
    swing.began_at = swing.seen_to = began_at
    swing.turned_deg = swing.best_g = 0.0
    swing.reaching = norm(load(leg.pitch)) > 0


@kernel
def has_landed(swing: Swing, leg: Leg, totals: Totals, history: History) -> bool:
    """Catch up with the history, and say whether `best_at` is now certain to be the impact."""
    direction = impact_direction(load(leg.up), load(leg.brake), leg.sway_g)
    while swing.seen_to < history.newest:
        swing.seen_to += 1
        if swing.reaching:
            _follow_reach(swing, dot(row(history.gyr_dps, swing.seen_to & WRAP), load(leg.pitch)))
        if not swing.reaching and swing.seen_to - swing.began_at >= SHORTEST_SWING_SAMPLES:
            _weigh_pulse(swing, leg, totals, direction)
    now = history.newest
    if now - swing.best_at > STALE_SAMPLES:
        swing.best_g = 0.0
    if swing.best_g == 0 or swing.best_at == now:
        return False
    if swing.best_g > SURE_SHARE * leg.impact_g:
        peaked = sharp_g(totals, now, direction) < sharp_g(totals, now - 1, direction)
        return peaked or now - swing.best_at >= RISE_SAMPLES
    return now - swing.best_at >= SECOND_LOOK_SAMPLES and _lateness(swing, leg) > OVERDUE


@kernel
def _follow_reach(swing: Swing, pitch_dps: float) -> None:
    """The first zero crossing of pitch rate after mid-swing opens the search; ringing cannot close it."""
    swing.turned_deg += max(pitch_dps, 0.0) * PERIOD_S
    swing.reaching = pitch_dps > 0 or swing.turned_deg < LEAST_SWING_DEG / 2


@kernel
def _weigh_pulse(swing: Swing, leg: Leg, totals: Totals, direction: Triple) -> None:
    rise = rise_g(totals, swing.seen_to, direction)
    weighted_g = rise / (1 + _lateness(swing, leg) ** 2)
    if rise > LEAST_IMPACT_G and weighted_g > swing.best_g:
        before = swing.seen_to - RISE_SAMPLES
        if dot(mean_g(totals, before, before - swing.began_at), load(leg.brake)) < -SWING_G:
            swing.best_g, swing.best_at = weighted_g, swing.seen_to


@kernel
def _lateness(swing: Swing, leg: Leg) -> float:
    return (swing.seen_to - swing.began_at - leg.swing_samples) / (DUE_STRIDES * leg.period_samples)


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
