"""QR codes for terminals."""

import io

import segno


def qr_text(link: str | bytes) -> str:
    """`link` as lines of block characters. The light modules are the ones drawn, so show it light on dark."""
    text = io.StringIO()
    segno.make(link, error="L", micro=False).terminal(out=text, compact=True, border=2)
    return text.getvalue().rstrip("\n")
