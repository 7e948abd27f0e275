"""The columns that the user names with `--columns`."""

import re
from collections.abc import Sequence

from stream_engine.base.validation import suggest
from stream_engine.errors import StridestreamError

from .discovery import with_orientation
from .headings import Meaning, Quantity, lettered_triples, meaning_of, plain
from .tables.table import Table
from .triple import Triple
from .vendors import vendor_of

_MOST_SUGGESTED = 20


def named_triples(table: Table, names: Sequence[str]) -> tuple[int | None, list[Triple]]:
    """The time column, if one is named, and the sensors."""
    indices = [_index(table, name) for name in names]
    if len(set(indices)) < len(indices):
        raise StridestreamError("--columns names a column twice: give each once")
    time = indices.pop(0) if len(indices) % 3 else None
    triples = [_triple(table, indices[:3], "acc")]
    if indices[3:]:
        triples.append(_triple(table, indices[3:], "gyr"))
    return time, triples


def _triple(table: Table, indices: Sequence[int], quantity: Quantity) -> Triple:
    headings = [table.headings[index] for index in indices]
    for index, heading in zip(indices, headings, strict=True):
        if not table.is_numeric(index):
            raise StridestreamError(f"{heading!r} does not hold numbers: check --columns")
    meaning = meaning_of(next((stem for _, stem in lettered_triples(headings)), headings[0]))
    if meaning.quantity != quantity:
        meaning = Meaning(quantity)
    x, y, z = indices
    return with_orientation(Triple(table, vendor_of(table), (x, y, z), meaning))


def _index(table: Table, name: str) -> int:
    filled = table.headings[: table.layout.cells_per_row]
    headings = [plain(heading) for heading in filled]
    numbers = [str(index + 1) for index in range(len(headings))]
    without_units = [re.sub(r"\s*[(\[].*", "", heading) for heading in headings]
    for choices in (numbers, headings, without_units):
        if choices.count(plain(name)) == 1:
            return choices.index(plain(name))
    fix = f"give a number from 1 to {len(headings)}, or {suggest(name, filled[:_MOST_SUGGESTED])}"
    raise StridestreamError(f"has no single column {name!r}: {fix}")
