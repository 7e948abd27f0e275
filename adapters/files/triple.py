"""One sensor in a table: three columns, and perhaps only some of the rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .gravity import Evidence, lengths
from .headings import Axes, Meaning
from .tables.fast import Cells
from .tables.table import Table
from .timeline import Vectors
from .vendors import Vendor

COLUMNS_FIX = "name them with --columns [time,]ax,ay,az[,gx,gy,gz]"
_USUAL_RATE_HZ = 100  # stands in until the clock is known
_LEAST_BLANK_SHARE = 0.2


@dataclass(frozen=True)
class Triple:
    table: Table
    vendor: Vendor
    axes: Axes
    meaning: Meaning
    label: tuple[int, bytes] | None = None  # the column and value that mark this sensor's rows
    lettered: bool = True  # its headings say which axis is which

    def __str__(self) -> str:
        return ", ".join(repr(self.table.headings[index]) for index in self.axes)

    def vectors(self, cells: Cells) -> Vectors:
        vectors = np.empty((len(cells[self.axes[0]]), 3), np.float32)
        with np.errstate(over="ignore"):
            for axis, index in enumerate(self.axes):
                vectors[:, axis] = cells[index]
        return vectors

    def rows(self, cells: Cells) -> NDArray[np.bool_] | slice:
        """Its own rows, where other sensors have rows too."""
        if self.label:
            column, value = self.label
            own: NDArray[np.bool_] = cells[column] == value
            return own
        return ~np.isnan(cells[self.axes[0]]) if self.sparse else slice(None)

    @cached_property
    def sparse(self) -> bool:
        blank = np.isnan(self.table.head[self.axes[0]])
        return bool(blank.sum() > _LEAST_BLANK_SHARE * len(blank))

    @cached_property
    def head(self) -> Vectors:
        return self.vectors(self.table.head)[self.rows(self.table.head)]

    @property
    def has_values(self) -> bool:
        return bool(np.any(lengths(self.head) > 0))

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.head, _USUAL_RATE_HZ)
