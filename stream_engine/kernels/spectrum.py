"""Fundamental frequency and spectral purity of axial acceleration, from 0.5 to 20 Hz (Charles 2024).

Purity is hers: over 100 s with no taper, the frequency at which the running sum of the FFT's magnitude
reaches half its total. Departures: the window slides, and peaks come from the last 10 s, with a Hann taper and
interpolation between bins, so that they follow the runner.
"""

import math
from typing import Annotated

import numpy as np

from .fft import long_magnitudes, short_magnitudes
from .history import GRID_HZ, WRAP, History
from .jit import kernel, summing_kernel
from .peaks import BINS_PER_HZ, LOWEST_HZ, PEAKS, find_peaks
from .state import Floats, Floats32, Vector

RATE_HZ = 50
THINNING = GRID_HZ // RATE_HZ
HIGHEST_HZ = 20
PURITY_S, PEAKS_S, SHORTEST_S = 100, BINS_PER_HZ, 3
PURITY_SAMPLES, PEAKS_SAMPLES = PURITY_S * RATE_HZ, PEAKS_S * RATE_HZ
PURITY_BINS, PEAKS_BINS = HIGHEST_HZ * PURITY_S + 1, HIGHEST_HZ * PEAKS_S + 1

# Passes 20 Hz and stops 30 Hz, which is what would alias into the band.
TAPS = 56
_LOW_PASS = np.sinc((np.arange(TAPS) - (TAPS - 1) / 2) / THINNING) * np.kaiser(TAPS, 4.0)
_LOW_PASS /= _LOW_PASS.sum()


class SpectrumResult:
    fundamental_hz: float
    purity_hz: float
    window_s: float
    full: bool


class Spectrum:
    samples: int  # since the last gap
    result: SpectrumResult
    harmonics_hz: Annotated[Floats, (PEAKS,)]  # NaN where there are fewer
    amplitude_g: Annotated[Floats32, (PEAKS_BINS,)]
    acc_g: Annotated[Floats32, (3, PURITY_SAMPLES)]  # a ring; the axis is chosen when it is read


@summing_kernel
def add_to_spectrum(state: Spectrum, history: History) -> None:
    """Call for each grid sample."""
    if history.newest % THINNING or history.newest - history.unbroken_from < TAPS - 1:
        return
    x_g = y_g = z_g = 0.0
    for tap in range(TAPS):
        row = (history.newest - tap) & WRAP
        x_g += _LOW_PASS[tap] * history.acc_g[row, 0]
        y_g += _LOW_PASS[tap] * history.acc_g[row, 1]
        z_g += _LOW_PASS[tap] * history.acc_g[row, 2]
    column = state.samples % PURITY_SAMPLES
    state.acc_g[0, column], state.acc_g[1, column], state.acc_g[2, column] = x_g, y_g, z_g
    state.samples += 1


@kernel
def measure_spectrum(state: Spectrum, axis: Vector, on_trunk: bool) -> None:
    result = state.result
    result.window_s = min(state.samples, PURITY_SAMPLES) / RATE_HZ
    result.full = state.samples >= PURITY_SAMPLES
    result.fundamental_hz = result.purity_hz = math.nan
    for peak in range(PEAKS):
        state.harmonics_hz[peak] = math.nan
    if result.window_s < SHORTEST_S:
        for index in range(PEAKS_BINS):
            state.amplitude_g[index] = 0
        return

    recent_g = np.zeros(PEAKS_SAMPLES, np.float32)
    count = latest_along(state, axis, recent_g)
    taper(recent_g, count)
    short_magnitudes(recent_g, state.amplitude_g)
    fundamental_hz = find_peaks(state.amplitude_g, on_trunk, state.harmonics_hz)
    if not math.isnan(fundamental_hz):
        window_g = np.zeros(PURITY_SAMPLES, np.float32)
        latest_along(state, axis, window_g)
        result.fundamental_hz, result.purity_hz = round(fundamental_hz, 4), round(purity_hz(window_g), 3)


@summing_kernel
def latest_along(state: Spectrum, axis: Vector, signal_g: Floats32) -> int:
    """Start `signal_g` with as many of the latest samples as there are, less their mean. Returns how many."""
    count = min(state.samples, len(signal_g))
    oldest = (state.samples - count) % PURITY_SAMPLES
    before_wrap = min(count, PURITY_SAMPLES - oldest)
    total_g = _project(state, axis, oldest, signal_g[:before_wrap])
    total_g += _project(state, axis, 0, signal_g[before_wrap:count])
    mean_g = np.float32(total_g / count)
    for index in range(count):
        signal_g[index] -= mean_g
    return count


@summing_kernel
def _project(state: Spectrum, axis: Vector, first: int, signal_g: Floats32) -> float:
    x_g, y_g, z_g = state.acc_g[0][first:], state.acc_g[1][first:], state.acc_g[2][first:]
    x, y, z = np.float32(axis[0]), np.float32(axis[1]), np.float32(axis[2])
    total_g = np.float32(0)
    for index in range(len(signal_g)):
        value_g = x * x_g[index] + y * y_g[index] + z * z_g[index]
        signal_g[index] = value_g
        total_g += value_g
    return float(total_g)


@kernel
def taper(signal_g: Floats32, count: int) -> None:
    """A Hann taper over the first `count` samples, scaled so that the FFT's magnitudes are amplitudes."""
    turn = math.cos(2 * math.pi / count)
    cos, cos_before = 1.0, turn
    for index in range(count):
        signal_g[index] *= (1 - cos) * (2 / count)
        cos, cos_before = 2 * turn * cos - cos_before, cos


@summing_kernel
def purity_hz(signal_g: Floats32) -> float:
    """Of 100 s at RATE_HZ, without its mean, and padded with zeros where it is shorter. It is overwritten."""
    sizes = np.empty(PURITY_BINS, np.float32)
    long_magnitudes(signal_g, sizes)
    lowest = int(LOWEST_HZ * PURITY_S)
    band = sizes[lowest:]
    left = 0.0
    for index in range(len(band)):
        left += band[index] / 2
    for index in range(len(band)):
        if left <= band[index]:
            return float((lowest + index - 0.5 + left / band[index]) / PURITY_S)
        left -= band[index]
    return math.nan
