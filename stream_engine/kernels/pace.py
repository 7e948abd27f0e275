"""Placing a packet that follows straight on from its device's last, which nearly every packet does.

`clock.py` and `drift.py` own this state and handle every other case. They call these functions as plain Python,
and `lanes.py` compiles them.
"""

import math

from .jit import python_or_kernel

STAMP_NOISE_S = 0.0022  # two steps between stamps in whole milliseconds can differ by nearly this
STAMPS_FITTED = 24  # averages away the rounding of stamps to milliseconds
RATE_ERROR = 0.06  # how far a device's true rate may be from the one it states
ROUNDING_S = 1e-6


class Pace:
    period_s: float  # on the device's clock
    slipped_period_s: float  # another period, which the latest packet alone implied
    packets: int  # since the period was last set outright
    count: int  # samples in the latest packet
    # The newest sample: its stamp, its time on the run's clock, and when it came.
    stamp_s: float
    newest_s: float
    arrival_s: float
    shift_s: float  # owed to the next packet
    ratio: float  # run seconds per device second
    # The present window of arrivals, and its least delayed sample.
    window_end_s: float
    least_delay_s: float
    least_delayed_s: float


@python_or_kernel
def follows_on(pace: Pace, first_s: float) -> bool:
    """Whether no sample can be missing or repeated before this stamp."""
    slip_s = first_s - pace.stamp_s - pace.period_s
    return abs(slip_s) < min(STAMP_NOISE_S, pace.period_s / 3) and not pace.shift_s


@python_or_kernel
def place_next(pace: Pace, first_s: float, count: int, arrival_s: float) -> float:
    """The run-clock time at which a packet starts, for one that `follows_on`."""
    if abs(first_s - pace.stamp_s - pace.period_s) >= ROUNDING_S:
        first_s = steadied_stamp_s(pace, first_s)
    start_s = pace.newest_s + (first_s - pace.stamp_s) * pace.ratio
    note_packet(pace, first_s, start_s, count, arrival_s)
    return start_s


@python_or_kernel
def steadied_stamp_s(pace: Pace, first_s: float) -> float:
    """Share a stamp's small slip between it and the period, to keep a least-squares line through the latest stamps."""
    slip_s = first_s - pace.stamp_s - pace.period_s
    n = min(pace.packets + 1, STAMPS_FITTED)
    change = slip_s / (max(pace.count, 1) * pace.period_s) * 6 / (n * (n + 1))
    pace.period_s *= 1 + min(max(change, -RATE_ERROR), RATE_ERROR)
    pace.slipped_period_s = math.nan
    return first_s - slip_s * (1 - (4 * n - 2) / (n * (n + 1)))


@python_or_kernel
def note_packet(pace: Pace, first_s: float, start_s: float, count: int, arrival_s: float) -> None:
    span_s = (count - 1) * pace.period_s
    note_newest(pace, first_s + span_s, start_s + span_s * pace.ratio, arrival_s)
    pace.count = count
    pace.packets += 1


@python_or_kernel
def note_newest(pace: Pace, stamp_s: float, newest_s: float, arrival_s: float) -> None:
    pace.stamp_s, pace.newest_s, pace.arrival_s = stamp_s, newest_s, arrival_s
    if arrival_s - newest_s < pace.least_delay_s:
        pace.least_delay_s, pace.least_delayed_s = arrival_s - newest_s, newest_s
