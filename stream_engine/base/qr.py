"""QR codes for terminals and pages."""

import io

import segno


def qr_rows(link: str) -> list[str]:
    """`link` as rows of modules, with 1 for a dark one and no border."""
    return ["".join(map(str, row)) for row in segno.make(link, error="M", micro=False).matrix]


def qr_text(link: str | bytes) -> str:
    """`link` as lines of block characters. The light modules are the ones drawn, so show it light on dark."""
    text = io.StringIO()
    segno.make(link, error="L", micro=False).terminal(out=text, compact=True, border=2)
    return text.getvalue().rstrip("\n")
