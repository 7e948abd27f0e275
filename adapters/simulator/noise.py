"""Stride-time fluctuations with a known DFA alpha."""

import numpy as np
from numpy.typing import NDArray

WINDOW_STRIDES = 256
BATCH_STRIDES = 32 * WINDOW_STRIDES
# Between noise and motion, at alpha 1, neither is defined.
_HURST_RANGE = (0.01, 0.99)


def fractional_gaussian_noise(hurst: float, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Exact, with unit variance, by circulant embedding of its covariance (Davies and Harte 1987)."""
    powers = np.abs(np.arange(-1.0, count + 2)) ** (2 * hurst)
    covariance = np.diff(powers, 2) / 2
    eigenvalues = np.fft.hfft(covariance)[: count + 1].clip(0)
    white = np.fft.rfft(rng.standard_normal(2 * count))
    return np.fft.irfft(np.sqrt(eigenvalues) * white)[:count]


def fluctuations(alpha: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """One batch, with mean zero and on average a standard deviation of 1 within a window."""
    hurst = float(np.clip(alpha - 1 if alpha > 1 else alpha, *_HURST_RANGE))
    series = fractional_gaussian_noise(hurst, BATCH_STRIDES, rng)
    if alpha > 1:
        series = np.cumsum(series - series.mean())
    window_sd = float(series.reshape(-1, WINDOW_STRIDES).std(axis=1).mean())
    return (series - float(series.mean())) / window_sd
