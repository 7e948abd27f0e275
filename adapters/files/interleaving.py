"""Tables in which several sensors take turns, with a column that says whose each row is."""

import re
from dataclasses import replace

import numpy as np

from stream_engine.errors import StridestreamError

from .headings import Meaning, meaning_of, plain
from .tables.lines import decoded
from .triple import Triple
from .vocabulary import SENSOR_COLUMN

_MOST_SENSORS = 16
# Sensors take turns this often even in batches, which a column of activities does not.
_LEAST_TURN_SHARE, _FEWEST_TURNS = 0.02, 4
# Labels that change this often are sensors, whatever their heading.
_CERTAIN_TURN_SHARE = 0.3


def by_label(triple: Triple) -> list[Triple]:
    """One triple for each kind of sensor. Several devices in one table are refused."""
    table = triple.table
    for index, cells in table.head.items():
        is_text = table.layout.columns[index].kind == "text"
        is_named = re.fullmatch(SENSOR_COLUMN, plain(table.headings[index]))
        if not (is_text or is_named):
            continue
        is_filled = cells != b"" if is_text else np.isfinite(cells)
        labels = cells[is_filled & np.isfinite(table.head[triple.axes[0]])]
        values, turns = np.unique(labels).tolist(), np.sum(labels[1:] != labels[:-1])
        if turns < max(_FEWEST_TURNS, _LEAST_TURN_SHARE * len(cells)) or len(values) > _MOST_SENSORS:
            continue
        meanings = {value: meaning_of(decoded(value)) for value in values if is_text}
        quantities = [meaning.quantity for meaning in meanings.values()]
        # A lone A could as well be a device's name.
        if "acc" in quantities and ("gyr" in quantities or min(map(len, meanings)) > 1):
            return [
                replace(triple, meaning=_merged(triple.meaning, meaning), label=(index, value))
                for value, meaning in meanings.items()
            ]
        if is_named or turns > _CERTAIN_TURN_SHARE * len(cells):
            raise StridestreamError(
                f"has rows in which {len(values)} sensors take turns, by {table.headings[index]!r}: "
                "save each in its own file"
            )
    return [triple]


def _merged(of_heading: Meaning, of_label: Meaning) -> Meaning:
    if of_label.quantity == "unknown" or of_heading.quantity not in ("unknown", of_label.quantity):
        return Meaning("other")
    return of_label._replace(unit=of_heading.unit or of_label.unit)
