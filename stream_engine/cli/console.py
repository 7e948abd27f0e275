"""What a live run tells its user."""

import contextlib
import sys
from collections import deque

from ..base.text import printable

MOST_HELD_LINES = 20


def light_on_dark(text: str) -> str:
    """`text` coloured as a QR code must be, whatever the terminal's own colours."""
    return "\n".join(f"\x1b[97;40m{row}\x1b[0m" for row in text.splitlines())


class Console:
    """Writes to standard error. While a dashboard has the screen, it keeps the latest lines for afterwards."""

    def __init__(self) -> None:
        self.shows_link = False
        self._held: deque[str] | None = None

    def announce(self, text: str, link: str | None = None) -> None:
        lines = printable(text if link is None or link in text else f"{text} {link}")
        if link:
            from ..base.qr import qr_text

            self.shows_link = True
            lines += "\n" + (light_on_dark(qr_text(link)) if sys.stderr.isatty() else qr_text(link))
        self._write(lines)

    def hold(self) -> None:
        self._held = deque(maxlen=MOST_HELD_LINES)

    def release(self) -> None:
        held, self._held = self._held or (), None
        for lines in held:
            self._write(lines)

    def _write(self, lines: str) -> None:
        if self._held is not None:
            self._held.append(lines)
            return
        with contextlib.suppress(OSError):  # a closed terminal must not end the run
            print(lines, file=sys.stderr, flush=True)
