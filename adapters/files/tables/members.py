"""The files behind a path, which may be a folder, a zip or compressed, and their bytes."""

import bz2
import gzip
import io
import itertools
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from stream_engine.base.text import printable
from stream_engine.errors import StridestreamError

CHUNK_BYTES = 1 << 19
MOST_MEMBERS = 1000
MOST_UNPACKED_BYTES = 16 << 30
# Sensor data packs about five to one. Far more than that, at size, is not a recording.
MOST_PACKING_RATIO, ANY_RATIO_BELOW_BYTES = 200, 16 << 20
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".dat", ".log"}

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ENCRYPTED = 1  # a flag bit
_UNPACKERS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, UnicodeError)


@dataclass(frozen=True)
class Member:
    path: Path
    inner: str | None = None  # its name inside the zip at `path`

    @property
    def name(self) -> str:
        return PurePath(self.inner or self.path).name

    def chunks(self, notes: dict[str, str]) -> Iterator[tuple[bytes, float]]:
        """The unpacked bytes, each chunk with the share of the file read so far, which is 1 for the last only."""
        with ExitStack() as stack:
            stored, stored_bytes, packed_bytes = self._open(stack)
            magic = stored.read(8)
            stored.seek(0)
            unpack = next((open_ for mark, open_ in _UNPACKERS.items() if magic.startswith(mark)), None)
            stream = stack.enter_context(unpack(stored)) if unpack else stored
            unpacked_bytes, chunk = 0, b""
            try:
                while more := stream.read1(CHUNK_BYTES - len(chunk)):
                    chunk += more
                    if len(chunk) == CHUNK_BYTES:
                        unpacked_bytes += CHUNK_BYTES
                        share = min(stored.tell(), stored_bytes) / (stored_bytes + 1)
                        if unpack:
                            _check_unpacked(unpacked_bytes, share * packed_bytes)
                        yield chunk, share
                        chunk = b""
            except EOFError:
                notes["short"] = "the compressed data is cut short, so the end of the file is missing"
            yield chunk, 1.0

    def check_packing(self) -> None:
        """Unpacking is much quicker than reading, so what unpacks too far is best found before any is read."""
        if self.inner is None and first_bytes(self.path).startswith(tuple(_UNPACKERS)):
            for _ in itertools.islice(self.chunks({}), ANY_RATIO_BELOW_BYTES // CHUNK_BYTES + 1):
                pass

    def _open(self, stack: ExitStack) -> tuple[Any, int, int]:
        if self.inner is None:
            size = max(1, self.path.stat().st_size)
            return stack.enter_context(self.path.open("rb")), size, size
        archive = stack.enter_context(zipfile.ZipFile(self.path))
        entry = archive.getinfo(self.inner)
        return stack.enter_context(archive.open(entry)), entry.file_size, entry.compress_size


def members_of(path: Path) -> list[Member]:
    """The file itself, or the tables in a folder or a zip."""
    if path.is_dir():
        files = itertools.chain(path.glob("*"), path.glob("*/*"))
        found = _few(Member(file) for file in files if _is_table(file.relative_to(path)) and file.is_file())
    elif first_bytes(path).startswith(_ZIP_MAGIC):
        found = _zip_members(path)
    else:
        return [Member(path)]
    if not found:
        raise StridestreamError("holds no CSV or text file: export the recording as CSV")
    return sorted(found, key=lambda member: member.name)


def first_bytes(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise StridestreamError("is not a regular file: save the data to a file first")
    with path.open("rb") as file:
        return file.read(16)


@contextmanager
def blaming(name: object) -> Iterator[None]:
    """Whatever goes wrong with reading becomes one line that starts with `name`."""
    try:
        yield
    except StridestreamError as error:
        raise StridestreamError(printable(f"{name}: {error}")) from None
    except FileNotFoundError:
        raise StridestreamError(printable(f"{name}: no such file: check the path")) from None
    except (OSError, *_DAMAGE) as error:
        damage = str(error) or "it ends too soon"  # zipfile's EOFError has no words
        cause = getattr(error, "strerror", None) or f"it is damaged ({damage}): copy or export it again"
        raise StridestreamError(printable(f"{name}: cannot be read: {cause}")) from None


def _zip_members(path: Path) -> list[Member]:
    with zipfile.ZipFile(path) as archive:
        names = set(archive.namelist())
        tables = [entry for entry in archive.infolist() if _is_table(PurePath(entry.filename))]
    if names & {"xl/workbook.xml", "content.xml"}:
        raise StridestreamError("is a spreadsheet workbook: save the sheet as CSV")
    if "log.bin" in names:
        raise StridestreamError("is an ActiGraph .gt3x file: export it from ActiLife as raw CSV")
    for entry in tables:
        if entry.flag_bits & _ZIP_ENCRYPTED:
            raise StridestreamError("needs a password: unpack it first")
        _check_unpacked(entry.file_size, entry.compress_size)
    return _few(Member(path, entry.filename) for entry in tables)


def _is_table(name: PurePath) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in name.parts)
    return not hidden and any(suffix.lower() in TABLE_SUFFIXES for suffix in name.suffixes[-2:])


def _few(members: Iterator[Member]) -> list[Member]:
    found = list(itertools.islice(members, MOST_MEMBERS + 1))
    if len(found) > MOST_MEMBERS:
        raise StridestreamError(f"holds more than {MOST_MEMBERS} tables: name the one to read")
    return found


def _check_unpacked(unpacked_bytes: int, packed_bytes: float) -> None:
    if unpacked_bytes > MOST_UNPACKED_BYTES:
        raise StridestreamError(f"unpacks to more than {MOST_UNPACKED_BYTES >> 30} GiB: unpack it first")
    if unpacked_bytes > max(ANY_RATIO_BELOW_BYTES, MOST_PACKING_RATIO * packed_bytes):
        raise StridestreamError(f"unpacks to more than {MOST_PACKING_RATIO} times its size: unpack it first")
