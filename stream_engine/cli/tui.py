"""`stridestream tui`."""

import sys
from typing import Annotated

import typer

from ..base.plugins import load_plugin
from ..errors import StridestreamError
from ..wire import DEFAULT_ENDPOINT
from .options import Connect, Keys


def command(
    connect: Connect = DEFAULT_ENDPOINT,
    keys: Keys = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="A line to keep on screen.")] = "",
    control: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT", help="The engine's --control, to mark laps and set targets."),
    ] = None,
) -> None:
    """Show the terminal dashboard."""
    from .stopping import run_until_stopped

    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise StridestreamError(
            "the dashboard needs a terminal: over SSH add -t, or for plain lines use `stridestream tail`"
        )
    run_until_stopped(load_plugin("dashboards", "tui")(connect, keys=keys, note=note, control=control))
