"""Excel and OpenDocument workbooks, with a table for each sheet.

python-calamine holds a sheet whole, as a grid that reaches its furthest cell, and a damaged or sparse file can
make it abort. So it runs in a process of its own, `sheet_writer.py`, with a limit on its memory and time.
"""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np

from stream_engine.errors import StridestreamError

from ..tables.members import CHUNK_BYTES, MOST_MEMBERS, WORKBOOK_PARTS, Member, check_nesting, check_unpacked
from .scratch import MadeTable, Scratch

MOST_WORKBOOK_BYTES = 1 << 30
_LEAST_PATIENCE_S, _SLOWEST_BYTES_PER_S = 30, 1 << 20
_LAST_ROWS = (1 << 16, 1 << 20)  # of a sheet in .xls, and in the newer forms
_FIX = "save it again, or export it as CSV"


def tables(file: Member) -> list[Member]:
    scratch = Scratch()
    path = scratch.unpacked(file)
    size = _checked_zip_bytes(path) if file.start().startswith(b"PK") else _checked_bytes(path.stat().st_size)
    # With -P the script's folder, whose modules are not meant for it, stays off the path.
    command = [sys.executable, "-P", Path(__file__).with_name("sheet_writer.py"), path, scratch.path]
    try:
        done = subprocess.run(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_LEAST_PATIENCE_S + size / _SLOWEST_BYTES_PER_S,
        )
        sheets = json.loads(done.stdout)
    except (subprocess.TimeoutExpired, ValueError):
        raise StridestreamError(f"is a workbook that is damaged, or too large to hold: {_FIX}") from None
    if isinstance(sheets, str):
        raise StridestreamError(f"is a workbook that cannot be read ({sheets:.100}): {_FIX}")
    if not sheets:
        raise StridestreamError("is a workbook with nothing in it: export the recording again")
    return [
        MadeTable(
            scratch.path / str(number),
            origin="in a workbook",
            note="the sheet is full, so the end may be missing: export it as CSV"
            if rows in _LAST_ROWS
            else "",
            title=title,
            scratch=scratch,
        )
        for number, (title, rows) in enumerate(sheets)
    ]


def _checked_bytes(size: int) -> int:
    if size > MOST_WORKBOOK_BYTES:
        raise StridestreamError(f"unpacks to more than {MOST_WORKBOOK_BYTES >> 30} GiB: export it as CSV")
    return size


def _checked_zip_bytes(path: Path) -> int:
    """Reading each part to its end also proves its stated size and its checksum."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if not WORKBOOK_PARTS & set(archive.namelist()):
            raise StridestreamError("is a zip within an archive: unpack it first")
        if len(parts) > MOST_MEMBERS or any(part.flag_bits & 1 for part in parts):
            raise StridestreamError(f"is a workbook with a password, or over {MOST_MEMBERS} parts: {_FIX}")
        size = _checked_bytes(sum(part.file_size for part in parts))
        check_unpacked(size, path.stat().st_size)
        for part in parts:
            with archive.open(part) as stream:
                depth, last = 0, b""
                while chunk := stream.read(CHUNK_BYTES):
                    if part.filename.endswith(".xml"):
                        depth, last = _checked_depth(last + chunk, depth), chunk[-1:]
    return size


def _checked_depth(xml: bytes, depth: int) -> int:
    """How many elements are open after `xml`."""
    text = np.frombuffer(xml, np.uint8)
    marks = np.flatnonzero((text[:-1] == ord("<")) | (text[:-1] == ord("/")))
    mark, after = text[marks], text[marks + 1]
    opens = (mark == ord("<")) & ~np.isin(after, list(b"/?!"))
    closes = np.where(mark == ord("<"), after == ord("/"), after == ord(">"))
    depths = depth + np.cumsum(opens.astype(np.int32) - closes)
    check_nesting(int(depths.max(initial=depth)))
    return int(depths[-1]) if len(depths) else depth
