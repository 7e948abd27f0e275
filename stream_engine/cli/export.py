"""`stridestream export`."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ..base.text import counted, printable
from ..errors import StridestreamError
from .looking_back import Files, Split, check_ends, times_s
from .options import Align, ConfigPath, Duration
from .sensor_flags import SensorFlags, with_sensor_flags

if TYPE_CHECKING:
    from ..adapter import Replay, Source
    from ..entries import Entry
    from ..wire import Message


@with_sensor_flags
def command(
    files: Files = None,
    *,
    to: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the files go. No file is overwritten.")],
    style: Annotated[
        Literal["csv", "parquet", "fit"], typer.Option("--format", help="fit is for training logs.")
    ] = "csv",
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="For fit: when the run began, as 2026-05-04T18:30.")
    ] = None,
    split: Split = None,
    flags: SensorFlags,
    config_path: ConfigPath = None,
    align: Align = False,
    duration: Duration = None,
) -> None:
    """Write a run as tables: one for each topic, and each sensor's raw samples.

    With --format fit, write an activity for each athlete, with a lap for each segment.
    """
    from ..review.export import export
    from ..review.parts import open_run
    from .gathering import gather

    sources = gather(files or [], flags, config_path, [], align).sources
    check_ends(sources, duration)
    if style == "fit":
        _export_fit(sources, to, start, times_s(split), duration)
        return
    if start or split:
        raise StridestreamError("--start and --split are for --format fit: leave them out")
    opened = open_run(sources)
    written = export(_happenings([replay for _, replay in opened], duration), to, f".{style}")
    for source, replay in opened:
        for limit in getattr(replay, "limits", ()):
            typer.echo(printable(f"{source}: {limit}"), err=True)
    for name, rows in written.items():
        typer.echo(f"{rows:>11,} {'row ' if rows == 1 else 'rows'}  {printable(str(to / name))}")
    if not written:
        typer.echo("The run holds nothing to export.", err=True)


def _export_fit(
    sources: "list[Source]", folder: Path, start: str | None, split_s: list[float], duration_s: float | None
) -> None:
    from ..review.fit_export import export_fit
    from ..review.run import Run

    try:
        given = datetime.fromisoformat(start) if start else None
    except ValueError:
        raise StridestreamError(
            f"--start is {start!r:.40}: give a date and time, as 2026-05-04T18:30"
        ) from None
    run = Run(sources, split_s, duration_s)
    notes, started_at = list(run.limits), given or run.started_at
    if started_at is None:
        path = Path(sources[0].target)
        ended_at = datetime.fromtimestamp(path.stat().st_mtime) if path.is_file() else datetime.now()
        started_at = ended_at - timedelta(seconds=max(session.log.end_s for session in run.sessions))
        notes.append(
            f"The run has no date, so it is taken to begin at {started_at:%Y-%m-%d %H:%M}: see --start"
        )
    for name, laps in export_fit(run, folder, started_at).items():
        typer.echo(f"{counted(laps, 'lap'):>9}  {printable(str(folder / name))}")
    notes += [f"{s.log.athlete.name}: {s.log.why_no_gait}" for s in run.sessions if not s.parts]
    for note in notes:
        typer.echo(printable(note), err=True)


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
