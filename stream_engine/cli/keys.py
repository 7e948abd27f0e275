"""`stridestream keys`."""

from pathlib import Path
from typing import Annotated

import typer


def command(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write them.")]) -> None:
    """Make CURVE keys that lock the engine's ZeroMQ endpoints."""
    from ..transport.curve import CLIENT_SECRET, SERVER_PUBLIC, write_keys

    write_keys(folder)
    print(f"Wrote keys to {folder}. Add --keys {folder} to `run` and to each subscriber.")
    print(f"Another computer needs only {SERVER_PUBLIC} and {CLIENT_SECRET}.")
