"""Lines to columns: clean ones at once, and the others one by one, with a count of what was wrong."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from .cells import Row, in_unit, kind_of, measure, split
from .fast import Cells, parse_clean
from .layout import TableLayout
from .lines import decoded, unfolded
from .numbers import is_missing, shown_mark
from .stamps import LONGEST_STAMP, stamp_seconds

SUMMARY_LABELS = (b"total", b"totals", b"sum", b"mean", b"average")
_TITLE_LINES = 4  # between the blank line that ends one table and the headings of the next
_PART_BYTES = 1 << 13


class Parser:
    """For one pass over a table."""

    def __init__(self, layout: TableLayout, wanted: Sequence[int]) -> None:
        self._layout, self._wanted = layout, wanted
        self._marks = {at: layout.columns[at].decimal for at in wanted if layout.columns[at].kind == "number"}
        self._header = [split(line, layout.separator) for line in layout.header_lines]
        self._first = next(index for index, column in enumerate(layout.columns) if column.kind != "text")
        self._since_blank = _TITLE_LINES + 1
        self._faults: dict[str, tuple[int, str]] = {}
        self.next_table: str | None = None  # the line at which another table begins

    @property
    def layout(self) -> TableLayout:
        """With the decimal marks that the latest lines have shown."""
        return self._layout

    def parse(self, lines: bytes) -> Cells:
        if cells := self._parse_clean(lines):
            return cells
        # In small parts, so that one bad line slows only its neighbours.
        parts: list[Cells] = []
        start = 0
        while not parts or (start < len(lines) and not self.next_table):
            end = lines.find(b"\n", start + _PART_BYTES) + 1 or len(lines)
            parts.append(self._parse_clean(lines[start:end]) or self._parse_each(lines[start:end]))
            start = end
        return {index: np.concatenate([part[index] for part in parts]) for index in self._wanted}

    def notes(self) -> dict[str, str]:
        notes = {
            fault: f"{fault}: {count}, such as {first[:60]!r}"
            for fault, (count, first) in self._faults.items()
        }
        if self.next_table:
            notes["next"] = f"only the first table is read: another begins at {self.next_table[:60]!r}"
        return notes

    def _parse_clean(self, lines: bytes) -> Cells | None:
        if cells := parse_clean(lines, self._layout, self._wanted):
            self._since_blank = 0 if lines.endswith((b"\n\n", b"\n\r\n")) else _TITLE_LINES + 1
        return cells

    def _parse_each(self, lines: bytes) -> Cells:
        rows, marks = [], []
        for line in map(decoded, unfolded(lines).splitlines()):
            cells = split(line, self._layout.separator)
            self._since_blank = self._since_blank + 1 if any(cells) else 0
            if any(cells) and (row := self._data(line, cells)):
                rows.append(row)
                marks.append(self._follow_marks(row))
            if self.next_table:
                break
        return {index: self._column(index, [row[index] for row in rows], marks) for index in self._wanted}

    def _follow_marks(self, row: list[str]) -> dict[int, str]:
        """Each column's decimal mark for this row. Zeros at the top of a file showed none, so it may change."""
        marks, text = set(self._marks.values()), "".join(row[index] for index in self._marks)
        if not any(mark in text and marks != {mark} for mark in ".,"):
            return self._marks
        shown = {index: shown_mark([measure(row[index])[0]]) for index in self._marks}
        seen = set(filter(None, shown.values()))
        if not any(mark and mark != self._marks[index] for index, mark in shown.items()):
            return self._marks
        # A cell such as 1,118 goes by its neighbours, unless they differ.
        agreed = seen.pop() if len(seen) == 1 else None
        self._marks = {at: shown[at] or agreed or mark for at, mark in self._marks.items()}
        columns = [
            column._replace(decimal=self._marks.get(index, column.decimal))
            for index, column in enumerate(self._layout.columns)
        ]
        self._layout = dataclasses.replace(self._layout, columns=columns)
        return self._marks

    def _data(self, line: str, cells: list[str]) -> list[str] | None:
        width = len(self._layout.columns)
        if self._is_text(line, cells):
            if self._begins_table(line, cells):
                self.next_table = line
            else:
                self._count("lines of text skipped", line)
            return None
        if any(kind_of(cell) == "number" for cell in cells[width:]):
            self._count("lines with too many cells, left as gaps", line)
            return [""] * width
        return cells + [""] * (width - len(cells))

    def _is_text(self, line: str, cells: list[str]) -> bool:
        if 1 < self._since_blank <= _TITLE_LINES and len(self._layout.columns) > 3 and not any(cells[1:]):
            return True  # a title's number, such as the next table's rate
        lead = cells[min(self._first, len(cells) - 1)]
        kind = kind_of(measure(lead)[0] if self._layout.columns[self._first].suffix else lead)
        if kind in ("number", "stamp"):
            return False
        row = Row.of(line, self._layout.separator)
        if not row.values:
            return row.words > 0
        # A full row with one spoilt cell is still a sample.
        is_short = len(cells) < self._layout.cells_per_row
        return kind == "text" and (is_short or lead.lower().encode() in SUMMARY_LABELS)

    def _begins_table(self, line: str, cells: list[str]) -> bool:
        row = Row.of(line, self._layout.separator)
        if cells in self._header or row.values or row.words < min(3, len(self._layout.columns)):
            return False
        shares_a_heading = any(cell in names for cell in cells if cell for names in self._header)
        return shares_a_heading or self._since_blank <= _TITLE_LINES

    def _column(self, index: int, cells: list[str], marks: list[dict[int, str]]) -> np.ndarray:
        column = self._layout.columns[index]
        if column.kind != "number":
            texts = np.array([cell.encode()[:LONGEST_STAMP] for cell in cells], np.bytes_)
            return stamp_seconds(texts, column.unpadded_ms) if column.kind == "stamp" else texts
        values = [in_unit(cell, column.suffix, mark[index]) for cell, mark in zip(cells, marks, strict=True)]
        for cell, value in zip(cells, values, strict=True):
            if math.isnan(value) and not is_missing(cell):
                self._count("cells that are not numbers, left as gaps", cell)
        return np.array(values, np.float64)

    def _count(self, fault: str, example: str) -> None:
        count, first = self._faults.get(fault, (0, example))
        self._faults[fault] = count + 1, first
