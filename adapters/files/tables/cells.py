"""Splitting a line into cells, and telling values from words."""

import csv
import math
import re
from typing import Literal, NamedTuple

from stream_engine.base.lengths import METRES

from .numbers import is_missing, number
from .stamps import is_stamp

Kind = Literal["number", "stamp", "text", "missing"]
SPACES = " "  # as a separator, any run of spaces and tabs
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
UNIT = re.compile(
    r"[(\[].*[)\]]|(\w{0,4}|\W+|beats|breaths|steps)/[\w/()^*.· -]{1,12}|[%°].?|[hms:.]+|[mµμunk]?[sgtvnwml]"
    r"|[mk]?(hz|pa)|[\d.,]+ ?hz|mi|miles?|ft|feet"
    r"|m?sec(onds?)?|min|deg(rees)?|rad|[bsr]pm|m?dps|mph|kph|mmhg|kcal|watts?|ticks|no.units|a\.u\.",
    re.IGNORECASE,
)
_MEASURE = re.compile(r"([+−-]?[\d.,]+(?:[eE][+-]?\d+)?)\s?((?:[^\W\d]|°).*)")

# Between spaces, a quoted name is one cell, and so is a name with its unit.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s\d][^\s]*[)\]])?)')


class Row(NamedTuple):
    cells: list[str]
    kinds: list[Kind]

    @classmethod
    def of(cls, line: str, separator: str, measures: bool = False) -> "Row":
        """With `measures`, a number with a unit counts as a number."""
        cells = split(line, separator)
        return cls(cells, [kind_of(measure(cell)[0] if measures else cell) for cell in cells])

    @property
    def values(self) -> int:
        return self.kinds.count("number") + self.kinds.count("stamp")

    @property
    def words(self) -> int:
        return self.kinds.count("text")

    @property
    def has_measures(self) -> bool:
        """Whether a number with a unit was counted as a number."""
        return any(kind == "number" and measure(cell)[1] for cell, kind in zip(*self, strict=True))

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


def measure(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as `1.5 km`. Any other cell comes back whole, with no unit."""
    parts = _MEASURE.fullmatch(cell)
    return (parts[1], parts[2]) if parts and UNIT.fullmatch(parts[2]) else (cell, "")


def in_unit(cell: str, unit: str, decimal: str) -> float:
    """The number in a cell of a column whose cells carry `unit`. One length is converted into another."""
    digits, own = measure(cell) if unit else (cell, "")
    if own.lower() in METRES and unit.lower() in METRES:
        return number(digits, decimal) * METRES[own.lower()] / METRES[unit.lower()]
    return number(digits, decimal) if own in ("", unit) else math.nan
