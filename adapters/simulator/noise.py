"""Stride-time fluctuations with a known DFA alpha."""

import numpy as np

from .cycle import Floats

WINDOW_STRIDES = 256
BATCH_STRIDES = 32 * WINDOW_STRIDES
HIGHEST_HURST = 0.99  # at 1, every value would be the same


def fluctuations(alpha: float, rng: np.random.Generator) -> Floats:
    """One batch, with mean zero and on average a standard deviation of 1 within a window."""
    if alpha <= 1:
        series = fractional_gaussian_noise(min(alpha, HIGHEST_HURST), BATCH_STRIDES, rng)
    else:
        # Not fractional Brownian motion, which just above 1 has an alpha of 0.76 in boxes this short.
        changes = _fractionally_differenced_noise(alpha - 1.5, BATCH_STRIDES, rng)
        series = np.cumsum(changes - changes.mean())
    window_sd = float(series.reshape(-1, WINDOW_STRIDES).std(axis=1).mean())
    return (series - float(series.mean())) / window_sd


def fractional_gaussian_noise(hurst: float, count: int, rng: np.random.Generator) -> Floats:
    powers = np.abs(np.arange(-1.0, count + 2)) ** (2 * hurst)
    return _with_covariance(np.diff(powers, 2) / 2, rng)


def _fractionally_differenced_noise(order: float, count: int, rng: np.random.Generator) -> Floats:
    lags = np.arange(1, count + 1, dtype=np.float64)
    return _with_covariance(np.r_[1, np.cumprod((lags - 1 + order) / (lags - order))], rng)


def _with_covariance(covariance: Floats, rng: np.random.Generator) -> Floats:
    """Gaussian noise with exactly this covariance by lag, by circulant embedding (Davies and Harte)."""
    count = len(covariance) - 1
    eigenvalues = np.fft.hfft(covariance)[: count + 1].clip(0)
    white = np.fft.rfft(rng.standard_normal(2 * count))
    return np.fft.irfft(np.sqrt(eigenvalues) * white)[:count]
