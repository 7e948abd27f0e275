"""Which column tells the time of a sensor's samples, and in what unit."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_engine.errors import StridestreamError

from .headings import plain, time_unit
from .hints import FASTEST_HZ
from .pace import Pace
from .tables.stamps import DAY_S
from .timeline import CLOCK_WRAPS_S, COUNTER_WRAPS, Unwrapper
from .triple import Triple
from .vendors import stated_rate_hz
from .vocabulary import COUNTER, TIME, TIME_UNITS

RATE_FIX = "give the sample rate with --rate"
_LONGEST_WRAP_STEPS = 32
_LARGEST_COUNT = 2.0**64
_UNIX_YEARS_S = (9e8, 4e9)
_SAME_RATE_SHARE = 0.05
_MOST_COUNTER_JITTER = 0.1
# With no unit stated, the one that gives a rate in its range. No two of these ranges can both hold.
_GUESSES = {
    "s": (1.0, 1.5, 5000),
    "ms": (1e-3, 5, 1100),
    "µs": (1e-6, 5, 1100),
    "ns": (1e-9, 5, 1100),
    "days": (DAY_S, 5, 1100),
}
# Xsens MT counts tenths of a millisecond under the heading that Movella DOT uses for microseconds.
_KNOWN_TICKS = {"sampletimefine": {"µs": (1e-6, 1, 1100), "0.1 ms": (1e-4, 1, 2100)}}


class Clock(NamedTuple):
    column: int | None  # None where the rows are counted
    tick_s: float
    rate_hz: float
    basis: str
    wraps: tuple[float, ...] = ()
    longest_wrap_step: float = 0.0
    batched: bool = False
    note: str | None = None


class _Candidate(NamedTuple):
    column: int
    heading: str
    pace: Pace
    wraps: tuple[float, ...]
    longest_wrap_step: float
    size: float  # of a typical value
    is_stamp: bool

    def clock(self, tick_s: float, basis: str, note: str | None = None) -> Clock:
        rate_hz = 1 / (self.pace.step * tick_s)
        basis = f"{self.heading!r}, {basis}"
        return Clock(self.column, tick_s, rate_hz, basis, self.wraps, self.longest_wrap_step, note=note)


def find_clock(
    triple: Triple, rate_hz: float | None, column: int | None = None, shared: bool = False
) -> Clock:
    """`column` is the user's choice. A `shared` clock must also hold for other files, as elapsed time does not."""
    candidates = list(_candidates(triple, column))
    timed = [(candidate, clock) for candidate in candidates if (clock := _as_time(candidate))]
    if timed:
        candidate, clock = _best(timed, triple, shared)
        return _at_rate(candidate, clock, rate_hz) if rate_hz else _checked(candidate, clock, triple)
    basis = "as given" if rate_hz else "as the header says"
    rate_hz = rate_hz or stated_rate_hz(triple.table, triple.vendor, triple.axes[0])
    if not candidates and _runs_backward(triple):
        raise StridestreamError("its times run backward: sort the rows oldest first")
    if not rate_hz:
        raise StridestreamError(f"{_why_untimed(triple, candidates, column)}: {RATE_FIX}")
    for candidate in candidates:
        if candidate.pace.even and candidate.pace.jitter < _MOST_COUNTER_JITTER:
            return candidate.clock(1 / (rate_hz * candidate.pace.step), f"counting at {rate_hz:g} Hz {basis}")
    return _counted(rate_hz, basis)


def _counted(rate_hz: float, basis: str) -> Clock:
    return Clock(None, 1 / rate_hz, rate_hz, f"rows counted at {rate_hz:g} Hz {basis}")


def _time_columns(triple: Triple) -> list[int]:
    layout = triple.table.layout
    columns = [
        index
        for index in triple.table.head
        if layout.columns[index].kind != "text" and index not in triple.axes
    ]

    def is_named(index: int) -> bool:
        heading = plain(layout.columns[index].heading)
        return layout.columns[index].kind == "stamp" or bool(
            re.search(f"{TIME}|{COUNTER}", heading) or time_unit(heading)
        )

    return [index for index in columns if not layout.named or index == 0 or is_named(index)]


def _candidates(triple: Triple, chosen: int | None) -> Iterator[_Candidate]:
    table = triple.table
    for index in _time_columns(triple) if chosen is None else [chosen]:
        column = table.layout.columns[index]
        if column.kind == "text":
            raise StridestreamError(
                f"{column.heading!r} does not hold times that can be read: check --columns"
            )
        raw = table.head[index][triple.rows(table.head)]
        raw = raw[np.abs(raw) < _LARGEST_COUNT]
        steps = np.diff(raw)
        if not np.any(steps > 0):
            continue
        is_stamp = column.kind == "stamp"
        wraps = CLOCK_WRAPS_S if is_stamp else COUNTER_WRAPS if np.all(raw == np.round(raw)) else ()
        longest = _LONGEST_WRAP_STEPS * (1.0 if is_stamp else float(np.median(steps[steps > 0])))
        if pace := Pace.of(Unwrapper(wraps, longest).unwrap(raw)):
            yield _Candidate(index, column.heading, pace, wraps, longest, float(raw[len(raw) // 2]), is_stamp)


def _as_time(candidate: _Candidate) -> Clock | None:
    """None for a counter, and for a time whose unit cannot be told."""
    heading, step = plain(candidate.heading), candidate.pace.step
    if candidate.is_stamp:
        return candidate.clock(1.0, "as clock times")
    if unit := time_unit(heading):
        return candidate.clock(TIME_UNITS[unit][1], f"in {unit}")
    if re.search(COUNTER, heading) and ("tick" in heading or not re.search(TIME, heading)):
        return None
    for unit, (_, tick_s) in TIME_UNITS.items():
        if (
            _UNIX_YEARS_S[0] < candidate.size * tick_s < _UNIX_YEARS_S[1]
            and 1 / FASTEST_HZ < step * tick_s <= 1
        ):
            return candidate.clock(tick_s, f"in {unit} since 1970")
    if candidate.wraps and candidate.pace.even and abs(step - 1) < _SAME_RATE_SHARE:
        return None  # rows, or milliseconds at 1000 Hz
    for unit, (tick_s, slowest_hz, fastest_hz) in _KNOWN_TICKS.get(heading, _GUESSES).items():
        if slowest_hz <= 1 / (step * tick_s) <= fastest_hz:
            note = f"{candidate.heading!r} has no unit, and was taken as {unit}: if that is wrong, {RATE_FIX}"
            return candidate.clock(
                tick_s, f"in {unit}", None if heading in _KNOWN_TICKS or unit == "s" else note
            )
    return None


def _best(timed: list[tuple[_Candidate, Clock]], triple: Triple, shared: bool) -> tuple[_Candidate, Clock]:
    # Where channels have their own rates, each has its own time just before it.
    before = [
        clock for candidate, clock in timed if candidate.column < min(triple.axes) and candidate.pace.even
    ]
    if before:
        own = [pair for pair in timed if abs(pair[1].rate_hz / before[-1].rate_hz - 1) < _SAME_RATE_SHARE]
        timed = own if not before[-1].note else timed

    def demerits(pair: tuple[_Candidate, Clock]) -> tuple[bool, bool, bool, float]:
        candidate, clock = pair
        is_elapsed = candidate.size * clock.tick_s < DAY_S and not candidate.is_stamp
        return (
            not candidate.pace.even,
            shared and is_elapsed,
            bool(clock.note),
            round(candidate.pace.jitter, 2),
        )

    return min(timed, key=demerits)


def _at_rate(candidate: _Candidate, clock: Clock, rate_hz: float) -> Clock:
    """The user's rate counts. Even times still show where the gaps are."""
    found = _counted(rate_hz, "as given")
    if candidate.pace.even:
        found = candidate.clock(clock.tick_s * clock.rate_hz / rate_hz, f"scaled to {rate_hz:g} Hz as given")
    if abs(clock.rate_hz / rate_hz - 1) > _SAME_RATE_SHARE:
        return found._replace(
            note=f"--rate {rate_hz:g} overrides the {clock.rate_hz:.4g} Hz of {candidate.heading!r}"
        )
    return found


def _checked(candidate: _Candidate, clock: Clock, triple: Triple) -> Clock:
    if clock.rate_hz > FASTEST_HZ:
        raise StridestreamError(
            f"{clock.basis}, gives {clock.rate_hz:.3g} Hz, which cannot be right: {RATE_FIX}"
        )
    stated_hz = stated_rate_hz(triple.table, triple.vendor, triple.axes[0])
    if stated_hz and clock.note and abs(clock.rate_hz / stated_hz - 1) > _SAME_RATE_SHARE:
        raise StridestreamError(
            f"{candidate.heading!r} has no unit, and none gives the {stated_hz:g} Hz of the header: {RATE_FIX}"
        )
    if candidate.pace.even:
        return clock
    # Rows that are only repeated are the engine's to drop.
    is_new = np.any(triple.head[1:] != triple.head[:-1], axis=1)
    batched = candidate.pace.batched and bool(is_new.mean() > 0.55)
    fault = "come in batches, and were spread evenly" if batched else "are uneven"
    note = f"the times {fault}, which blurs stride timing: if the sensor sampled evenly, {RATE_FIX}"
    return clock._replace(batched=batched, note="; ".join(filter(None, (clock.note, note))))


def _runs_backward(triple: Triple) -> bool:
    head, headings = triple.table.head, triple.table.headings
    named = [index for index in _time_columns(triple) if re.search(TIME, plain(headings[index]))]
    return any(Pace.of(head[index][::-1]) and not Pace.of(head[index]) for index in named)


def _why_untimed(triple: Triple, candidates: list[_Candidate], chosen: int | None) -> str:
    if candidates:
        return f"{candidates[0].heading!r} goes up by {candidates[0].pace.step:.4g} a row, in no known unit"
    headings = triple.table.headings
    named = (
        [heading for heading in headings if re.search(TIME, plain(heading))]
        if chosen is None
        else [headings[chosen]]
    )
    return (
        f"{named[0]!r} does not hold times that advance" if named else "has no time column and states no rate"
    )
