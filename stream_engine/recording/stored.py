"""What a recording holds, read a chunk at a time."""

import contextlib
import sqlite3
import zlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import LiteralString

import msgpack

from ..entries import Entry
from ..errors import StridestreamError
from ..wire import Message
from . import layout

_DAMAGE = (
    sqlite3.Error,
    zlib.error,
    msgpack.UnpackException,
    ValueError,
    TypeError,
    KeyError,
    RecursionError,
)
_TABLES = {"run", "sensors", "chunks"}


class Recording:
    """The file as it stood when it was opened."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.progress = 0.0
        with self._connected() as database:
            self._check_format(database)
            started_at, closed, dropped = database.execute(
                "SELECT started_at, closed, dropped FROM run"
            ).fetchone()
            self.started_at = datetime.fromisoformat(started_at)
            self.closed, self.dropped = bool(closed), int(dropped)
            self._chunks: int = database.execute("SELECT max(id) FROM chunks").fetchone()[0] or 0
            rows = database.execute("SELECT settings FROM sensors ORDER BY rowid").fetchall()
            self.sensors = [layout.joined_from(settings) for (settings,) in rows]

    @property
    def limits(self) -> list[str]:
        """What a reader should know before trusting it."""
        limits = [] if self.closed else ["the recording was cut short, or is still being made"]
        if self.dropped:
            limits.append("the disk was full or too slow, so the recording has gaps")
        return limits

    def entries(self) -> Iterator[Entry]:
        with self._connected() as database:
            for (entries,) in self._rows(database, "entries"):
                yield from layout.entries_in(entries)

    def results(self) -> Iterator[Message]:
        """The messages that the live run published, without `wave`."""
        with self._connected() as database:
            for (results,) in self._rows(database, "results"):
                yield from layout.results_in(results)

    def everything(self) -> Iterator[Entry | Message]:
        with self._connected() as database:
            for entries, results in self._rows(database, "entries, results"):
                yield from layout.entries_in(entries)
                yield from layout.results_in(results)

    def _rows(self, database: sqlite3.Connection, columns: LiteralString) -> Iterator[tuple[bytes, ...]]:
        self.progress = 0.0
        query = f"SELECT {columns} FROM chunks WHERE id = ?"
        for number in range(1, self._chunks + 1):
            # Each query is over before its row is used, so a slow reader never holds up a run still recording.
            rows = database.execute(query, [number]).fetchall()
            if not rows:
                raise ValueError("a chunk is missing")
            yield rows[0]
            self.progress = number / self._chunks

    def _check_format(self, database: sqlite3.Connection) -> None:
        if database.execute("PRAGMA application_id").fetchone()[0] != layout.APPLICATION_ID:
            raise StridestreamError(
                f"{self.path} is another program's SQLite database: give a file made by `run --record`, "
                "or export its samples as CSV"
            )
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > layout.VERSION:
            raise StridestreamError(
                f"{self.path} has recording format {version}, and this release reads up to "
                f"{layout.VERSION}: upgrade Stridestream"
            )
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        if not {name for (name,) in tables} >= _TABLES:
            raise ValueError("a table is missing")

    @contextlib.contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        # Writable where permitted, only so that SQLite can undo a commit that a kill left half made.
        address = f"{self.path.absolute().as_uri()}?mode=rw"
        try:
            with contextlib.closing(sqlite3.connect(address, uri=True, check_same_thread=False)) as database:
                database.executescript("PRAGMA query_only = ON; PRAGMA trusted_schema = OFF")
                yield database
        except _DAMAGE as error:
            raise StridestreamError(self._explain(error)) from None

    def _explain(self, error: Exception) -> str:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith("SQLITE_BUSY"):
            return f"{self.path} is locked: close the program that has it open"
        if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
            return (
                f"{self.path} cannot be opened here: copy it, with any -journal file, to a folder of your own"
            )
        where = f" {self.progress:.0%} of the way in" if self.progress else ""
        cause = str(error).partition("\n")[0][:80]
        return f"{self.path} is damaged{where} ({cause}): copy it again from the original"
