"""One sensor in a table: three columns, and perhaps only some of the rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .gravity import Evidence, lengths
from .headings import Axes, Meaning
from .orientation import Orientation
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
    orientation: Orientation | None = None  # where the axes are the earth's, and gravity was removed

    def __str__(self) -> str:
        return ", ".join(repr(self.table.headings[index]) for index in self.axes)

    def vectors(self, cells: Cells) -> Vectors:
        vectors = np.empty((len(cells[self.axes[0]]), 3), np.float32)
        with np.errstate(over="ignore"):
            for axis, index in enumerate(self.axes):
                vectors[:, axis] = cells[index]
        return self.orientation.measured_mps2(vectors, cells) if self.orientation else vectors

    @property
    def columns(self) -> tuple[int, ...]:
        """All that are needed to read it."""
        label = self.label[:1] if self.label else ()
        return *self.axes, *label, *(self.orientation.columns if self.orientation else ())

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
        # A sensor that only starts late, or drops out, is blank in one stretch.
        return bool(blank.sum() > _LEAST_BLANK_SHARE * len(blank) and np.sum(blank[1:] != blank[:-1]) > 2)

    @cached_property
    def head(self) -> Vectors:
        """Its samples in the table's head or, if those are all empty or zero, in the first chunk that has any."""
        further = (cells for cells, _ in self.table.read(self.columns, noting=False))
        for cells in [] if self.starts_with_values else further:
            if np.any(lengths(vectors := self.vectors(cells)[self.rows(cells)]) > 0):
                return vectors
        return self.vectors(self.table.head)[self.rows(self.table.head)]

    @cached_property
    def starts_with_values(self) -> bool:
        return bool(np.any(lengths(self.vectors(self.table.head)[self.rows(self.table.head)]) > 0))

    @property
    def has_values(self) -> bool:
        return bool(np.any(lengths(self.head) > 0))

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.head, _USUAL_RATE_HZ)
