"""Whether a file ends in the middle of a line."""

import re

from .cells import split
from .lines import decoded

_COMPARED_LINES = 20
_TAIL_BYTES = 1 << 14


def cut_off_bytes(lines: bytes, separator: str) -> int:
    """The length of the last line if it is unfinished: it has no line end, and breaks the others' pattern."""
    if lines.endswith((b"\n", b"\r")):
        return 0
    tail = lines[-_TAIL_BYTES:].splitlines()[-_COMPARED_LINES:]
    if len(tail) < 3:  # the first may be only the end of a line, and the last needs another to compare with
        return 0
    *whole, last = (split(decoded(line), separator) for line in tail[1:])
    whole = [cells for cells in whole if any(cells)]
    if not whole or not any(last):
        return 0
    endings = {_ending(cells[-1]) for cells in whole}
    is_short = len(last) < min(map(len, whole))
    lost_digits = len(endings) == 1 and len(whole) > _COMPARED_LINES / 2 and _ending(last[-1]) not in endings
    lost_exponent = all("e" in ending for ending in endings) and "e" not in _ending(last[-1])
    return len(tail[-1]) if is_short or lost_digits or lost_exponent else 0


def _ending(cell: str) -> str:
    """The shape of a number from its decimal mark on."""
    decimals = re.fullmatch(r"[+-]?\d+([.,]\d*(?:e(?=[+-]?\d))?)?(?:(?<=e)[+-]?\d+)?", cell.lower())
    return re.sub(r"\d", "0", decimals[1] or "") if decimals else "?"
