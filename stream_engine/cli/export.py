"""`stridestream export`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ..base.text import printable
from .looking_back import Files, check_ends
from .options import Align, ConfigPath, Duration
from .sensor_flags import SensorFlags, with_sensor_flags

if TYPE_CHECKING:
    from ..adapter import Replay
    from ..entries import Entry
    from ..wire import Message


@with_sensor_flags
def command(
    files: Files = None,
    *,
    to: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the tables go. No file is overwritten.")],
    style: Annotated[Literal["csv", "parquet"], typer.Option("--format", help="The tables' format.")] = "csv",
    flags: SensorFlags,
    config_path: ConfigPath = None,
    align: Align = False,
    duration: Duration = None,
) -> None:
    """Write a run as tables: one for each topic, and each sensor's raw samples."""
    from ..offline import open_replay
    from ..review.export import export
    from .gathering import gather

    sources = gather(files or [], flags, config_path, [], align).sources
    check_ends(sources, duration)
    replays = [open_replay(source) for source in sources]
    written = export(_happenings(replays, duration), to, f".{style}")
    for source, replay in zip(sources, replays, strict=True):
        for limit in getattr(replay, "limits", ()):
            typer.echo(printable(f"{source}: {limit}"), err=True)
    for name, rows in written.items():
        typer.echo(f"{rows:>11,} {'row ' if rows == 1 else 'rows'}  {printable(str(to / name))}")
    if not written:
        typer.echo("The run holds nothing to export.", err=True)


def _happenings(replays: "list[Replay]", duration_s: float | None) -> "Iterator[Entry | Message]":
    """A recording's results are those published at the time, unless something about it is to be changed."""
    from ..offline import play
    from ..recording.reader import RecordingSource

    only = replays[0]
    if len(replays) == 1 and duration_s is None and isinstance(only, RecordingSource) and only.as_made:
        yield from only.recording.everything()
        return
    for entry, messages in play(replays, duration_s):
        yield entry
        yield from messages
