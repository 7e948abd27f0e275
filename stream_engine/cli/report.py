"""`stridestream report`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..base.text import printable
from ..errors import StridestreamError
from ..metrics import CARD, shown
from .looking_back import Files, Miles, Split, check_ends, times_s
from .options import Alerts, Align, ConfigPath, Duration
from .sensor_flags import SensorFlags, with_sensor_flags

if TYPE_CHECKING:
    from ..review.run import Run

_JSON_KEYS = {
    "stride_mean_ms": "step.stride_ms",
    "alpha_full": "complexity.full",
    "purity_full": "spectrum.full",
    "landings": "load.steps",
} | {
    name.partition(".")[2]: name
    for name in (
        *("step.cadence_spm", "step.contact_ms", "step.stride_sd_ms", "step.peak_g", "complexity.alpha"),
        *("complexity.alpha_error", "spectrum.fundamental_hz", "spectrum.purity_hz", "effort.vo2_ml_kg_min"),
        *("load.energy_kcal", "load.impact_g", "load.impulse_ns"),
    )
}
# Near the top of every report.
_OWN_MARK, _MARK_WITHIN_BYTES = b'<meta name="generator" content="Stridestream', 1024


@with_sensor_flags
def command(
    files: Files = None,
    *,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The page.  [default: the run's name, as .html]"),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="A heading for the page.")] = None,
    split: Split = None,
    miles: Miles = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the segments, and write a page only with -o.")
    ] = False,
    flags: SensorFlags,
    config_path: ConfigPath = None,
    alerts: Alerts = None,
    align: Align = False,
    duration: Duration = None,
) -> None:
    """Make one self-contained page of a run: charts, segments, alerts and data quality.

    Several files are the sensors of one run. Give a sensor option once for all, or once for each.
    """
    from ..base.plugins import load_plugin
    from ..review.run import Run
    from .gathering import gather

    sources = gather(files or [], flags, config_path, alerts or [], align).sources
    check_ends(sources, duration)
    if output is None and not as_json:
        stem = Path(sources[0].target).stem if sources[0].scheme == "file" else ""
        output = Path(f"{stem or 'report'}.html")
    if output:
        _check_writable(output)
    run = Run(sources, times_s(split), duration)
    if output:
        output.write_text(
            load_plugin("dashboards", "report")(run, title, miles), encoding="utf-8", errors="replace"
        )
        typer.echo(printable(f"Wrote {output}"), err=as_json)
    if as_json:
        typer.echo(json.dumps({"version": 1, "segments": _segments(run)}, indent=2))
    for session in run.sessions:
        if not session.parts:
            name = printable(session.log.athlete.name)
            typer.echo(f"{name}: {session.log.why_no_gait}", err=True)


def _check_writable(path: Path) -> None:
    if path.suffix.lower() == ".pdf":
        raise StridestreamError(
            f"a report is a web page: write {path.with_suffix('.html')}, and print it to PDF from a browser"
        )
    if path.is_dir() or not path.parent.is_dir():
        raise StridestreamError(f"cannot write {path}: name a file in a folder that exists")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(_MARK_WITHIN_BYTES)
        if start and _OWN_MARK not in start:
            raise StridestreamError(
                f"{path} exists and is not a report, so it is kept: name a new file with -o"
            )


def _plain(figures: dict[str, float]) -> dict[str, Any]:
    """The figures of version 1, which are null where not measured, and then the other metrics."""
    others = {row.field: figures[name] for name, row in shown(CARD).items() if name in figures}
    plain: dict[str, Any] = {key: figures.get(name) for key, name in _JSON_KEYS.items()}
    return (
        others | plain | {key: plain[key] == 1 for key in plain if "full" in key and plain[key] is not None}
    )


def _segments(run: "Run") -> list[dict[str, Any]]:
    return [
        {
            "athlete": session.log.athlete.name,
            **asdict(part.segment),
            **(_plain(part.figures) | asdict(part.segment)),
            "sensors": {name: _plain(figures) for name, figures in part.by_sensor.items()},
        }
        for session in run.sessions
        for part in session.parts
    ]
