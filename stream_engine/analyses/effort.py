"""The `effort` topic."""

from ..kernels.views import Fields, SensorState
from ..placements import PLACEMENTS
from ..settings import Sensor
from ..wire import Message, blank

# The hip equation of Hildebrand 2014, regressed on the resultant RMS of real belt recordings. It rests on an
# equation, not on measured gas, and so is never reported as calibrated.
DEFAULT_INTERCEPT_ML_KG_MIN, DEFAULT_SLOPE_ML_KG_MIN_PER_G = 4.2, 25.8

_RESULT = Fields("effort.result")
_OXYGEN = Fields("signal.gravity_wrong", "dynamics.vo2_ml_kg_min")
_BLANK = blank("effort", *_RESULT.names, "vo2_ml_kg_min", "vo2_source", "calibrated")


class EffortTopic:
    def __init__(self, state: SensorState, sensor: Sensor) -> None:
        self._state = state
        self._calibrated = sensor.vo2_line is not None
        self.line: tuple[float, float] | None = None
        if sensor.vo2_line:
            self.line = sensor.vo2_line.intercept_ml_kg_min, sensor.vo2_line.slope_ml_kg_min_per_g
        elif PLACEMENTS[str(sensor.placement)].has_vo2_line:
            self.line = DEFAULT_INTERCEPT_ML_KG_MIN, DEFAULT_SLOPE_ML_KG_MIN_PER_G

    def result(self) -> Message:
        effort = _RESULT.filled(_BLANK, self._state)
        effort["calibrated"] = self._calibrated
        rms_g = effort["rms_resultant_g"]
        gravity_wrong, taught_ml_kg_min = _OXYGEN.values(self._state.buffer)
        if rms_g is None or gravity_wrong:
            return effort
        if taught_ml_kg_min > 0 and not self._calibrated:
            effort["vo2_ml_kg_min"], effort["vo2_source"] = taught_ml_kg_min, "speed"
        elif self.line:
            intercept, slope = self.line
            effort["vo2_ml_kg_min"] = round(100 * max(intercept + slope * rms_g, 0)) / 100
            effort["vo2_source"] = "calibration" if self._calibrated else "default"
        return effort
