"""One table, read in chunks."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from stream_engine.errors import StridestreamError

from .fast import Cells
from .last_line import cut_off_bytes
from .layout import find_layout
from .lines import line_chunks
from .members import Member
from .parser import Parser


class Table:
    def __init__(self, member: Member) -> None:
        self.member = member
        member.check_packing()
        self.notes: dict[str, str] = {}  # what reading has had to skip so far
        self.layout = find_layout(next(line_chunks(member, self.notes))[0])
        self.headings = [column.heading for column in self.layout.columns]

    @cached_property
    def head(self) -> Cells:
        """Every column of the first chunk."""
        head, _ = next(self.read(range(self.layout.cells_per_row), noting=False))
        return head

    def read(self, wanted: Sequence[int], noting: bool = True) -> Iterator[tuple[Cells, float]]:
        """Columns by index, with dates and clock times as seconds, and the share of the file read so far."""
        layout = self.layout
        parser = Parser(layout, wanted)
        notes = self.notes if noting else {}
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
