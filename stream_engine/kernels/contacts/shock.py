"""The onset of the shock that a landing sends through a shoe.

A swinging foot moves smoothly, so the first sharp bend in its acceleration is the first touch of the ground.
Ringing comes later and cannot move it. Slow or heavily filtered sensors show no such bend.
"""

import math

from ..filters import crossing_fraction
from ..history import PERIOD_S, WRAP, History
from ..jit import kernel
from ..vectors import add_scaled, norm, row

SMALLEST_BEND_G = 0.5  # second difference between grid samples
BEND_RATIO = 6.0  # to the mean bend of the swing just before
SWING_SAMPLES, GUARD_SAMPLES = 8, 2  # over which that mean is taken, and how long before
LOOK_BACK = SWING_SAMPLES + GUARD_SAMPLES + 2


@kernel
def shock_onset_s(history: History, start: int, stop: int) -> float:
    """The time of the first shock in samples `start` to `stop`, or NaN."""
    for index in range(max(start, history.unbroken_from + LOOK_BACK), stop + 1):
        here_g = bend_g(history, index)
        if here_g < SMALLEST_BEND_G:
            continue
        swing_g = 0.0
        for before in range(index - GUARD_SAMPLES - SWING_SAMPLES, index - GUARD_SAMPLES):
            swing_g += bend_g(history, before) / SWING_SAMPLES
        level_g = max(SMALLEST_BEND_G, BEND_RATIO * swing_g)
        if here_g > level_g:
            short_g = min(bend_g(history, index - 1) - level_g, 0.0)
            return (index - 1 + crossing_fraction(short_g, here_g - level_g)) * PERIOD_S
    return math.nan


@kernel
def bend_g(history: History, index: int) -> float:
    ends_g = add_scaled(row(history.acc_g, index & WRAP), row(history.acc_g, (index - 2) & WRAP), 1.0)
    return norm(add_scaled(ends_g, row(history.acc_g, (index - 1) & WRAP), -2.0))
