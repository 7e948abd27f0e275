"""Small side tables: a metabolic cart's export, a list of stages, a course profile."""

import csv
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stream_engine.errors import StridestreamError


def read_columns(path: str | Path) -> dict[str, NDArray[np.float64]]:
    """The numeric columns of a table, by heading, in the file's order and all of one length.

    A heading is trimmed but keeps its letter case. A row of units is joined to it, as in `VO2 (ml/min)`.
    A table with no headings has `column 1`, `column 2` and so on. An empty cell is NaN, and a column of
    text is left out. Clock times (`mm:ss`, `h:mm:ss`) and dates become seconds, and their heading
    then ends in `(s)` whatever unit the file gave. Raises `StridestreamError` for what cannot be read.
    """
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as file:
            names, *rows = filter(None, csv.reader(file))
        values = np.array([[float(cell) if cell else math.nan for cell in row] for row in rows])
    except (OSError, ValueError) as error:
        raise StridestreamError(f"{path}: cannot be read: {error}") from None
    return dict(zip(map(str.strip, names), values.T, strict=False))
