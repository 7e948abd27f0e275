"""JSON, read as a stream, with a table for each kind of record that it lists.

A record is an object in a list, as Sensor Logger writes, and its `sensor` or `name` says which table it goes in.
A packet is an object with one time and lists of x, y and z, as Movesense writes.
"""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ijson
import numpy as np

from stream_engine.errors import StridestreamError

from ..tables.layout import MOST_COLUMNS, check_width
from ..tables.lines import text_chunks
from ..tables.members import MOST_MEMBERS, Member, check_nesting
from ..tables.numbers import number
from ..tables.stamps import LONGEST_STAMP
from .scratch import MadeTable, Scratch

MOST_TEXT_BYTES = 1 << 20  # in one string or number
_MOST_PACKET_SAMPLES = 4096
_HELD_ROWS = 2048
_PARSED_BYTES = 1 << 16
_LABELS = ("sensor", "name", "type")
_AXES = {"x", "y", "z"}
_TIME = re.compile(r"time|stamp|^ts?$", re.IGNORECASE)
_SAME_PERIOD_SHARE = 0.25

Record = dict[str, Any]


def tables(file: Member) -> list[Member]:
    scratch, notes = Scratch(), dict[str, str]()
    sorter = _Sorter(scratch.path)
    try:
        sorter.read(_events(file, notes))
    except (ijson.JSONError, UnicodeError, OverflowError) as error:
        cause = str(error).removeprefix("b'").replace("\\n", "\n").partition("\n")[0][:80]
        if not sorter.spools:
            raise StridestreamError(f"is damaged JSON ({cause}): export it again") from None
        notes["short"] = f"it is damaged or cut short ({cause}), so the rest was left out"
    if not sorter.spools:
        raise StridestreamError("is JSON with no list of samples: export the data as CSV")
    note = "; ".join(notes.values())
    return [
        MadeTable(spool.finish(), origin=spool.origin, note=note, title=title, scratch=scratch)
        for title, spool in sorter.spools.items()
    ]


def _events(file: Member, notes: dict[str, str]) -> Iterator[list[tuple[str, Any]]]:
    """The parser's events, many at a time. Those before a fault still come."""
    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, use_float=True, multiple_values=True)
    quiet_bytes = 0
    try:
        for chunk, _ in text_chunks(file.chunks(notes)):
            if b"NaN" in chunk or b"Infinity" in chunk:  # not JSON, but Python writes them
                chunk = re.sub(rb"NaN|-?Infinity", b"null", chunk)
            for start in range(0, len(chunk), _PARSED_BYTES):
                parser.send(chunk[start : start + _PARSED_BYTES])
                quiet_bytes = 0 if events else quiet_bytes + _PARSED_BYTES
                if quiet_bytes > MOST_TEXT_BYTES:
                    raise StridestreamError(
                        f"has a value of over {MOST_TEXT_BYTES >> 20} MiB: export it as CSV"
                    )
                yield events
                events.clear()
        parser.close()
    except (ijson.JSONError, UnicodeError, OverflowError):
        yield events
        raise


class _Spool:
    """One table on its way to a file. A field may first appear in any record, so the headings are written last."""

    def __init__(self, path: Path, origin: str) -> None:
        self.origin, self._path = origin, path
        self._fields: dict[str, None] = {}
        self._rows: list[Any] = []
        self._widths: set[int] = set()

    def add(self, record: Record) -> None:
        if not record.keys() <= self._fields.keys():
            self._fields |= dict.fromkeys(record)
            check_width(len(self._fields))
            self._widths.add(len(self._fields))
        self._rows.append(list(map(record.get, self._fields)))
        if len(self._rows) >= _HELD_ROWS:
            self._flush()

    def finish(self) -> Path:
        self._flush()
        table = self._path.with_suffix(".tsv")
        with self._path.open("rb") as rows, table.open("wb") as out:
            out.write(
                "\t".join(" ".join(field.split()) for field in self._fields).encode(errors="replace") + b"\n"
            )
            tabs = len(self._fields) - 1
            padded = (row[:-1] + b"\t" * (tabs - row.count(b"\t")) + b"\n" for row in rows)
            out.writelines(padded if len(self._widths) > 1 else rows)
        self._path.unlink()
        return table

    def _flush(self) -> None:
        with self._path.open("a", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file, delimiter="\t", lineterminator="\n").writerows(self._rows)
        self._rows.clear()


class _PacketSpool(_Spool):
    """A packet's time is that of its first sample. The others follow at the spacing that the packets show."""

    def __init__(self, path: Path, origin: str, heading: str) -> None:
        super().__init__(path, origin)
        self._heading, self._period = heading, np.nan
        self._packets: list[tuple[float, list[Record]]] = []
        self._held_samples = 0

    def add_packet(self, stamp: float, samples: list[Record]) -> None:
        self._packets.append((stamp, samples))
        self._held_samples += len(samples)
        if self._held_samples > _HELD_ROWS and len(self._packets) > 2:
            self._spread(len(self._packets) - 1)

    def finish(self) -> Path:
        self._spread(len(self._packets))
        return super().finish()

    def _spread(self, count: int) -> None:
        stamps = np.array([stamp for stamp, _ in self._packets], np.float64)
        with np.errstate(all="ignore"):
            periods = np.diff(stamps, append=np.nan) / [len(samples) for _, samples in self._packets]
            if (periods > 0).any():
                # A lost packet only ever lengthens a step, so the usual one is sought among the shorter.
                short = np.percentile(periods[periods > 0], 25, method="lower")
                self._period = float(periods[np.abs(periods / short - 1) < _SAME_PERIOD_SHARE].mean())
            periods[~(np.abs(periods / self._period - 1) < _SAME_PERIOD_SHARE)] = self._period
        for (stamp, samples), period in zip(self._packets[:count], periods.tolist(), strict=False):
            for place, sample in enumerate(samples):
                self.add({self._heading: stamp + place * period} | sample)
        del self._packets[:count]
        self._held_samples = 0


class _Sorter:
    """Builds each object as it is read, and lets it go as soon as it is in a table."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.spools: dict[str, _Spool] = {}

    def read(self, batches: Iterator[list[tuple[str, Any]]]) -> None:
        outer: list[tuple[Any, str, str]] = []
        inner: Any = []  # the top is a list too, since objects may follow each other line by line
        key = name = ""  # the field being read, and the one that holds `inner`
        for events in batches:
            for event, value in events:
                if event == "map_key":
                    key = value[:LONGEST_STAMP]
                elif event == "start_map" or event == "start_array":
                    outer.append((inner, key, name))
                    check_nesting(len(outer))
                    name = key if type(inner) is dict else name
                    inner = {} if event == "start_map" else []
                elif event == "end_map" or event == "end_array":
                    done, done_name = inner, name
                    inner, key, name = outer.pop()
                    self._close(done, done_name, inner, key)
                elif type(inner) is dict and len(inner) <= MOST_COLUMNS:
                    inner[key] = value[:LONGEST_STAMP] if event == "string" else value

    def _close(self, done: Any, name: str, parent: Any, key: str) -> None:
        if type(done) is list:
            if done and type(parent) is dict:
                parent[key] = done
                check_width(len(parent))
        elif list in map(type, done.values()):
            self._add_packets(done, name)
        elif type(parent) is dict:
            prefix = "" if key == "values" else f"{key} "
            parent |= {prefix + field: value for field, value in done.items()}
            check_width(len(parent))
        elif done.keys() == _AXES and name:
            parent.append(done)
            if len(parent) > _MOST_PACKET_SAMPLES:
                raise StridestreamError("lists thousands of samples with no time: export the data as CSV")
        elif len(done) > 1:
            label = next((label for label in _LABELS if type(done.get(label)) is str), None)
            title = done.pop(label).strip() if label else name or "records"
            if title not in self.spools:
                self.spools[title] = _Spool(
                    self._next_path(), f"in the JSON list: {name}" if name else "in JSON"
                )
            self.spools[title].add(done)

    def _add_packets(self, packet: Record, name: str) -> None:
        stamps = {field: number(str(value)) for field, value in packet.items() if _TIME.search(field)}
        times = [field for field, stamp in stamps.items() if math.isfinite(stamp)]
        if not times:
            return
        time = min(times, key=lambda field: ("utc" in field.lower(), len(field)))
        for field, samples in packet.items():
            if type(samples) is list:
                title = f"{name} {field}".strip()
                # Movesense counts milliseconds since it was switched on.
                is_ms = time == "Timestamp" and field.startswith("Array") and stamps[time] < 1 << 32
                if title not in self.spools:
                    self.spools[title] = _PacketSpool(self._next_path(), "in JSON", time + " (ms)" * is_ms)
                if isinstance(spool := self.spools[title], _PacketSpool):
                    spool.add_packet(stamps[time], samples)

    def _next_path(self) -> Path:
        if len(self.spools) >= MOST_MEMBERS:
            raise StridestreamError(f"holds more than {MOST_MEMBERS} kinds of record: export the data as CSV")
        return self._folder / str(len(self.spools))
