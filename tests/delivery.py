"""Packets in simulated time."""

import numpy as np

STRIDE_S = 0.75


def bursty_arrivals(sent_s, seed):
    """Delays of 0-60 ms: the link opens at uneven moments, and everything that waits then leaves together."""
    openings_s = np.cumsum(np.random.default_rng(seed).uniform(0.0075, 0.06, int(sent_s[-1] * 32) + 500))
    return openings_s[np.searchsorted(openings_s, sent_s)]


def packets(seconds, rate_hz=200, count=10, error=0.0, start_s=5.0):
    """Each packet's first stamp, and the true time of its last sample, from a clock fast by `error`."""
    stamps_s = np.arange(int(seconds * rate_hz / count)) * count / rate_hz
    return stamps_s + 1000, start_s + (stamps_s + (count - 1) / rate_hz) / (1 + error)


def strides_s(true_s, times_s):
    return np.diff(np.interp(np.arange(true_s[0], true_s[-1], STRIDE_S), true_s, times_s))


def placed(clock, stamps_s, arrivals_s, count=10):
    """The time given to the last sample of each packet."""
    stamps = [None] * len(arrivals_s) if stamps_s is None else stamps_s.tolist()
    calls = zip(stamps, arrivals_s.tolist(), strict=True)
    starts_s, periods_s = np.array([clock.place(stamp, count, arrival) for stamp, arrival in calls]).T
    return starts_s + (count - 1) * periods_s
