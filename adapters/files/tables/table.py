"""One table, read in chunks."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from stream_engine.errors import StridestreamError

from .fast import Cells
from .last_line import cut_off_bytes
from .layout import find_layout
from .lines import line_chunks
from .members import Member
from .parser import Parser

# A top with fewer rows of changing values than this says too little, and the table is read on.
_FEWEST_LIVELY_ROWS = 400
_FEWEST_AXES = 3


class Table:
    def __init__(self, member: Member) -> None:
        self.member = member
        if member.fault:
            raise StridestreamError(member.fault)
        member.check_packing()
        self.notes: dict[str, str] = {}  # what reading has had to skip so far
        if member.note:
            self.notes["made"] = member.note
        self.layout = find_layout(next(line_chunks(member, self.notes))[0])
        self.headings = [column.heading for column in self.layout.columns]

    @cached_property
    def head(self) -> Cells:
        """Every column of the first chunk that says enough: a device may sleep for any time before it moves."""
        parser = Parser(self.layout, range(self.layout.cells_per_row))
        head: Cells = {}
        most = -1
        try:
            for cells, _ in self._parsed(parser, {}):
                if (lively := _lively_rows(cells)) > most:
                    head, most, self.layout = cells, lively, parser.layout
                if most >= _FEWEST_LIVELY_ROWS:
                    break
        except StridestreamError:
            if not head:
                raise
        return head

    def read(self, wanted: Sequence[int], noting: bool = True) -> Iterator[tuple[Cells, float]]:
        """Columns by index, with dates and clock times as seconds, and the share of the file read so far."""
        return self._parsed(Parser(self.layout, wanted), self.notes if noting else {})

    def _parsed(self, parser: Parser, notes: dict[str, str]) -> Iterator[tuple[Cells, float]]:
        layout = self.layout
        skip = layout.data_offset
        for lines, progress in line_chunks(self.member, notes):
            lines, skip = lines[skip:], 0
            if cut := cut_off_bytes(lines, layout.separator):
                lines = lines[:-cut]
                notes["cut"] = "the last line is cut off, and was left out"
            cells = parser.parse(lines)
            notes |= parser.notes()
            yield cells, progress
            if parser.next_table:
                return

    def is_numeric(self, index: int) -> bool:
        return index < self.layout.cells_per_row and self.layout.columns[index].kind == "number"

    def require_fitting_header(self, fix: str) -> None:
        if self.layout.misfit:
            raise StridestreamError(
                f"has rows of {self.layout.cells_per_row} cells under {self.layout.misfit} headings: {fix}"
            )


def _lively_rows(cells: Cells) -> int:
    """How often the second liveliest column falls, which times and counters seldom do."""
    numbers = [values for values in cells.values() if values.dtype.kind == "f"]
    if len(numbers) < _FEWEST_AXES:
        return _FEWEST_LIVELY_ROWS  # it holds no sensor, so there is nothing to wait for
    known = (values[~np.isnan(values)] for values in numbers)
    return sorted(int(np.sum(values[1:] < values[:-1])) for values in known)[-_FEWEST_AXES + 1]
