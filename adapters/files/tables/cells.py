"""Splitting a line into cells, and telling values from words."""

import csv
import math
import re
from typing import Literal, NamedTuple

from .numbers import is_missing, number
from .stamps import is_stamp

Kind = Literal["number", "stamp", "text", "missing"]
SPACES = " "  # as a separator, any run of spaces and tabs
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}

# Between spaces, a quoted name is one cell, and so is a name with its unit.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s\d][^\s]*[)\]])?)')


class Row(NamedTuple):
    cells: list[str]
    kinds: list[Kind]

    @classmethod
    def of(cls, line: str, separator: str) -> "Row":
        cells = split(line, separator)
        return cls(cells, [kind_of(cell) for cell in cells])

    @property
    def values(self) -> int:
        return self.kinds.count("number") + self.kinds.count("stamp")

    @property
    def words(self) -> int:
        return self.kinds.count("text")

    @property
    def filled(self) -> int:
        """Its length without the empty cells at its end."""
        return max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def kind_of(cell: str) -> Kind:
    if not math.isnan(number(cell)):
        return "number"
    if is_missing(cell):
        return "missing"
    return "stamp" if is_stamp(cell) else "text"
