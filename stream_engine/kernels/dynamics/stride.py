"""Everything that running dynamics adds to a step, and the oxygen uptake that its speed teaches."""

import math

from ...block import STANDARD_GRAVITY_MPS2
from ..contacts.footfall import Footfall
from ..history import GRID_HZ, HISTORY_SAMPLES, History, any_filled
from ..jit import inlined_kernel, kernel
from ..strides import Strides
from .models import (
    RESTING_ML_KG_MIN,
    acsm_net_ml_kg_min,
    flight_rise_m,
    grade_factor,
    leg_compression_m,
    peak_force_bw,
    running_power_w,
    stance_drop_m,
)
from .personal_line import PersonalLine, teach, value_at
from .readings import HeldReadings, add_reading, reading_at
from .speed import Speed, stride_speed_kmh
from .stride_length import StrideLength, measure_stride_m
from .stride_motion import StrideMotion, measure_motion, measure_oscillation_m

# The spring-mass model fails on slopes (Meyer 2023). This still admits a treadmill's customary 1 or 2 %.
STEEPEST_SPRING_GRADE = 0.02
SLOPE_SMOOTHING_S = 30.0  # half of the window of the RMS that the oxygen line is read at


class DynamicsResult:
    speed_kmh: float
    stride_length_m: float
    grade_adjusted_speed_kmh: float
    vertical_oscillation_cm: float
    vertical_ratio_pct: float
    vertical_stiffness_kn_m: float
    leg_stiffness_kn_m: float
    power_w: float
    speed_source: int  # a code of `speed.py`
    speed_clipped: bool


class References:
    speed_kmh: HeldReadings
    belt_kmh: HeldReadings  # the same readings, where they came from a treadmill
    incline_pct: HeldReadings
    typed_kmh: HeldReadings
    typed_incline_pct: float


class Dynamics:
    mass_kg: float  # NaN if not given, as is the leg's length
    leg_m: float
    can_measure: bool  # on a foot or a shank, given a gyroscope
    on_trunk: bool
    signal: float  # what the latest stride's speed was read from
    slope_cost: float  # the share that slopes have lately added to the oxygen cost
    vo2_ml_kg_min: float
    result: DynamicsResult
    motion: StrideMotion
    length: StrideLength
    speed: Speed
    oxygen: PersonalLine  # from RMS acceleration to the uptake above rest, on the level
    references: References


@kernel
def measure_dynamics(
    state: Dynamics, history: History, footfall: Footfall, strides: Strides, run_time_s: float
) -> None:
    """Describe the stride that ended at this footfall. `run_time_s` is its touch-down on the readings' clock."""
    stride_s, running, motion = strides.stride_s, footfall.running, state.motion
    measures = state.can_measure and history.has_gyro
    signal = oscillation_m = motion.rms_g = math.nan
    if stride_s > 0:
        first, stop = (
            round((footfall.touch_down_s - stride_s) * GRID_HZ),
            round(footfall.touch_down_s * GRID_HZ),
        )
        if (
            max(history.unbroken_from, history.newest - HISTORY_SAMPLES + 1)
            <= first
            < stop
            <= history.newest + 1
        ):
            measure_motion(motion, history, first, stop)
            signal = motion.spread_g
            if state.on_trunk:
                signal *= 2 / stride_s
            if state.on_trunk and not any_filled(history, first, stop):
                oscillation_m = measure_oscillation_m(motion, history, first, stop)
    if measures:
        length_m = measure_stride_m(
            state.length, history, footfall.touch_down_s, footfall.toe_off_s, stride_s
        )
        signal = 3.6 * length_m / stride_s

    reference_kmh, grade, on_belt = _conditions(state.references, run_time_s)
    interval_s = strides.interval_s
    speed_kmh = stride_speed_kmh(
        state.speed, run_time_s, interval_s, stride_s, running, measures, signal, reference_kmh
    )
    level_or_grade = 0.0 if math.isnan(grade) else grade
    if speed_kmh > 0 and motion.rms_g > 0:
        _teach_oxygen(state, run_time_s, interval_s, speed_kmh, level_or_grade, running)

    speed_mps, result = speed_kmh / 3.6, state.result
    contact_s = footfall.toe_off_s - footfall.touch_down_s
    flight_s = stride_s / 2 - contact_s
    drop_m = force_kn = adjusted_kmh = power_w = math.nan
    if running:
        adjusted_kmh = speed_kmh * grade_factor(grade)
        power_w = running_power_w(state.mass_kg, speed_mps, level_or_grade, not on_belt)
        if flight_s >= 0 and abs(level_or_grade) <= STEEPEST_SPRING_GRADE:
            drop_m = stance_drop_m(contact_s, flight_s)
            force_kn = peak_force_bw(contact_s, flight_s) * state.mass_kg * STANDARD_GRAVITY_MPS2 / 1e3
    if not state.on_trunk:
        oscillation_m = drop_m + flight_rise_m(flight_s)
    # Each 10 ms of contact is 9 % of the leg's stiffness, which is more than a modelled toe-off can bear.
    leg_m = math.nan if footfall.toe_off_modelled else state.leg_m

    state.signal = signal
    result.speed_kmh, result.stride_length_m = _rounded(speed_kmh, 100), _rounded(speed_mps * stride_s, 1000)
    result.grade_adjusted_speed_kmh, result.power_w = _rounded(adjusted_kmh, 100), _rounded(power_w, 10)
    result.vertical_oscillation_cm = _rounded(100 * oscillation_m, 100)
    result.vertical_ratio_pct = _rounded(100 * oscillation_m / (speed_mps * stride_s / 2), 100)
    result.vertical_stiffness_kn_m = _rounded(force_kn / drop_m, 100)
    result.leg_stiffness_kn_m = _rounded(
        force_kn / leg_compression_m(leg_m, speed_mps, contact_s, drop_m), 100
    )
    result.speed_source = state.speed.source
    result.speed_clipped = measures and signal >= 0 and state.length.clipped


@inlined_kernel
def read_oxygen(state: Dynamics, rms_g: float) -> None:
    """Set the uptake that goes with a window's resultant RMS. It is NaN until some speed has been known."""
    net_ml_kg_min = value_at(state.oxygen, rms_g) * (1 + state.slope_cost)
    state.vo2_ml_kg_min = _rounded(RESTING_ML_KG_MIN + net_ml_kg_min, 100)


@inlined_kernel
def add_reference(references: References, time_s: float, speed_kmh: float, incline_pct: float) -> None:
    """Take a reading, with NaN for what it lacks. One that has both is a treadmill's."""
    if not math.isnan(speed_kmh):
        add_reading(references.speed_kmh, time_s, speed_kmh)
    if not math.isnan(incline_pct):
        add_reading(references.incline_pct, time_s, incline_pct)
    if not math.isnan(speed_kmh + incline_pct):
        add_reading(references.belt_kmh, time_s, speed_kmh)


@inlined_kernel
def _conditions(references: References, time_s: float) -> tuple[float, float, bool]:
    """The reference speed and the grade, each NaN if unknown, and whether the runner is on a treadmill."""
    speed_kmh, incline_pct = (
        reading_at(references.speed_kmh, time_s),
        reading_at(references.incline_pct, time_s),
    )
    on_belt = reading_at(references.belt_kmh, time_s) >= 0 or not math.isnan(references.typed_incline_pct)
    if math.isnan(speed_kmh):
        speed_kmh = reading_at(references.typed_kmh, time_s)
    return (
        speed_kmh,
        (references.typed_incline_pct if math.isnan(incline_pct) else incline_pct) / 100,
        on_belt,
    )


@inlined_kernel
def _teach_oxygen(
    state: Dynamics, time_s: float, interval_s: float, speed_kmh: float, grade: float, running: bool
) -> None:
    """Acceleration hardly shows a slope, so the line is taught for the level, and the slope's cost kept apart."""
    level_ml_kg_min = acsm_net_ml_kg_min(speed_kmh, 0.0, running)
    factor = acsm_net_ml_kg_min(speed_kmh, max(grade, 0.0), running) / level_ml_kg_min
    if running and grade_factor(grade) < 1:
        factor = grade_factor(grade)
    share = interval_s / SLOPE_SMOOTHING_S if state.oxygen.bands_used else 1.0
    state.slope_cost += share * (factor - 1 - state.slope_cost)
    teach(state.oxygen, time_s, interval_s, state.motion.rms_g, level_ml_kg_min)


@kernel
def _rounded(value: float, per_unit: int) -> float:
    """NaN for anything that is not finite, as where the speed is zero."""
    return round(value * per_unit) / per_unit if math.isfinite(value) else math.nan
