"""The four core analyses as one would stream them in NumPy and SciPy, for the pipeline to be timed against.

It does less than the engine: the axis comes from the first seconds, and there is no gap handling, side, force,
load, status or alert. It is written to be quick, with buffers allocated once and no Python loop over samples. It
filters only the axial signal, takes its FFTs at 50 Hz as the engine does, and keeps each second's sums for the RMS.
"""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from .base_case import RATE_HZ

Array = NDArray[Any]

KEPT_SAMPLES = 2 * RATE_HZ
THINNING = 4
THIN_HZ = RATE_HZ // THINNING
PURITY_SAMPLES, PEAKS_SAMPLES, EFFORT_S = 100 * THIN_HZ, 10 * THIN_HZ, 60
STRIDES = 256
IMPACT_SHARE = 0.6  # of the largest axial acceleration in the first seconds
REFRACTORY_SAMPLES, STANCE_SAMPLES = RATE_HZ // 2, 4 * RATE_HZ // 10
_LOW_PASS = signal.butter(4, 50, fs=RATE_HZ, output="sos")
_ANTI_ALIAS = signal.firwin(57, THIN_HZ / 2, fs=RATE_HZ)
_TAPER = np.hanning(PEAKS_SAMPLES)
_BOXES = np.arange(4, STRIDES // 4 + 1)
_BINS = np.minimum((8 * np.log(_BOXES / 4) / np.log(_BOXES[-1] / 4) + 1e-9).astype(int), 7)


class PlainPipeline:
    def __init__(self, first_acc_g: Array) -> None:
        mean_g = first_acc_g.mean(axis=0)
        self._axis = mean_g / np.linalg.norm(mean_g)
        self._impact_g = IMPACT_SHARE * (first_acc_g @ self._axis).max()
        self._memory = np.zeros((len(_LOW_PASS), 2))
        self._thinned_g = np.zeros(PURITY_SAMPLES)
        self._sums = np.zeros((EFFORT_S, 2, 3))  # of each second's values, and of their squares
        # Raw acceleration, then filtered axial. Ten times the length, so that it seldom needs shifting.
        self._kept = np.zeros((10 * KEPT_SAMPLES, 4))
        self._end = KEPT_SAMPLES
        self._samples = 0
        self._impact = -REFRACTORY_SAMPLES
        self._touch_down_s = 0.0
        self._in_stance = False
        self._strides_s: deque[float] = deque(maxlen=STRIDES)

    def feed(self, time_s: Array, acc_g: Array, gyr_dps: Array) -> list[dict[str, Any]]:
        if not np.isfinite(acc_g).all() or (time_s[1:] <= time_s[:-1]).any():
            return []
        axial_g, self._memory = signal.sosfilt(_LOW_PASS, acc_g @ self._axis, zi=self._memory)
        self._keep(acc_g, axial_g)
        messages = []
        above = np.flatnonzero(axial_g > self._impact_g)
        if (
            len(above)
            and (impact := self._samples - len(axial_g) + above[0]) - self._impact > REFRACTORY_SAMPLES
        ):
            messages.append(self._contact(impact))
        if self._in_stance and self._samples - self._impact > STANCE_SAMPLES:
            messages += self._step()
        if self._samples % RATE_HZ < len(axial_g):
            messages += [self._spectrum(), self._effort()]
        return messages

    def _keep(self, acc_g: Array, axial_g: Array) -> None:
        if self._end + len(axial_g) > len(self._kept):
            self._kept[:KEPT_SAMPLES] = self._latest(KEPT_SAMPLES)
            self._end = KEPT_SAMPLES
        self._end += len(axial_g)
        self._samples += len(axial_g)
        newest = self._latest(len(axial_g))
        newest[:, :3], newest[:, 3] = acc_g, axial_g

    def _latest(self, samples: int) -> Array:
        return self._kept[self._end - samples : self._end]

    def _contact(self, impact: int) -> dict[str, Any]:
        before, after = self._latest(self._samples - impact + 1)[:2, 3] - self._impact_g
        touch_down_s = (impact - after / (after - before)) / RATE_HZ
        self._strides_s.append(touch_down_s - self._touch_down_s)
        self._impact, self._touch_down_s, self._in_stance = impact, touch_down_s, True
        return {"topic": "contact", "t": touch_down_s}

    def _step(self) -> list[dict[str, Any]]:
        self._in_stance = False
        stance, strides_s = self._latest(self._samples - self._impact), np.array(self._strides_s)
        resultant_g = np.linalg.norm(stance[:, :3], axis=1)
        step = {
            "topic": "step",
            "stride_ms": 1e3 * strides_s[-1],
            "contact_ms": 1e3 * np.argmin(stance[:, 3]) / RATE_HZ,
            "peak_g": resultant_g.max(),
            "axial_integral_gs": np.trapezoid(stance[:, 3]) / RATE_HZ,
        }
        alpha = _dfa(strides_s) if len(strides_s) == STRIDES else None
        return [step, {"topic": "complexity", "alpha": alpha, "stride_sd_ms": 1e3 * strides_s.std()}]

    def _spectrum(self) -> dict[str, Any]:
        second_g = np.convolve(self._latest(RATE_HZ + len(_ANTI_ALIAS) - 1)[:, 3], _ANTI_ALIAS, "valid")
        self._thinned_g[:-THIN_HZ] = self._thinned_g[THIN_HZ:]
        self._thinned_g[-THIN_HZ:] = second_g[::THINNING]
        axial_g = self._thinned_g - self._thinned_g.mean()
        running_sum = np.cumsum(np.abs(fft.rfft(axial_g)[50:2001]))
        recent = np.abs(fft.rfft(axial_g[-PEAKS_SAMPLES:] * _TAPER)[5:201])
        peaks, _ = signal.find_peaks(recent, height=0.06 * recent.max(), distance=3)
        return {
            "topic": "spectrum",
            "harmonics_hz": ((peaks[:4] + 5) / 10).tolist(),
            "purity_hz": (np.searchsorted(running_sum, running_sum[-1] / 2) + 50) / 100,
        }

    def _effort(self) -> dict[str, Any]:
        acc_g = self._latest(RATE_HZ)[:, :3]
        self._sums[self._samples // RATE_HZ % EFFORT_S] = acc_g.sum(axis=0), (acc_g**2).sum(axis=0)
        mean_g, mean_square = self._sums.sum(axis=0) / (EFFORT_S * RATE_HZ)
        rms_g = np.sqrt(mean_square - mean_g**2)
        return {"topic": "effort", "rms_g": rms_g.tolist(), "rms_resultant_g": np.linalg.norm(rms_g)}


def _dfa(series: Array) -> float:
    profile = np.cumsum(series - series.mean())
    fluctuations = []
    for box in _BOXES:
        boxes, ramp = profile[: len(profile) // box * box].reshape(-1, box), np.arange(box) - (box - 1) / 2
        residuals = boxes - boxes.mean(axis=1, keepdims=True) - np.outer(boxes @ ramp / (ramp @ ramp), ramp)
        fluctuations.append(np.sqrt(np.mean(residuals**2)))
    sizes, means = (np.bincount(_BINS, values) / np.bincount(_BINS) for values in (_BOXES, fluctuations))
    return float(np.polyfit(np.log(sizes), np.log(means), 1)[0])
