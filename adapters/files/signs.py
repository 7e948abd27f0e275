"""Whether a file holds acceleration with iOS's negated signs."""

import csv
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from stream_engine.errors import StridestreamError

from ..ios_signs import IOS_ASSUMED, Signs, sensor_logger_signs
from .selection import Selection
from .tables.cells import SEPARATORS
from .tables.lines import decoded, line_chunks
from .tables.members import Member, blaming

_METADATA = r"(.*[^a-z])?metadata"  # not BluetoothMetadata


class FoundSigns(NamedTuple):
    signs: Signs
    basis: str = ""  # empty where there is nothing to say
    note: str | None = None


def find_signs(selection: Selection, members: Sequence[Member], given: Signs | None, unit: str) -> FoundSigns:
    """`unit` is that of the acceleration with gravity, or of gravity where it is stored apart."""
    acc = selection.triples["acc"]
    if given:
        return FoundSigns(given, "as given")
    if acc.vendor.signs == "ios":
        return FoundSigns("ios", f"as {acc.vendor.name} writes it")
    if acc.vendor.signs != "by metadata":
        return FoundSigns("android")
    nearby = [*members, *acc.table.member.beside("Metadata.csv", "TotalAcceleration.csv")]
    has_total = any("totalacceleration" in member.stem for member in nearby)
    facts = next((_metadata(member) for member in nearby if re.fullmatch(_METADATA, member.stem)), {})
    if platform := facts.get("platform"):
        standardised = facts.get("standardisation", facts.get("standardization")) in ("true", "1", "1.0")
        return FoundSigns(sensor_logger_signs(platform, standardised=standardised), "as the metadata says")
    if unit == "g":
        return FoundSigns("ios", "as only an iPhone writes g")
    # Without the setting, an iPhone keeps m/s² only for the two sensors that must be added up.
    is_added_up = "gravity" in selection.triples and not acc.vendor.accessory
    if is_added_up and sensor_logger_signs("", has_total) == "ios":
        return FoundSigns("ios", "as there is no metadata and no total acceleration", IOS_ASSUMED)
    return FoundSigns("android")


def _metadata(member: Member) -> dict[str, str]:
    """Its one row by heading, in lower case. Empty if it cannot be read."""
    try:
        with blaming(member.name):
            lines = decoded(next(line_chunks(member, {}))[0]).lower().splitlines()
            lines = list(itertools.dropwhile(lambda line: "platform" not in line, filter(str.strip, lines)))
            separator = max(SEPARATORS, key=lambda mark: mark != " " and lines[0].count(mark))
            names, values = csv.reader(lines[:2], delimiter=separator)
    except (StridestreamError, csv.Error, IndexError, ValueError):
        return {}
    return {name.strip(): value.strip() for name, value in zip(names, values, strict=False)}
