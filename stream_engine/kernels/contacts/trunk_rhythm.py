"""Whether the trunk's landings are steps, and not noise or a sensor being handled.

Gait repeats itself. Each step that resembles the one before, or the same foot's last, earns trust, and each
that does not spends it. So a stumble or a sharp turn is still counted, and movement without a rhythm is not.
"""

import math

from ..history import GRID_HZ, HISTORY_SAMPLES, PERIOD_S, WRAP, History
from ..jit import kernel
from ..state import Floats
from ..vectors import across, load, norm, normalised
from .traces import is_noise, mean_row
from .trunk_bounce import Bounce

LONGEST_STEP_S = 1.1
LONGEST_BRIDGE_S = 2.0  # trust outlives a gap this long
STEP_MEMORY = 0.7  # of the usual step time kept at each step
STEADY_RATIO = 1.45  # to the usual step time; past it, a step was missed or added

ALIKE = 0.7  # correlation
TRUST_TO_START, MOST_TRUST = 2, 4  # a walking step earns one, and a running step two
SWAY_G = 0.4  # how far one step's mean acceleration may lie to the side of gravity
NOISE_SAMPLES = GRID_HZ


class TrunkRhythm:
    landing: int  # the sample of the latest
    samples: int  # from the landing before to that one, or zero
    step_s: float  # the usual time between landings, or zero
    alternates: bool  # the latest landing came when the other foot's was due
    trust: int
    in_gait: bool


@kernel
def add_landing(state: TrunkRhythm, bounce: Bounce, history: History, flew: bool) -> None:
    samples = bounce.crossing - state.landing
    since_s = samples * PERIOD_S
    after_gap = state.landing <= history.unbroken_from
    follows = not after_gap and since_s < LONGEST_STEP_S
    state.alternates = follows and (
        state.step_s == 0 or 1 / STEADY_RATIO < since_s / state.step_s < STEADY_RATIO
    )

    if follows and _moves_like_a_body(bounce, history, state.landing, state.in_gait):
        alike = likeness(bounce.vertical_g, history, samples, samples)
        if alike < ALIKE:
            alike = likeness(bounce.vertical_g, history, samples, samples + state.samples)
        earned = -1 if alike < ALIKE else 2 if flew else 1
        state.trust = min(max(state.trust + earned, 0), MOST_TRUST)
        memory = STEP_MEMORY if state.alternates and state.step_s > 0 else 0.0
        state.step_s = memory * state.step_s + (1 - memory) * since_s
    elif not (after_gap and since_s < LONGEST_BRIDGE_S):
        state.trust, state.step_s = 0, 0.0
    state.in_gait = state.trust >= (1 if state.in_gait else TRUST_TO_START)
    state.landing, state.samples = bounce.crossing, samples if follows else 0


@kernel
def _moves_like_a_body(bounce: Bounce, history: History, landing: int, in_gait: bool) -> bool:
    """Over a whole step, acceleration averages to gravity: not so while the sensor is being turned over."""
    sway_g = norm(
        across(mean_row(history.acc_g, landing, bounce.crossing), normalised(load(bounce.gravity_g)))
    )
    start = max(history.newest - NOISE_SAMPLES, history.unbroken_from)
    return sway_g < SWAY_G and not is_noise(history, start, in_gait)


@kernel
def likeness(vertical_g: Floats, history: History, samples: int, lag: int) -> float:
    """The correlation of the latest samples with those `lag` before; zero if too few of those are held."""
    oldest = max(history.unbroken_from, history.newest - HISTORY_SAMPLES + 1)
    count = min(samples, history.newest + 1 - lag - oldest)
    if 2 * count < samples:
        return 0.0
    late = early = late_squares = early_squares = products = 0.0
    for index in range(history.newest + 1 - count, history.newest + 1):
        late_g, early_g = vertical_g[index & WRAP], vertical_g[(index - lag) & WRAP]
        late, early = late + late_g, early + early_g
        late_squares, early_squares = late_squares + late_g * late_g, early_squares + early_g * early_g
        products += late_g * early_g
    spread = (count * late_squares - late * late) * (count * early_squares - early * early)
    return (count * products - late * early) / math.sqrt(spread) if spread > 0 else 0.0
