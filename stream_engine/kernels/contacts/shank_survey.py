"""One stride of a shank seen in hindsight: which way the sensor faces, and where its impact lay.

Over a whole stride the mean acceleration points up the shank. Across that axis, acceleration sways once per
stride in the plane of travel. One end of that sway, `brake`, peaks at push-off, a third of a stride after the
jolts of landing, and the landing itself is a sharp pulse along it.
"""

import math

from ..history import PERIOD_S, WRAP, History
from ..jit import inlined_kernel, kernel
from ..state import Vector
from ..vectors import Triple, across, add_scaled, dot, load, norm, normalised, row, scaled, store
from .shank_means import RISE_SAMPLES, Totals, mean_g, rise_g, sharp_g

STEP_SAMPLES = 4

# How long before the peak of push-off, in strides. Each holds to about 0.07 from walking to 18 km/h.
JOLTS_LEAD = 0.31
IMPACT_LEAD = 0.33
FORWARD_SWING_LEAD = 0.57
SPREAD = 0.14  # how far either side of those to look
LATE_PEAK = 0.08  # the second harmonic peaks about this long after the first

# The least that counts as gait: about half of what the gentlest recorded gait shows.
LEAST_GRAVITY_G = 0.5
LEAST_SWAY_GS2 = 0.16  # sway × stride time², which is a distance: 4 cm either way
LEAST_JOLT_FOCUS = 0.2
LEAST_CLARITY_PER_SWAY = 0.75
LEAST_LATE_PUSH = -0.5  # below this, a walk without an impact has had its toe-off taken for one

# An impact also pushes up the shank, but so does a fast swing. So the axial part counts in full up to this
# sway, which is a walk's, and in inverse proportion to it beyond.
AXIAL_SWAY_G = 0.3
# An impact is a rise and then a fall, and its rebound a fall and then a rise. The weights of those falls:
FALL_AFTER, FALL_BEFORE = 0.5, 0.3


class Survey:
    up: Vector
    brake: Vector
    swing_deg: Vector  # the rotation of the forward swing; zero without a gyroscope
    sway_g: float  # the amplitude along `brake` at the stride rate
    push_age: float  # in strides since that sway peaked
    focus: float  # 1 if all rises along `brake` came at the landing, 0 if they were spread evenly
    late_push: float  # positive where the push builds slowly and ends suddenly
    impact_g: float  # the impact's rise
    impact_at: int  # the sample at which that rise was largest


@kernel
def impact_direction(up: Triple, brake: Triple, sway_g: float) -> Triple:
    return add_scaled(brake, up, min(AXIAL_SWAY_G / sway_g, 1.0))


@kernel
def survey_stride(survey: Survey, totals: Totals, history: History, period: int) -> bool:
    """Fill in `survey` from the latest `period` samples, and say whether a leg's stride looks like that."""
    newest = history.newest
    gravity_g = mean_g(totals, newest, period)
    store(survey.up, normalised(gravity_g))
    loading = _find_sway(survey, totals, newest, period)
    if not (norm(gravity_g) > LEAST_GRAVITY_G and survey.sway_g * (period * PERIOD_S) ** 2 > LEAST_SWAY_GS2):
        return False
    _face_push(survey, totals, newest, period, loading)
    if not (survey.focus > LEAST_JOLT_FOCUS and survey.late_push > LEAST_LATE_PUSH):
        return False
    clarity_g = _find_impact(survey, totals, newest, period)
    _find_swing(survey, history, period)
    return clarity_g > LEAST_CLARITY_PER_SWAY * survey.sway_g


@inlined_kernel
def _find_sway(survey: Survey, totals: Totals, newest: int, period: int) -> float:
    """Across `up`, the first harmonic traces an ellipse. Take either end of its long axis for push-off.

    Returns that harmonic's axial part a quarter of a stride earlier, as a share of the sway.
    """
    steps = period // STEP_SAMPLES
    phase, turn = 1 + 0j, _turned(1 / steps)
    acc_cos = acc_sin = (0.0, 0.0, 0.0)
    for step in range(steps):
        acc_g = mean_g(totals, newest - step * period // steps, STEP_SAMPLES)
        acc_cos, acc_sin = add_scaled(acc_cos, acc_g, phase.real), add_scaled(acc_sin, acc_g, phase.imag)
        phase *= turn
    up = load(survey.up)
    axial_cos, axial_sin = dot(acc_cos, up), dot(acc_sin, up)
    acc_cos, acc_sin = across(acc_cos, up), across(acc_sin, up)
    angle = 0.5 * math.atan2(2 * dot(acc_cos, acc_sin), dot(acc_cos, acc_cos) - dot(acc_sin, acc_sin))
    sway = add_scaled(scaled(acc_cos, math.cos(angle)), acc_sin, math.sin(angle))
    store(survey.brake, normalised(sway))
    survey.sway_g, survey.push_age = 2 * norm(sway) / steps, angle / math.tau % 1
    return (axial_sin * math.cos(angle) - axial_cos * math.sin(angle)) / norm(sway)


@inlined_kernel
def _face_push(survey: Survey, totals: Totals, newest: int, period: int, loading: float) -> None:
    """Turn `brake` round if the landing lies half a stride from where it should.

    The jolts of each kind vote, and so do the load on the shank and the shape of the push: no one of them is
    right for every gait.
    """
    up, brake = load(survey.up), load(survey.brake)
    phase, turn = _turned(-survey.push_age - JOLTS_LEAD), _turned(1 / period)
    energy = in_phase = (0.0, 0.0, 0.0)
    for back in range(period):
        jolt_g = rise_g(totals, newest - back, brake)
        jolts = max(jolt_g, 0.0) ** 2, min(jolt_g, 0.0) ** 2, rise_g(totals, newest - back, up) ** 2
        energy, in_phase = add_scaled(energy, jolts, 1.0), add_scaled(in_phase, jolts, phase.real)
        phase *= turn
    rises, falls, axial = in_phase[0] / energy[0], in_phase[1] / energy[1], in_phase[2] / energy[2]
    survey.focus, survey.late_push = rises, _late_push(survey, totals, newest, period)
    if rises + falls + axial + loading + survey.late_push < 0:
        survey.focus, survey.late_push = -falls, -survey.late_push
        survey.push_age = (survey.push_age + 0.5) % 1
        store(survey.brake, scaled(brake, -1.0))


@inlined_kernel
def _late_push(survey: Survey, totals: Totals, newest: int, period: int) -> float:
    """The part of the second harmonic that peaks just after the first, as a share of the sway."""
    steps = period // STEP_SAMPLES
    phase, turn = _turned(2 * (LATE_PEAK - survey.push_age)), _turned(2 / steps)
    total_g = 0.0
    for step in range(steps):
        total_g += phase.real * sharp_g(totals, newest - step * period // steps, load(survey.brake))
        phase *= turn
    return 2 * total_g / steps / survey.sway_g


@kernel
def _turned(turns: float) -> complex:
    return complex(math.cos(math.tau * turns), math.sin(math.tau * turns))


@inlined_kernel
def _find_impact(survey: Survey, totals: Totals, newest: int, period: int) -> float:
    """Find the clearest pulse near where the impact should be, and return its clarity."""
    age = survey.push_age + IMPACT_LEAD
    direction = impact_direction(load(survey.up), load(survey.brake), survey.sway_g)
    clearest_g = -math.inf
    for back in range(round((age - SPREAD) * period), round((age + SPREAD) * period)):
        last = newest - RISE_SAMPLES - (back - RISE_SAMPLES) % period
        rise = rise_g(totals, last, direction)
        clarity_g = rise - FALL_AFTER * rise_g(totals, last + RISE_SAMPLES, direction)
        clarity_g += FALL_BEFORE * min(rise_g(totals, last - RISE_SAMPLES, direction), 0.0)
        clarity_g /= 1 + ((back / period - age) / SPREAD) ** 2
        if clarity_g > clearest_g:
            clearest_g, survey.impact_g, survey.impact_at = clarity_g, rise, last
    return clearest_g


@inlined_kernel
def _find_swing(survey: Survey, history: History, period: int) -> None:
    age = survey.push_age + FORWARD_SWING_LEAD
    swing_deg = (0.0, 0.0, 0.0)
    for back in range(round((age - SPREAD) * period), round((age + SPREAD) * period)):
        gyr_dps = row(history.gyr_dps, (history.newest - back % period) & WRAP)
        swing_deg = add_scaled(swing_deg, gyr_dps, PERIOD_S)
    store(survey.swing_deg, swing_deg)
