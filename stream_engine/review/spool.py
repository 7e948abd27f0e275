"""Many growing streams of bytes, with level memory and no file held open."""

from collections.abc import Hashable, Iterator
from pathlib import Path

HELD_BYTES = 16 << 20


class Spool:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: dict[Hashable, bytearray] = {}
        self._paths: dict[Hashable, Path] = {}
        self._held_bytes = 0

    def append(self, key: Hashable, data: bytes) -> None:
        self._held.setdefault(key, bytearray()).extend(data)
        self._held_bytes += len(data)
        if self._held_bytes > HELD_BYTES:
            self._flush()

    def read(self, key: Hashable, piece_bytes: int) -> Iterator[bytes]:
        self._flush()
        with self._paths[key].open("rb") as file:
            while piece := file.read(piece_bytes):
                yield piece

    def _flush(self) -> None:
        for key, data in self._held.items():
            with self._paths.setdefault(key, self._folder / f"spool-{len(self._paths)}").open("ab") as file:
                file.write(data)
        self._held, self._held_bytes = {}, 0
