"""The rows above the data: names, and perhaps units below them and groups above them."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from .cells import SPACES, UNIT, Row

_MOST_ROWS = 4
_MOST_REMARKS = 5  # lines of chatter between the names and the data
_COMMENT_MARK = re.compile(r"^\s*(#+|//|%(?=\s*[^\W\d]))[ ]*(?=[^\t,;])(?![\w/]+[!?]|N/A)")
# A word in front of the names, as in ";Headers, time, Ax", that is not the name of a column.
_LABEL = re.compile(
    r"\W*(head(er|ing)s?|col(umn)?s|(column |field )?names|fields|channels|format|units)\W*"
    r"|.*:|[;!*$@>]\s*(?!t\b|time)\w*",
    re.IGNORECASE,
)
_PERIOD = re.compile(r"[\d.,]+ s")  # Delsys puts a row of these under its row of rates


class Header(NamedTuple):
    headings: list[str]  # empty where the table has none
    top: int  # the index of its first line
    data_start: int
    misfit: int = 0  # how many names stand above the data, where they cannot be matched to its columns


def find_header(lines: Sequence[str], run_start: int, separator: str, body: Row) -> Header:
    """Look upward from `run_start`, a line that is certainly data. `body` is a typical row."""
    data_start, remarks = run_start, 0
    for index in reversed(range(run_start)):
        row = _row(lines[index], separator, body)
        if row.words and all(_PERIOD.fullmatch(cell) for cell in row.cells if cell):
            continue
        if row.words > row.values and (row.words > 1 or body.filled == 1 or _is_units(row)):
            if _fits(row, body, separator):
                below = (
                    at
                    for at in range(index + 1, run_start)
                    if Row.of(lines[at], separator, body.has_measures).values
                )
                return Header(*_read_upward(lines, index, separator, body), next(below, run_start))
            is_comment = lines[index].startswith(("#", "//"))
            if not remarks and not is_comment and row.words >= min(3, body.filled / 2):
                return Header([], data_start, data_start, misfit=row.filled)
            remarks += 1
        elif row.values and not remarks and (row.values > 1 or len(row.cells) == len(body.cells)):
            data_start = index
        elif row.filled:
            remarks += 1
        if remarks > _MOST_REMARKS:
            break
    return Header([], data_start, data_start)


def _row(line: str, separator: str, body: Row) -> Row:
    row = Row.of(_COMMENT_MARK.sub("", line), separator, body.has_measures)
    if row.filled <= len(body.cells) - (not body.cells[-1]) or row.kinds[0] != "text":
        return row
    return Row(row.cells[1:], row.kinds[1:]) if _LABEL.fullmatch(row.cells[0]) else row


def _fits(row: Row, body: Row, separator: str) -> bool:
    if separator == SPACES:
        return row.filled == body.filled
    last_value = max(index for index, kind in enumerate(body.kinds) if kind in ("number", "stamp"))
    return len(row.cells) > last_value and (2 * row.words > body.values or _is_units(row))


def _is_units(row: Row) -> bool:
    words = [cell for cell, kind in zip(row.cells, row.kinds, strict=True) if kind == "text"]
    return not row.values and 2 * sum(bool(UNIT.fullmatch(word)) for word in words) > len(words)


def _read_upward(lines: Sequence[str], bottom: int, separator: str, body: Row) -> tuple[list[str], int]:
    """The headings, and the index of their first line."""
    above = ((index, _row(lines[index], separator, body)) for index in range(bottom, -1, -1))
    filled = ((index, row) for index, row in above if row.words or row.values)
    rows = list(itertools.islice(filled, _MOST_ROWS))
    units: list[str] = []
    if len(rows) > 1 and _is_units(rows[0][1]) and _fits(rows[1][1], body, separator):
        row = rows.pop(0)[1]
        units = [cell.strip("()[]") if cell[:1] in "([" else cell for cell in row.cells]
        units = [unit if kind == "text" else "" for unit, kind in zip(units, row.kinds, strict=True)]
    top, names = rows[0][0], rows[0][1].cells
    for index, row in rows[1:]:
        used = [name for name, kind in zip(names, body.kinds, strict=False) if kind != "missing"]
        if len(set(used)) == len(used) or row.words < 2 or row.values:
            break
        # A group's name stands over its first column only.
        groups = [*row.cells, *[""] * len(names)]
        for column in range(1, len(names)):
            groups[column] = groups[column] or groups[column - 1]
        top, names = index, [f"{group} {name}".strip() for group, name in zip(groups, names, strict=False)]
    pairs = itertools.zip_longest(names, units[: len(names)], fillvalue="")
    headings = [
        f"{name} ({unit})".strip() if unit and f"({unit})" not in name else name for name, unit in pairs
    ]
    return headings, top
