"""The tables behind a path, whatever its format. A format's library is imported only when that format is met."""

import importlib
import re
from pathlib import Path

from stream_engine.base.validation import suggest
from stream_engine.errors import StridestreamError

from ..tables.lines import text_chunks
from ..tables.members import Member, blaming, members_of

# The module that reads each format, by how a file of it starts.
_BINARY = {rb"PAR1": "parquet", rb"XDF:": "xdf", rb"\xd0\xcf\x11\xe0|PK\x03\x04": "workbook"}
_JSON = rb'((//|```).*\n)?\s*(\[\s*)*\{\s*"|\s*(\[\s*){2}'


def tables_of(path: Path, chosen: str | None = None) -> list[Member]:
    """`chosen` keeps only the tables with that text in their names."""
    files = members_of(path)
    tables: list[Member] = []
    for file in files:
        try:
            tables += _converted(file)
        except StridestreamError as error:
            if len(files) == 1:
                raise
            tables.append(Member(file.path, file.inner, fault=str(error)))
    if chosen is None:
        return tables
    exact = [table for table in tables if chosen.lower() in (table.name.lower(), table.stem)]
    if found := exact or [table for table in tables if chosen.lower() in table.name.lower()]:
        return found
    raise StridestreamError(f"has no table {chosen!r}: {suggest(chosen, [table.name for table in tables])}")


def _converted(file: Member) -> list[Member]:
    with blaming(None):
        start = file.start()
        module = next((name for magic, name in _BINARY.items() if re.match(magic, start)), None)
        if not module and re.match(_JSON, next(text_chunks([(start, 1.0)]))[0]):
            module = "json_records"
        if not module:
            return [file]
        file.check_packing()
        tables: list[Member] = importlib.import_module(f".{module}", __package__).tables(file)
        return tables
