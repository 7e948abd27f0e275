"""One stride of a shank seen in hindsight: which way the sensor faces, and where its impact lay.

Over a whole stride the mean acceleration points up the shank. Across that axis, acceleration sways once per
stride in the plane of travel. One end of that sway, `brake`, peaks at push-off, a third of a stride after the
jolts of landing, and the landing itself is a sharp pulse along it.
"""

import math

from ..history import PERIOD_S, WRAP, History
from ..jit import kernel
from ..state import Vector
from ..vectors import Triple, across, add_scaled, dot, load, norm, normalised, row, scaled, store
from .shank_means import RISE_SAMPLES, Totals, mean_g, rise_g

STEP_SAMPLES = 4

# How long before the peak of push-off, in strides. Each holds to about 0.07 from walking to 18 km/h.
JOLTS_LEAD = 0.33
IMPACT_LEAD = 0.34
FORWARD_SWING_LEAD = 0.57
SPREAD = 0.14  # how far either side of those to look

# The least that counts as gait: at most half of what the gentlest recorded gait shows.
LEAST_GRAVITY_G = 0.5
LEAST_SWAY_G = 0.12
LEAST_JOLT_FOCUS = 0.15  # 1 if all jolts came at the expected phase, 0 if they were spread evenly
LEAST_IMPACT_PER_SWAY = 0.6

# An impact also pushes up the shank, but so does the knee as it straightens just before.
AXIAL_SHARE = 0.3


class Survey:
    up: Vector
    brake: Vector
    swing_deg: Vector  # the rotation of the forward swing; zero without a gyroscope
    sway_g: float  # the amplitude along `brake` at the stride rate
    impact_g: float  # the impact's rise
    impact_at: int  # the sample at which that rise was largest


@kernel
def impact_direction(up: Triple, brake: Triple) -> Triple:
    return add_scaled(brake, up, AXIAL_SHARE)


@kernel
def survey_stride(survey: Survey, totals: Totals, history: History, period: int) -> bool:
    """Fill in `survey` from the latest `period` samples, and say whether a leg's stride looks like that."""
    gravity_g = mean_g(totals, history.newest, period)
    store(survey.up, normalised(gravity_g))
    push_age, focus = _find_sway(survey, totals, history.newest, period)
    if not (norm(gravity_g) > LEAST_GRAVITY_G and survey.sway_g > LEAST_SWAY_G and focus > LEAST_JOLT_FOCUS):
        return False
    _find_impact(survey, totals, history.newest, period, push_age + IMPACT_LEAD)
    _find_swing(survey, history, period, push_age + FORWARD_SWING_LEAD)
    return survey.impact_g > LEAST_IMPACT_PER_SWAY * survey.sway_g


@kernel
def _find_sway(survey: Survey, totals: Totals, newest: int, period: int) -> tuple[float, float]:
    """Set `brake` and `sway_g` from the first harmonic; give strides since push-off, and the jolts' focus."""
    steps = period // STEP_SAMPLES
    turn_cos, turn_sin = math.cos(2 * math.pi / steps), math.sin(2 * math.pi / steps)
    cos, sin = 1.0, 0.0
    acc_cos = acc_sin = (0.0, 0.0, 0.0)
    jolt_cos = jolt_sin = jolt_sum = 0.0
    for step in range(steps):
        last = newest - step * period // steps
        acc_g = mean_g(totals, last, STEP_SAMPLES)
        change_g = add_scaled(acc_g, mean_g(totals, last - STEP_SAMPLES, STEP_SAMPLES), -1.0)
        jolt = dot(change_g, change_g)
        acc_cos, acc_sin = add_scaled(acc_cos, acc_g, cos), add_scaled(acc_sin, acc_g, sin)
        jolt_cos, jolt_sin, jolt_sum = jolt_cos + jolt * cos, jolt_sin + jolt * sin, jolt_sum + jolt
        cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin

    # The harmonic traces an ellipse. The jolts tell which end of its long axis is push-off.
    acc_cos, acc_sin = across(acc_cos, load(survey.up)), across(acc_sin, load(survey.up))
    push = 0.5 * math.atan2(2 * dot(acc_cos, acc_sin), dot(acc_cos, acc_cos) - dot(acc_sin, acc_sin))
    jolts = push + 2 * math.pi * JOLTS_LEAD
    focus = (jolt_cos * math.cos(jolts) + jolt_sin * math.sin(jolts)) / jolt_sum
    if focus < 0:
        push += math.pi
    sway = add_scaled(scaled(acc_cos, math.cos(push)), acc_sin, math.sin(push))
    store(survey.brake, normalised(sway))
    survey.sway_g = 2 * norm(sway) / steps
    return push / (2 * math.pi), abs(focus)


@kernel
def _find_impact(survey: Survey, totals: Totals, newest: int, period: int, age: float) -> None:
    """The clearest pulse about `age` strides ago. Its fall tells it from the rebound that follows."""
    direction = impact_direction(load(survey.up), load(survey.brake))
    clearest = -math.inf
    for back in range(round((age - SPREAD) * period), round((age + SPREAD) * period)):
        last = newest - RISE_SAMPLES - (back - RISE_SAMPLES) % period
        rise = rise_g(totals, last, direction)
        clarity = rise - rise_g(totals, last + RISE_SAMPLES, direction) / 2
        if clarity > clearest:
            clearest, survey.impact_g, survey.impact_at = clarity, rise, last


@kernel
def _find_swing(survey: Survey, history: History, period: int, age: float) -> None:
    swing_deg = (0.0, 0.0, 0.0)
    for back in range(round((age - SPREAD) * period), round((age + SPREAD) * period)):
        gyr_dps = row(history.gyr_dps, (history.newest - back % period) & WRAP)
        swing_deg = add_scaled(swing_deg, gyr_dps, PERIOD_S)
    store(survey.swing_deg, swing_deg)
