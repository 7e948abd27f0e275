"""Tables that were made from another format, and the temporary files behind them."""

import shutil
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path

from ..tables.members import Member


class Scratch:
    """A temporary folder, removed when nothing refers to it any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="stridestream-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def unpacked(self, file: Member) -> Path:
        """A path that a library can open: the file's own, or that of an unpacked copy."""
        if not file.is_packed:
            return file.path
        with (self.path / "unpacked").open("wb") as copy:
            copy.writelines(chunk for chunk, _ in file.chunks({}))
        return self.path / "unpacked"


@dataclass(frozen=True)
class MadeTable(Member):
    """A sheet, a stream or a list of records. Its text is at `path`, unless a subclass makes it as it is read."""

    title: str = ""
    scratch: Scratch | None = None  # held, so that it stays

    @property
    def name(self) -> str:
        return self.title
