"""The onset of the shock that a landing sends through a shoe.

A swinging foot moves smoothly, so the first sharp bend in its acceleration is the first touch of the ground.
Ringing comes later and cannot move it. Slow or heavily filtered sensors show no such bend.
"""

import math

from ...filters import crossing_fraction
from ...history import PERIOD_S, WRAP, History
from ...jit import kernel
from ...vectors import add_scaled, norm, row
from . import params as p

LOOK_BACK = p.QUIET_SAMPLES + p.GUARD_SAMPLES + 2


@kernel
def shock_onset_s(history: History, start: int, stop: int) -> float:
    """The time of the first shock in samples `start` to `stop`, or NaN."""
    for index in range(max(start, history.unbroken_from + LOOK_BACK), stop + 1):
        here_g = bend_g(history, index)
        if here_g < p.SMALLEST_BEND_G:
            continue
        swing_g = 0.0
        for before in range(index - p.GUARD_SAMPLES - p.QUIET_SAMPLES, index - p.GUARD_SAMPLES):
            swing_g += bend_g(history, before) / p.QUIET_SAMPLES
        level_g = max(p.SMALLEST_BEND_G, p.BEND_RATIO * swing_g)
        if here_g > level_g:
            short_g = min(bend_g(history, index - 1) - level_g, 0.0)
            return (index - 1 + crossing_fraction(short_g, here_g - level_g)) * PERIOD_S
    return math.nan


@kernel
def bend_g(history: History, index: int) -> float:
    ends_g = add_scaled(row(history.acc_g, index & WRAP), row(history.acc_g, (index - 2) & WRAP), 1.0)
    return norm(add_scaled(ends_g, row(history.acc_g, (index - 1) & WRAP), -2.0))
