"""The six-position tilt test (Charles 2024, section 2.5, Table 2).

Departure: she marked each position by hand. Here the longest rest in each position is found, in any order.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..errors import StridestreamError
from ..settings.calibrations import SensorCalibration

POSITIONS = ("x up", "x down", "y up", "y down", "z up", "z down")
WINDOW_S = 0.5
SHORTEST_REST_S = 2.0
FEWEST_WINDOW_SAMPLES = 4
NOISE_G = 0.05  # the SD of a still sensor, which for a coarse one is mostly rounding
CREEP_G = 0.03  # how far a window's mean may be from that of its rest
LEVEL_G = 0.3  # bias and tilt together; the study's worst is 0.16
UPRIGHT_G = (0.6, 1.4)

Vector = NDArray[np.float64]


class TiltTest:
    """Takes samples as they come, and keeps the longest rest in each position."""

    def __init__(self) -> None:
        self.means_g: dict[str, Vector] = {}
        self.rests_s: dict[str, float] = {}
        self._time_s, self._acc_g = np.empty(0), np.empty((0, 3))  # of the window that is filling
        self._sum_g, self._windows = np.zeros(3), 0  # of the rest under way

    @property
    def missing(self) -> list[str]:
        return [position for position in POSITIONS if position not in self.means_g]

    def add(self, time_s: NDArray[np.float64], acc_g: NDArray[np.float32]) -> None:
        usable = np.isfinite(time_s) & np.isfinite(acc_g).all(axis=1)
        time_s = np.maximum.accumulate(np.concatenate([self._time_s, time_s[usable]]))
        values_g = np.concatenate([self._acc_g, acc_g[usable]])
        start = 0
        for stop in np.flatnonzero(np.diff(time_s // WINDOW_S)) + 1:
            self._close_window(values_g[start:stop])
            start = int(stop)
        self._time_s, self._acc_g = time_s[start:], values_g[start:]

    def result(self) -> SensorCalibration:
        if self.missing:
            raise StridestreamError(
                f"the sensor never rested with {', '.join(self.missing)}: "
                f"leave it level on each of its six faces for {2 * SHORTEST_REST_S:g} s or more"
            )
        return from_positions(self.means_g)

    def _close_window(self, acc_g: NDArray[np.float64]) -> None:
        mean_g = acc_g.mean(axis=0)
        still = len(acc_g) >= FEWEST_WINDOW_SAMPLES and acc_g.std(axis=0).max() < NOISE_G
        if not still or (self._windows and abs(mean_g - self._sum_g / self._windows).max() > CREEP_G):
            self._sum_g, self._windows = np.zeros(3), 0
            return
        self._sum_g, self._windows = self._sum_g + mean_g, self._windows + 1
        rest_g, rest_s = self._sum_g / self._windows, self._windows * WINDOW_S
        position = _position(rest_g)
        if position and rest_s >= self.rests_s.get(position, SHORTEST_REST_S):
            self.means_g[position], self.rests_s[position] = rest_g, rest_s


def from_positions(means_g: Mapping[str, Vector]) -> SensorCalibration:
    """Sensitivity is half of up less down, and bias the mean of the four readings with the axis level."""
    table_g = np.array([means_g[position] for position in POSITIONS])
    sensitivity, bias_g = [], []
    for axis, readings_g in enumerate(table_g.T):
        up, down = 2 * axis, 2 * axis + 1
        sensitivity.append(round(float(readings_g[up] - readings_g[down]) / 2, 7))
        bias_g.append(round(float(np.delete(readings_g, [up, down]).mean()), 7))
    return SensorCalibration.checked({"sensitivity": sensitivity, "bias_g": bias_g})


def gravity_error_g(means_g: Mapping[str, Vector], calibration: SensorCalibration | None = None) -> float:
    """How far from 1 g the worst position reads."""
    table_g = np.array(list(means_g.values()))
    corrected_g = calibration.correct(table_g) if calibration else table_g
    return float(abs(np.linalg.norm(corrected_g, axis=1) - 1).max())


def _position(mean_g: Vector) -> str | None:
    *_, second_g, largest_g = np.sort(abs(mean_g))
    if second_g > LEVEL_G or not UPRIGHT_G[0] < largest_g < UPRIGHT_G[1]:
        return None
    axis = int(abs(mean_g).argmax())
    return POSITIONS[2 * axis + int(mean_g[axis] < 0)]
