"""Locking on to a shank's gait, which takes a motion that both repeats and looks like a stride."""

from ..history import History
from ..jit import inlined_kernel
from ..vectors import load
from .shank_means import SLOW_SAMPLES, Totals, slow_g
from .shank_rhythm import ShankRhythm, find_rhythm
from .shank_survey import Survey, survey_stride

LEAST_LIKENESS = 0.75
LEAST_SWAY_SHARE = 0.07  # of the variance; a vibration repeats too, but has nothing at the stride rate


@inlined_kernel
def gait_period(rhythm: ShankRhythm, survey: Survey, totals: Totals, history: History) -> int:
    """The samples in a stride, with `survey` filled in from the latest one; or zero where there is no gait."""
    find_rhythm(rhythm, totals, history.newest, history.newest - history.unbroken_from)
    period = round(rhythm.period_samples)
    if not (rhythm.likeness > LEAST_LIKENESS and survey_stride(survey, totals, history, period)):
        return 0
    return period if survey.sway_g**2 / 2 > LEAST_SWAY_SHARE * rhythm.variance_g2 else 0


@inlined_kernel
def swing_start(survey: Survey, totals: Totals, now: int, period: int) -> int:
    """The sample at which the latest push ended, or will: what is still to come is read a stride earlier."""
    brake = load(survey.brake)
    first = last = now - round(survey.push_age * period) + SLOW_SAMPLES // 2
    while last - first < period // 3 and slow_g(totals, now - (now - last) % period, brake) > 0:
        last += 1
    return last - SLOW_SAMPLES // 2
