"""How a table is laid out, worked out from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stream_engine.errors import StridestreamError

from .cells import SEPARATORS, SPACES, Kind, Row, kind_of, measure, split
from .header import find_header
from .lines import decoded, unfolded
from .numbers import decimal_marks, is_missing
from .stamps import LONGEST_STAMP, drops_leading_zeros, has_date

MOST_COLUMNS = 1024
MOST_PREAMBLE_LINES = 1000
_SAMPLE_ROWS = 200
_CONVINCING_ROWS = 12
_VALUES_AMONG_WORDS = 3  # a row with this many is data, however many words it also has
# A row of these stands above the data, as in Delsys's files.
_RATE_OR_PERIOD = re.compile(r"\d ?Hz|\d s\b.*\d s\b", re.IGNORECASE)
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n|\Z)")


class Column(NamedTuple):
    heading: str
    kind: Kind
    decimal: str
    dated: bool = False
    unpadded_ms: bool = False
    suffix: str = ""  # a unit typed after each number


@dataclass(frozen=True)
class TableLayout:
    separator: str
    columns: list[Column]
    cells_per_row: int
    named: bool  # the headings are the file's own
    misfit: int  # see `Header`
    preamble: list[str]
    header_lines: list[str]
    data_offset: int  # in bytes


class _Run(NamedTuple):
    """Consecutive rows of values, as one separator splits them."""

    separator: str
    start: int
    rows: list[Row]

    @property
    def merit(self) -> tuple[int, float]:
        values = sum(row.values for row in self.rows)
        return len(self.rows), values / max(1, values + sum(row.words for row in self.rows))

    @property
    def hides_values(self) -> bool:
        """Whether some cell is several values with spaces between them."""
        pairs = (pair for row in self.rows for pair in zip(row.cells, row.kinds, strict=True))
        return any(kind == "text" and Row.of(cell, SPACES).values > 1 for cell, kind in pairs)


def find_layout(start: bytes) -> TableLayout:
    lines, offsets = [], []
    for line in _LINE.finditer(unfolded(start)):
        lines.append(decoded(line[1]))
        offsets.append(line.start())
        if len(lines) > MOST_PREAMBLE_LINES + _SAMPLE_ROWS:
            break
    run = _best_run(lines, 2) or _best_run(lines, 1)
    if run is None:
        raise StridestreamError(_why_no_rows(lines))
    body = sorted(run.rows, key=lambda row: (row.filled, row.values))[len(run.rows) // 2]
    header = find_header(lines, run.start, run.separator, body)
    sample = [split(line, run.separator) for line in lines[run.start : run.start + _SAMPLE_ROWS]]
    cells_per_row = Counter(len(row.cells) for row in run.rows).most_common(1)[0][0]
    width = max(cells_per_row, len(header.headings))
    check_width(width)
    headings = [*header.headings, *[""] * width][:width]
    columns = _columns([name or f"column {index + 1}" for index, name in enumerate(headings)], sample)
    if all(column.kind == "text" for column in columns):
        raise StridestreamError(_why_no_rows(lines))
    return TableLayout(
        run.separator,
        columns,
        cells_per_row,
        bool(header.headings),
        header.misfit,
        lines[: header.top],
        lines[header.top : header.data_start],
        offsets[header.data_start],
    )


def _best_run(lines: Sequence[str], fewest_values: int) -> _Run | None:
    best = None
    text = "".join(lines)
    for separator in (separator for separator in SEPARATORS if separator in text or separator == SPACES):
        run = _first_run(lines, separator, fewest_values)
        # Spaces also split a date from its time, and a number from its unit, which only seems to find more.
        if separator == SPACES and best and len(run.rows) <= len(best.rows) + 1 and not best.hides_values:
            break
        if run.rows and (best is None or run.merit > best.merit):
            best = run
            if len(run.rows) == _CONVINCING_ROWS:
                lines = lines[: run.start + _SAMPLE_ROWS]
    return best


def _first_run(lines: Sequence[str], separator: str, fewest_values: int) -> _Run:
    """The first run that is convincing, or else the longest."""
    longest, run = _Run(separator, 0, []), None
    blank = f" \t{separator}"
    for index, line in enumerate(lines):
        if not line.strip(blank):
            continue
        row = _row_of_values(line, separator, fewest_values)
        if row is None:
            run = None
            continue
        run = run or _Run(separator, index, [])
        run.rows.append(row)
        longest = run if len(run.rows) >= len(longest.rows) else longest
        if len(run.rows) == _CONVINCING_ROWS:
            break
    return longest


def _row_of_values(line: str, separator: str, fewest_values: int) -> Row | None:
    if separator == SPACES:
        cells = len(line.split())
    else:
        cells = line.count(separator) + 1
        if cells == 1:
            return None
    if cells < fewest_values:
        return None
    if cells > MOST_COLUMNS and separator == SPACES:
        return None  # they may be spaces within cells
    check_width(cells)
    row = Row.of(line, separator)
    if row.words and row.values < _VALUES_AMONG_WORDS and not _RATE_OR_PERIOD.search(line):
        row = Row.of(line, separator, measures=True)
    enough = fewest_values if fewest_values == 1 else max(fewest_values, min(row.words, _VALUES_AMONG_WORDS))
    return row if row.values >= enough else None


def _columns(headings: Sequence[str], sample: Sequence[Sequence[str]]) -> list[Column]:
    filled = [
        [row[index] for row in sample if index < len(row) and row[index]] for index in range(len(headings))
    ]
    suffixes = [_unit_suffix(cells) for cells in filled]
    filled = [
        [measure(cell)[0] for cell in cells] if suffix else cells
        for cells, suffix in zip(filled, suffixes, strict=True)
    ]
    kinds = [_usual_kind(cells) for cells in filled]
    marks = decimal_marks(
        [cells if kind == "number" else [] for cells, kind in zip(filled, kinds, strict=True)]
    )
    columns = []
    for name, kind, mark, suffix, cells in zip(headings, kinds, marks, suffixes, filled, strict=True):
        column = Column(_with_unit(name, suffix), kind, mark, suffix=suffix)
        if kind == "stamp":
            stamps = np.array([cell.encode()[:LONGEST_STAMP] for cell in cells])
            column = column._replace(dated=has_date(cells[0]), unpadded_ms=drops_leading_zeros(stamps))
        columns.append(column)
    return columns


def _with_unit(name: str, unit: str) -> str:
    as_a_word = rf"(?<![^\W_]){re.escape(unit)}(?![^\W_])"
    return f"{name} ({unit})" if unit and not re.search(as_a_word, name, re.IGNORECASE) else name


def _unit_suffix(cells: Sequence[str]) -> str:
    """The commonest unit. A zero is often typed without one."""
    units = Counter(
        measure(cell)[1] for cell in cells[: 2 * _CONVINCING_ROWS] if cell != "0" and not is_missing(cell)
    )
    return units.most_common(1)[0][0] if units else ""


def _usual_kind(cells: Sequence[str]) -> Kind:
    """A column that is empty so far may yet hold numbers."""
    present = [cell for cell in cells[: 2 * _CONVINCING_ROWS] if not is_missing(cell)]
    return Counter(map(kind_of, present)).most_common(1)[0][0] if present else "number"


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise StridestreamError(
            f"has more than {MOST_COLUMNS} columns: export fewer, with one sample on each line"
        )


def _why_no_rows(lines: Sequence[str]) -> str:
    last = next((line for line in reversed(lines) if line.strip()), None)
    if last is None:
        return "is empty: export the recording again"
    return (
        f"has no rows of plain numbers in its first {MOST_PREAMBLE_LINES} lines, which end with {last[:80]!r}"
    )
