"""Dates and clock times, in any usual spelling, as seconds.

Cells that differ only in their digits share a shape. Each shape is matched once, and its digits are then
read for all its cells at a time.
"""

import functools
import re

import numpy as np
from numpy.typing import NDArray

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86400
LONGEST_STAMP = 64

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = (
    r"(?P<year>0000)[-/._](?P<month>00?)[-/._](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[t _-]00[:.-]?00[:.-]?00)",
    rf"(?P<day>00?)\.?[ /-]?{_NAME}[ ,/-]*(?P<year>0000)",
    rf"{_NAME} (?P<day>00?),? (?P<year>0000)",
    r"(?P<days>0+) days?",
    # Day and month could be either way round, so such a date is passed over and the time of day carries on.
    rf"00?[-/.](00?|{_NAME})[-/.](0000|00)",
)
_FRACTION = r"([.,:_ ](?P<fraction>0+))?"
_ZONE = r" ?(?P<half>[ap]m)? ?(z|[a-z]{3,4})? ?((?P<sign>[+-])(?P<zone_h>00):?(?P<zone_min>00)?)?"
_AFTER_DATE = rf"([t _,@-]+(?P<h>00?)[:.-]?(?P<min>00?)([:.-]?(?P<s>00?){_FRACTION})?{_ZONE})?"
_SPELLINGS = (
    *(rf"((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{date}{_AFTER_DATE}" for date in _DATES),
    rf"(?P<h>0+):(?P<min>00?):(?P<s>00?){_FRACTION}{_ZONE}",
    rf"(?P<min>0+):(?P<s>00?){_FRACTION}",
)
_AS_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


def is_stamp(cell: str) -> bool:
    return len(cell) <= LONGEST_STAMP and _match(cell.encode().translate(_AS_ZEROS)) is not None


def has_date(cell: str) -> bool:
    match = _match(cell.encode().translate(_AS_ZEROS))
    return match is not None and not match.re.pattern.startswith(("(?P<h>", "(?P<min>"))


def stamp_seconds(cells: NDArray[np.bytes_], unpadded_ms: bool = False) -> NDArray[np.float64]:
    """Since 1970 for a full date, or else since midnight. With `unpadded_ms`, `:07.5` is 7.005 s."""
    seconds = np.full(len(cells), np.nan)
    if not len(cells):
        return seconds
    digits = cells.view(np.uint8).reshape(len(cells), -1)
    shapes = np.frombuffer(cells.tobytes().translate(_AS_ZEROS), cells.dtype)
    for shape in shapes[:1] if (shapes == shapes[0]).all() else np.unique(shapes):
        if match := _match(bytes(shape)):
            rows = shapes == shape
            seconds[rows] = _seconds(match, digits[rows], unpadded_ms)
    return seconds


def drops_leading_zeros(cells: NDArray[np.bytes_]) -> bool:
    """Whether the times run more smoothly when what follows the seconds is a count of milliseconds."""
    usual, unpadded = (np.sum(np.diff(stamp_seconds(cells, flag)) < 0) for flag in (False, True))
    return bool(2 * unpadded < usual)


@functools.lru_cache(maxsize=1024)
def _match(shape: bytes) -> re.Match[str] | None:
    if shape.count(b"0") < 3:
        return None
    text = shape.decode("latin-1").lower()
    start = len(text) - len(text.lstrip(" '["))
    end = len(text.rstrip(" ']"))
    matches = (re.compile(spelling).fullmatch(text, start, end) for spelling in _SPELLINGS)
    return next(filter(None, matches), None)


def _seconds(match: re.Match[str], digits: NDArray[np.uint8], unpadded_ms: bool) -> NDArray[np.float64]:
    found = {name: text for name, text in match.groupdict().items() if text}

    def field(name: str) -> NDArray[np.float64]:
        total = np.zeros(len(digits))
        for place in range(*match.span(name)) if name in found else ():
            total = 10 * total + (digits[:, place] - ord("0"))
        return total

    if not found.keys() & {"year", "min", "days"}:
        return np.full(len(digits), np.nan)
    days = field("days")
    if "year" in found:
        month = _MONTHS.index(found["name"]) if "name" in found else field("month") - 1
        months = (12 * (field("year") - 1970) + month).astype(np.int64).astype("datetime64[M]")
        days = months.astype("datetime64[D]").astype(np.int64) + field("day") - 1
    hours = field("h") % 12 + 12 * (found["half"] == "pm") if "half" in found else field("h")
    zone_sign = -1 if found.get("sign") == "-" else 1
    zone_s = zone_sign * (HOUR_S * field("zone_h") + MINUTE_S * field("zone_min"))
    whole_s = DAY_S * days + HOUR_S * hours + MINUTE_S * field("min") + field("s") - zone_s
    return whole_s + field("fraction") / 10.0 ** (3 if unpadded_ms else len(found.get("fraction", "")))
