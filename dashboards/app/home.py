"""The app's folder. No name in it comes from the page: a run is found by looking through those that exist."""

import contextlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from stream_engine.errors import StridestreamError

RECORDING_SUFFIX = ".stride"


class Home:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.config = self.folder / "stridestream.toml"
        # What the engine was started with. It lies beside the configuration, whose paths are relative.
        self.engine_config = self.folder / ".engine.toml"
        self.engine_log = self.folder / "engine.log"  # the last words of an engine that ended by itself
        self.marker = self.folder / "running.json"
        self.runs, self.summaries, self.scratch = (self.folder / n for n in ("runs", "summaries", ".scratch"))

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Only one app may use a folder. SQLite's lock works on every system, and ends with its process."""
        with contextlib.ExitStack() as stack:
            try:
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = sqlite3.connect(self.folder / ".lock", timeout=0)
                stack.enter_context(contextlib.closing(lock)).execute("BEGIN EXCLUSIVE")
                shutil.rmtree(self.scratch, ignore_errors=True)
                for folder in self.runs, self.summaries, self.scratch:
                    folder.mkdir(exist_ok=True)
            except (OSError, sqlite3.Error) as error:
                if "database is locked" in str(error):
                    reason = "another app is using it: open that one's page, or"
                else:
                    reason = f"{getattr(error, 'strerror', error)}:"
                raise StridestreamError(f"cannot use {self.folder}: {reason} give another --home") from None
            stack.callback(shutil.rmtree, self.scratch, ignore_errors=True)
            yield

    def recordings(self) -> dict[str, Path]:
        """By the name that the page knows each by."""
        return {path.stem: path for path in self.runs.glob(f"*{RECORDING_SUFFIX}") if path.is_file()}

    def new_recording(self, started_at: datetime) -> Path:
        stem = f"{started_at:%Y-%m-%d-%H%M%S}"
        paths = (self.runs / f"{stem}{f'-{n}' * (n > 1)}{RECORDING_SUFFIX}" for n in count(1))
        return next(path for path in paths if not path.exists())


def write_whole(path: Path, text: str) -> None:
    """A kill or a flat battery leaves the old file or the new one. Only its owner may read it."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with open(
            draft, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)
        ) as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise StridestreamError(f"cannot write {path}: {error.strerror}: check the disk") from None


def read_versioned(path: Path, version: int) -> dict[str, Any]:
    """A JSON file of the app's own, or nothing if it is absent, damaged or of another version."""
    try:
        values = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return values if isinstance(values, dict) and values.get("version") == version else {}
