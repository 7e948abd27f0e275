"""From a file's bytes, in any encoding, to chunks of whole lines in which ASCII is itself."""

import codecs
import re
from collections.abc import Iterable, Iterator

from stream_engine.errors import StridestreamError

from .members import Member

LONGEST_LINE_BYTES = 1 << 16

_SAMPLE_BYTES = 2048
_MOST_CONTROL_SHARE = 0.05
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_FOLDED_CELL = re.compile(
    rb'"(?<![^,;\t|\r\n]")[^"\r\n]{1,200}(?:\r?\n[^"\r\n]{0,200}){1,4}"(?![^,;\t|\r\n])'
)
# Longest first: the mark of UTF-32 begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d": "a MATLAB file",
    rb"SQLite format": "an SQLite database",
    rb"%PDF": "a PDF",
    rb".{8}\.FIT": "a FIT activity",
    rb".{257}ustar": "a tar archive",
    rb"\s*<(\?xml|!(?i:doctype)|html)": "XML or HTML",
    rb"Device Identity\s": "a GENEActiv .bin file",
    rb"MD\xfc\x03": "a packed .cwa file",
    rb"version https://git-lfs": "a Git LFS pointer",
}


def line_chunks(member: Member, notes: dict[str, str]) -> Iterator[tuple[bytes, float]]:
    """Each chunk comes with the share of the file read so far. Only the last may lack its line end."""
    rest, is_first = b"", True
    for chunk, progress in text_chunks(member.chunks(notes)):
        if is_first:
            _require_text(chunk[:_SAMPLE_BYTES])
            is_first = False
        if b"\0" in chunk:  # loggers pad fields and unwritten sectors with it
            chunk = re.sub(rb"\0+", b" ", chunk)
        end = _last_line_end(chunk, len(rest))
        if progress == 1:
            yield rest + chunk, progress
        elif end <= 0:
            rest += chunk
        else:
            yield rest + memoryview(chunk)[:end], progress
            rest = chunk[end:]


def text_chunks(chunks: Iterable[tuple[bytes, float]]) -> Iterator[tuple[bytes, float]]:
    """With UTF-16 and UTF-32 turned into UTF-8, and without a byte-order mark."""
    decoder, is_first = None, True
    for chunk, progress in chunks:
        if is_first and (encoding := _wide_encoding(chunk)):
            decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        if decoder:
            chunk = decoder.decode(chunk).encode()
        yield chunk.removeprefix(codecs.BOM_UTF8) if is_first else chunk, progress
        is_first = False


def unfolded(lines: bytes) -> bytes:
    """With spaces for the line breaks inside quoted cells, which a spreadsheet allows. The length is kept."""
    return _FOLDED_CELL.sub(lambda cell: re.sub(rb"[\r\n]", b" ", cell[0]), lines)


def decoded(line: bytes) -> str:
    """Any legacy code page is read as the Western one, which gets the digits and separators of all right."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    sample = start[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _require_text(sample: bytes) -> None:
    for pattern, kind in _OTHER_FORMATS.items():
        if re.match(pattern, sample, re.DOTALL):
            raise StridestreamError(f"is {kind}, not a text table: export the data as CSV")
    if len(_CONTROL.findall(sample)) > _MOST_CONTROL_SHARE * len(sample):
        raise StridestreamError("is binary, not a text table: export the data as CSV")


def _last_line_end(chunk: bytes, carried_bytes: int) -> int:
    """Walks the chunk in steps of the longest line, and so finds any line that is longer."""
    end = -carried_bytes
    while True:
        reach = end + LONGEST_LINE_BYTES + 1
        newline = chunk.rfind(b"\n", max(end, 0), reach)
        found = max(newline, chunk.rfind(b"\r", max(end, newline, 0), reach))
        if found >= 0:
            end = found + 1
        elif reach <= len(chunk):
            raise StridestreamError(
                f"has a line of more than {LONGEST_LINE_BYTES >> 10} KiB: write one sample on each line"
            )
        else:
            return end
