"""Clean lines through Arrow's CSV parser. Its own conversion to NumPy is avoided, as that imports pandas."""

import re
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow
from numpy.typing import NDArray
from pyarrow import csv

from .cells import SPACES
from .layout import TableLayout
from .numbers import NO_DECIMALS
from .stamps import LONGEST_STAMP, stamp_seconds

Cells = dict[int, NDArray[Any]]  # by column: numbers and the seconds of times as float64, text as bytes

_MISSING = ["", " ", "NA", "null"]


# Arrow would otherwise swap the program's SIGINT and SIGTERM handlers for its own around every chunk.
pyarrow.enable_signal_handlers(False)


def parse_clean(lines: bytes, layout: TableLayout, wanted: Sequence[int]) -> Cells | None:
    """None if any line needs a closer look."""
    columns = {str(index): layout.columns[index] for index in wanted}
    marks = {column.decimal for column in columns.values() if column.kind == "number"} - {NO_DECIMALS}
    quoted = b'"' in lines
    if len(marks) > 1 or max(wanted) >= layout.cells_per_row:
        return None
    if layout.separator == SPACES:
        lines = _single_spaced(lines)
    mark = marks.pop() if marks else "."
    # Loading Numba for this alone would take longer than it saves.
    if "numba" in sys.modules and (plain := _parse_plain(lines, layout, wanted, mark)):
        return plain
    types = {
        name: "binary" if column.kind != "number" else "int64" if column.decimal == NO_DECIMALS else "float64"
        for name, column in columns.items()
    }
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(lines),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(lines) + 1,
                column_names=[str(index) for index in range(layout.cells_per_row)],
            ),
            csv.ParseOptions(delimiter=layout.separator, quote_char=quoted and '"'),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=_MISSING,
                decimal_point=mark,
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    # A stray quote would swallow the lines after it.
    if not table.num_rows or (quoted and table.num_rows != len(lines.splitlines())):
        return None
    if any(column.null_count for column in table.columns) and _has_empty_row(lines, layout):
        return None
    cells = {int(name): _as_numpy(table[name], kind) for name, kind in types.items()}
    for index, texts in cells.items():
        if layout.columns[index].kind == "stamp":
            cells[index] = stamp_seconds(texts, layout.columns[index].unpadded_ms)
            if np.any(np.isnan(cells[index]) & (texts != b"")):
                return None
    return cells


def _parse_plain(lines: bytes, layout: TableLayout, wanted: Sequence[int], mark: str) -> Cells | None:
    """Twice as fast as Arrow, for the usual table in which every cell is a plain decimal number."""
    from stream_engine.kernels.decimals import parse_decimals

    if mark == layout.separator or any(layout.columns[index].kind != "number" for index in wanted):
        return None
    # Each cell takes at least a digit and a separator.
    columns = np.empty((layout.cells_per_row, len(lines) // (2 * layout.cells_per_row)))
    rows = parse_decimals(bytes(lines), ord(layout.separator), ord(mark), columns)
    cells = {index: columns[index, :rows] for index in wanted}
    whole = (cells[index] for index in wanted if layout.columns[index].decimal == NO_DECIMALS)
    return cells if rows and not any((values % 1).any() for values in whole) else None


def _has_empty_row(lines: bytes, layout: TableLayout) -> bool:
    separator = re.escape(layout.separator.encode())
    return re.search(rb'[\r\n][" ]*%b[" %b]*[\r\n]' % (separator, separator), b"\n%b\n" % lines) is not None


def _single_spaced(lines: bytes) -> bytes:
    lines = lines.replace(b"\t", b" ").replace(b"\r", b"\n")
    while b"  " in lines:
        lines = lines.replace(b"  ", b" ")
    return lines.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _texts(array: Any) -> NDArray[np.bytes_]:
    _, offsets, data = array.buffers()
    widths = np.diff(np.frombuffer(offsets, np.int32, len(array) + 1))
    if 0 < widths.min() == widths.max() <= LONGEST_STAMP:
        return np.char.strip(np.frombuffer(data, f"S{widths[0]}", len(array)))
    return np.array([cell.strip()[:LONGEST_STAMP] for cell in array.to_pylist()], np.bytes_)


def _as_numpy(column: Any, kind: str) -> NDArray[Any]:
    array = column.chunk(0) if column.num_chunks == 1 else pyarrow.concat_arrays(column.chunks)
    if kind == "binary":
        return _texts(array)
    validity, data = array.buffers()
    values = np.frombuffer(data, kind, len(array)).astype(np.float64, copy=False)
    if not array.null_count:
        return values
    present = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little")
    return np.where(present, values, np.nan)
