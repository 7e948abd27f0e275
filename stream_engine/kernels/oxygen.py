"""Oxygen uptake from RMS acceleration: by a personal line, by what speed has taught, or by a general line."""

import math

from .jit import kernel

# Where an uptake came from.
NO_UPTAKE, CALIBRATION, SPEED, DEFAULT = range(4)
SOURCE_NAMES = (None, "calibration", "speed", "default")


class OxygenResult:
    vo2_ml_kg_min: float
    vo2_source: int
    calibrated: bool  # the line is the runner's own


class Oxygen:
    intercept_ml_kg_min: float  # NaN where there is no line
    slope_ml_kg_min_per_g: float
    result: OxygenResult


@kernel
def measure_oxygen(state: Oxygen, rms_g: float, taught_ml_kg_min: float) -> None:
    """`rms_g` is NaN where it cannot be trusted, and `taught_ml_kg_min` until some speed has been known."""
    result, on_line = state.result, state.intercept_ml_kg_min + state.slope_ml_kg_min_per_g * rms_g
    if taught_ml_kg_min > 0 and not (result.calibrated or math.isnan(rms_g)):
        result.vo2_ml_kg_min, result.vo2_source = taught_ml_kg_min, SPEED
    elif math.isnan(on_line):
        result.vo2_ml_kg_min, result.vo2_source = math.nan, NO_UPTAKE
    else:
        result.vo2_ml_kg_min = round(100 * max(on_line, 0.0)) / 100
        result.vo2_source = CALIBRATION if result.calibrated else DEFAULT
