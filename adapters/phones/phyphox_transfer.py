"""Our own phyphox experiment, in the forms in which the app takes one.

The stock experiments keep every sample, and Android copies all of them for each poll. Ours keeps the last 20 s.
The forms are those of "Transferring phyphox experiments" in the app's documentation.
"""

import io
import zipfile
import zlib
from pathlib import Path

import segno

from stream_engine.base.qr import qr_text
from stream_engine.errors import StridestreamError

EXPERIMENT = Path(__file__).with_name("stridestream.phyphox")
PIXELS_PER_MODULE = 8


def offline_code() -> bytes:
    """What a QR code holds that carries the experiment itself, so that the phone needs no network."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        # Line ends and the file's name are only bulk, and each byte makes the code harder to scan.
        text = EXPERIMENT.read_text(encoding="utf-8").replace("\n", "")
        archive.writestr(zipfile.ZipInfo("a.phyphox"), text, zipfile.ZIP_DEFLATED, compresslevel=9)
    index, codes = 0, 1
    return b"phyphox" + zlib.crc32(packed.getvalue()).to_bytes(4) + bytes([index, codes]) + packed.getvalue()


def transfer(out: Path | None) -> str | None:
    """Write the experiment or its QR code to `out`, or with none return the code for a terminal."""
    if out is None:
        return qr_text(offline_code())
    kind = out.suffix.lower().removeprefix(".")
    if kind not in ("png", "phyphox"):
        raise StridestreamError(
            f"{out}: name a .png for the QR code, or a .phyphox for the experiment itself"
        )
    try:
        with out.open("xb") as file:
            if kind == "phyphox":
                file.write(EXPERIMENT.read_bytes())
            else:
                segno.make_qr(offline_code(), error="L").save(file, kind=kind, scale=PIXELS_PER_MODULE)
    except FileExistsError:
        raise StridestreamError(f"{out} exists, and is never overwritten: name a new file") from None
    return None
