"""Messages as JSON lines or CSV. `file` names their source, where there are several."""

import csv
import json
from collections.abc import Iterable
from typing import Any, TextIO

from ..base.text import csv_cell, printable
from ..wire import Message

_encode = json.JSONEncoder(separators=(",", ":")).encode


def write_jsonl(out: TextIO, messages: Iterable[Message], file: str | None) -> None:
    for message in messages:
        out.write(_encode(message if file is None else {**message, "file": file}) + "\n")


def write_csv(out: TextIO, messages: Iterable[Message], file: str | None, with_heading: bool) -> bool:
    """The messages are of one topic. Returns whether there were any."""
    writer = csv.writer(out, lineterminator="\n")
    columns: list[str] = []
    for message in messages:
        row = message if file is None else {"file": printable(file), **message}
        if not columns:
            columns = list(row)
            if with_heading:
                writer.writerow(columns)
        writer.writerow([_cell(row.get(column)) for column in columns])
    return bool(columns)


def _cell(value: Any) -> Any:
    return _encode(value) if isinstance(value, list | dict) else csv_cell(value)
