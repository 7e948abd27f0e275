"""`stridestream phyphox`."""

from pathlib import Path
from typing import Annotated

import typer

from ..base.plugins import load_plugin
from ..base.text import printable
from .console import light_on_dark

HOW = 'In phyphox, tap +, choose "Add experiment from QR code", and save it to your collection.'


def command(
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the code as a .png, or the experiment as a .phyphox."),
    ] = None,
) -> None:
    """Show a QR code that puts our experiment into the phyphox app."""
    if code := load_plugin("tools", "phyphox_experiment")(out):
        typer.echo(light_on_dark(code))  # which leaves the colours out, unless it writes to a terminal
        typer.echo(f"{HOW}\nIf the code does not fit this window, add --out code.png.")
    else:
        typer.echo(printable(f"Wrote {out}."))
