"""Finding the sensors in a table, by its headings or else by its values."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .headings import Meaning, lettered_triples, meaning_of, named_sensor, plain, unlettered_triples
from .interleaving import by_label
from .orientation import FREE_ACCELERATION, Orientation
from .tables.table import Table
from .triple import COLUMNS_FIX, Triple
from .vendors import Vendor, vendor_of
from .vocabulary import ROTATION

# A time or a counter rises at least this many times for each time that it falls.
_LEAST_RISES_PER_FALL = 4
_WEAKEST_FIELD_UT = 10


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
    numeric = [triple for triple in triples if all(map(table.is_numeric, triple.axes))]
    named = named_sensor(table.member.name)
    if named.quantity == "acc" and not any(triple.meaning.quantity == "acc" for triple in numeric):
        # The file's name is all there is to go by. A g in a heading with no unit then stands for gravity.
        if not numeric and len(signals := _signal_columns(table)) == 3:
            numeric = [Triple(table, vendor, (signals[0], signals[1], signals[2]), named, lettered=False)]
        elif (
            len(numeric) == 1
            and not re.search(ROTATION, plain(str(numeric[0])))
            and not numeric[0].meaning.unit
        ):
            numeric = [replace(numeric[0], meaning=Meaning("unknown"))]
    return [with_orientation(_in_context(own)) for triple in numeric for own in by_label(triple)]


def with_orientation(triple: Triple) -> Triple:
    """Free acceleration with the orientation that restores it, if the table has one. A raw reading is better."""
    first = plain(triple.table.headings[triple.axes[0]])
    is_free = re.match(FREE_ACCELERATION, first) and triple.meaning.unit in (None, "m/s²")
    if not is_free or not (orientation := Orientation.of(triple.table)):
        return triple
    return replace(triple, meaning=Meaning("acc", "m/s²", demerits=1), lettered=True, orientation=orientation)


def _in_context(triple: Triple) -> Triple:
    """Add what the file's name and its vendor say."""
    meaning, named = triple.meaning, named_sensor(triple.table.member.name)
    is_bare = re.fullmatch(r"x(.?axis)?\W*([(\[].*)?", plain(triple.table.headings[triple.axes[0]]))
    # An app may head its gravity sensor's columns as acceleration.
    is_gravity = named.quantity == "gravity" and (is_bare or triple.table.member.stem == "gravity")
    if meaning.quantity == "unknown" or is_gravity:
        meaning = named._replace(unit=meaning.unit, demerits=meaning.demerits)
    elif is_bare and named.gravity_removed:
        meaning = meaning._replace(gravity_removed=True)
    if triple.vendor.gravity_removed is not None and meaning.quantity == "acc":
        meaning = meaning._replace(gravity_removed=triple.vendor.gravity_removed)
    return replace(triple, meaning=meaning._replace(demerits=meaning.demerits + named.demerits))


def _by_position(table: Table, vendor: Vendor) -> Iterator[Triple]:
    """With no headings: the three columns that show gravity, and three more as rotation if that is all."""
    if vendor.axes and all(map(table.is_numeric, vendor.axes)):
        yield Triple(table, vendor, vendor.axes, Meaning("acc"))
        return
    signals = _signal_columns(table)
    groups = zip(signals[::3], signals[1::3], signals[2::3], strict=False)
    triples = [Triple(table, vendor, axes, Meaning("unknown"), lettered=False) for axes in groups]
    if len(signals) == 3:
        yield from map(_in_context, by_label(triples[0]))
        return
    heavy = [triple for triple in triples if triple.evidence.unit_at_rest()]
    heavy = heavy or [triple for triple in triples if triple.evidence.unit_in_motion() and len(signals) == 6]
    if len(heavy) == 1:
        yield from by_label(replace(heavy[0], meaning=Meaning("acc")))
        other = next(triple for triple in triples if triple is not heavy[0]) if len(signals) == 6 else None
        # A magnetometer's readings are large and keep to one side.
        if other and not (other.evidence.one_sided and other.evidence.steady > _WEAKEST_FIELD_UT):
            yield replace(other, meaning=Meaning("gyr"))


def _signal_columns(table: Table) -> list[int]:
    """Neither times nor counters, nor constants such as a subject's number unless an axis needs them."""
    signals, varying = [], []
    for index in filter(table.is_numeric, table.head):
        steps = np.diff(table.head[index][np.isfinite(table.head[index])])
        if len(steps) and np.sum(steps > 0) <= _LEAST_RISES_PER_FALL * np.sum(steps < 0):
            signals.append(index)
            if steps.any():
                varying.append(index)
    return signals if len(signals) in (3, 6) and len(varying) not in (3, 6) else varying
