"""Gathering each athlete's entries into numbered batches."""

import secrets
from collections.abc import Callable
from typing import Any

import numpy as np

from ..block import Block
from ..entries import Entry, Joined, Link, Samples
from ..recording.layout import spell
from . import records

# A sensor's blocks are joined up to this length, in which `analyze` also lets several sensors take turns.
JOINED_S = 1.0
# A batch goes early once it is this full, so that a backlog fits in Kafka's records.
MOST_SAMPLES, MOST_ENTRIES = 8000, 500


class OpenBatch:
    """One visit's next batch."""

    def __init__(self) -> None:
        self.visit, self.number = secrets.token_bytes(records.VISIT_ID_BYTES), 0
        self.joins: dict[str, Any] = {}  # spelled, by sensor
        self._begin()

    @property
    def is_full(self) -> bool:
        return self._samples >= MOST_SAMPLES or len(self.waiting) >= MOST_ENTRIES

    def add(self, entry: Entry) -> None:
        if isinstance(entry, Samples):
            return self._add_samples(entry)
        self._runs.clear()  # nothing may pass this entry
        self.waiting.append(entry)
        if isinstance(entry, Joined):
            self.joins[entry.sensor.label] = spell(entry)
        elif isinstance(entry, Link) and entry.state == "retired":
            self.joins.pop(entry.sensor, None)
        return None

    def close(self, waves: bool) -> bytes:
        entries = [spell(_joined_up(one) if isinstance(one, list) else one) for one in self.waiting]
        packed = records.pack(records.EntryBatch(self.visit, self.number, self._joins_before, entries, waves))
        self.number += 1
        self._begin()
        return packed

    def _begin(self) -> None:
        self.waiting: list[Entry | list[Samples]] = []
        self._runs: dict[str, list[Samples]] = {}  # those in `waiting` that may still grow, by sensor
        self._samples, self._joins_before = 0, list(self.joins.values())

    def _add_samples(self, entry: Samples) -> None:
        time_s, acc_g, gyr_dps = entry.block  # copied, since an adapter may use its arrays again
        entry = entry._replace(
            held=False,  # a gateway that sheds load saves nothing by it
            block=Block(time_s.copy(), acc_g.copy(), None if gyr_dps is None else gyr_dps.copy()),
        )
        run = self._runs.get(entry.sensor)
        if run and not _may_follow(run[0].block, entry.block):
            self._runs.clear()
        if entry.sensor not in self._runs:
            self.waiting.append(self._runs.setdefault(entry.sensor, []))
        self._runs[entry.sensor].append(entry)
        self._samples += len(time_s)


class Batcher:
    """`send` is given an athlete's name and a record."""

    def __init__(self, send: Callable[[str, bytes], None], waves: bool = False) -> None:
        self._send, self._waves = send, waves
        self._open: dict[str, OpenBatch] = {}

    def add(self, entry: Entry) -> None:
        athlete = entry.athlete.name if isinstance(entry, Joined) else entry.athlete
        batch = self._open.get(athlete) or self._open.setdefault(athlete, OpenBatch())
        for piece in _pieces(entry):
            batch.add(piece)
            if batch.is_full or not batch.joins:
                self._send(athlete, batch.close(self._waves))
        if not batch.joins:
            del self._open[athlete]

    def send_all(self) -> None:
        for athlete, batch in self._open.items():
            if batch.waiting:
                self._send(athlete, batch.close(self._waves))


def _pieces(entry: Entry) -> list[Entry]:
    if not isinstance(entry, Samples):
        return [entry]
    starts = range(0, len(entry.block.time_s), MOST_SAMPLES)
    if len(starts) == 1:
        return [entry]
    return [entry._replace(block=entry.block.cut(start, start + MOST_SAMPLES)) for start in starts]


def _may_follow(first: Block, block: Block) -> bool:
    span_s = block.time_s.item(-1) - first.time_s.item(0)
    return 0 <= span_s <= JOINED_S and (first.gyr_dps is None) == (block.gyr_dps is None)


def _joined_up(run: list[Samples]) -> Samples:
    columns = zip(*(entry.block for entry in run), strict=True)
    arrays: list[Any] = [None if column[0] is None else np.concatenate(column) for column in columns]
    return run[0]._replace(block=Block(*arrays))
