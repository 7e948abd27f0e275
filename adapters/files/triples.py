"""The sensors in a table: each is three columns, and perhaps only some of the rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stream_engine.errors import StridestreamError
from stream_engine.model import suggest

from .gravity import Evidence, lengths
from .headings import Axes, Meaning, lettered_triples, meaning_of, named_sensor, plain, unlettered_triples
from .tables.fast import Cells
from .tables.lines import decoded
from .tables.table import Table
from .timeline import Vectors
from .vendors import Vendor, vendor_of
from .vocabulary import SENSOR_COLUMN

COLUMNS_FIX = "name them with --columns [time,]ax,ay,az[,gx,gy,gz]"
_USUAL_RATE_HZ = 100  # stands in until the clock is known
_MOST_SENSORS = 16
# Sensors that share a table take turns at least this often, which a column of activities does not.
_LEAST_TURN_SHARE = 0.02
_LEAST_BLANK_SHARE = 0.2


@dataclass(frozen=True)
class Triple:
    table: Table
    vendor: Vendor
    axes: Axes
    meaning: Meaning
    label: tuple[int, bytes | float] | None = None  # the column and value that mark this sensor's rows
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
            own: NDArray[np.bool_] = _labels(cells[column]) == value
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


def find_triples(table: Table) -> list[Triple]:
    vendor = vendor_of(table)
    table.require_fitting_header(
        f"if it has decimal commas, export it with semicolons; otherwise {COLUMNS_FIX}"
    )
    if not table.layout.named:
        return list(_by_position(table, vendor))
    triples = [
        Triple(table, vendor, axes, meaning_of(stem)) for axes, stem in lettered_triples(table.headings)
    ]
    taken = {index for triple in triples for index in triple.axes}
    for axes, meaning in unlettered_triples(table.headings, taken):
        triples.append(Triple(table, vendor, axes, meaning, lettered=False))
    numeric = [triple for triple in triples if all(_is_numeric(table, index) for index in triple.axes)]
    return [_in_context(own) for triple in numeric for own in _by_label(triple)]


def named_triples(table: Table, names: Sequence[str]) -> tuple[int | None, list[Triple]]:
    """The time column and the sensors that `--columns` names."""
    indices = [_index(table, name) for name in names]
    if len(set(indices)) < len(indices):
        raise StridestreamError("--columns names a column twice: give each once")
    time = indices.pop(0) if len(indices) % 3 else None
    for index in indices:
        if not _is_numeric(table, index):
            raise StridestreamError(f"{table.headings[index]!r} does not hold numbers: check --columns")
    triples = []
    for quantity, (x, y, z) in zip(
        ("acc", "gyr"), (indices[:3], indices[-3:])[: len(indices) // 3], strict=False
    ):
        meaning = meaning_of(
            next((stem for _, stem in lettered_triples([table.headings[i] for i in (x, y, z)])), "")
        )
        meaning = meaning if meaning.quantity == quantity else Meaning("acc" if quantity == "acc" else "gyr")
        triples.append(Triple(table, vendor_of(table), (x, y, z), meaning))
    return time, triples


def _index(table: Table, name: str) -> int:
    headings = [plain(heading) for heading in table.headings[: table.layout.cells_per_row]]
    if name.isascii() and name.isdigit() and len(name) < 5 and 1 <= int(name) <= len(headings):
        return int(name) - 1
    for choices in (headings, [re.sub(r"\s*[(\[].*", "", heading) for heading in headings]):
        if choices.count(plain(name)) == 1:
            return choices.index(plain(name))
    fix = f"give a number from 1 to {len(headings)}, or {suggest(name, table.headings[:20])}"
    raise StridestreamError(f"has no single column {name!r}: {fix}")


def _is_numeric(table: Table, index: int) -> bool:
    return index < table.layout.cells_per_row and table.layout.columns[index].kind == "number"


def _in_context(triple: Triple) -> Triple:
    """Add what the file's name and its vendor say."""
    meaning, named = triple.meaning, named_sensor(triple.table.member.name)
    if meaning.quantity == "unknown" or (named.quantity == "gravity" and _is_bare(triple)):
        meaning = named._replace(unit=meaning.unit, demerits=meaning.demerits)
    elif named.gravity_removed and _is_bare(triple):
        meaning = meaning._replace(gravity_removed=True)
    if triple.vendor.gravity_removed is not None:
        meaning = meaning._replace(gravity_removed=triple.vendor.gravity_removed)
    return replace(triple, meaning=meaning._replace(demerits=meaning.demerits + named.demerits))


def _is_bare(triple: Triple) -> bool:
    return bool(re.fullmatch(r"x(.?axis)?\W*([(\[].*)?", plain(triple.table.headings[triple.axes[0]])))


def _labels(cells: np.ndarray) -> np.ndarray:
    return np.char.strip(cells) if cells.dtype.kind == "S" else cells


def _by_label(triple: Triple) -> list[Triple]:
    """One triple for each sensor, where several take turns in the rows."""
    table = triple.table
    for index, cells in table.head.items():
        is_text = table.layout.columns[index].kind == "text"
        is_named = re.search(SENSOR_COLUMN, plain(table.headings[index])) and "time" not in plain(
            table.headings[index]
        )
        if index in triple.axes or not (is_text or is_named):
            continue
        labels = _labels(cells)[np.isfinite(table.head[triple.axes[0]])]
        values = np.unique(labels[labels == labels]).tolist()
        takes_turns = np.sum(labels[1:] != labels[:-1]) > max(3, _LEAST_TURN_SHARE * len(labels))
        if not takes_turns or not 1 < len(values) <= _MOST_SENSORS:
            continue
        meanings = [meaning_of(decoded(value)) if is_text else Meaning("unknown") for value in values]
        if any(meaning.quantity == "acc" for meaning in meanings):
            meanings = [Meaning("other") if one.quantity == "unknown" else one for one in meanings]
            if triple.meaning.quantity != "unknown":
                meanings = [
                    triple.meaning if one.quantity == triple.meaning.quantity else Meaning("other")
                    for one in meanings
                ]
            return [
                replace(triple, meaning=one, label=(index, value))
                for one, value in zip(meanings, values, strict=True)
            ]
        if is_named:
            raise StridestreamError(
                f"rows of {len(values)} sensors take turns, by {table.headings[index]!r}: save each in its own file"
            )
    return [triple]


def _by_position(table: Table, vendor: Vendor) -> Iterator[Triple]:
    """With no headings: the three columns that show gravity, and three more as rotation if that is all."""
    if vendor.axes and all(_is_numeric(table, index) for index in vendor.axes):
        yield Triple(table, vendor, vendor.axes, Meaning("acc"))
        return
    signals = [index for index, cells in table.head.items() if _is_numeric(table, index) and _wavers(cells)]
    groups = zip(signals[::3], signals[1::3], signals[2::3], strict=False)
    triples = [Triple(table, vendor, axes, Meaning("unknown"), lettered=False) for axes in groups]
    if len(signals) == 3:
        yield from map(_in_context, _by_label(triples[0]))
        return
    heavy = [triple for triple in triples if triple.evidence.unit_at_rest()]
    heavy = heavy or [triple for triple in triples if triple.evidence.unit_in_motion() and len(signals) == 6]
    if len(heavy) == 1:
        yield from _by_label(replace(heavy[0], meaning=Meaning("acc")))
        other = triples[triples[0] is heavy[0]] if len(signals) == 6 else None
        # A magnetometer's readings are large and keep to one side.
        if other and not (other.evidence.one_sided and other.evidence.steady > 10):
            yield replace(other, meaning=Meaning("gyr"))


def _wavers(values: np.ndarray) -> bool:
    """Unlike a time or a counter, which mostly rises, and unlike an empty column."""
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 0 and np.sum(steps > 0) <= 4 * np.sum(steps < 0)
