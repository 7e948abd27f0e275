"""The heavy work on past runs. Only the worker process imports this."""

import contextlib
import functools
import shutil
import sqlite3
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from stream_engine import metrics
from stream_engine.adapter import Source
from stream_engine.base.units import DISTANCE, SPEED, presented
from stream_engine.entries import Joined, Samples
from stream_engine.errors import StridestreamError
from stream_engine.offline import open_replay, play
from stream_engine.recording.reader import is_recording
from stream_engine.recording.recorder import Recorder
from stream_engine.recording.stored import Recording
from stream_engine.review.comparison import Benefit, Condition, compare
from stream_engine.review.export import export, file_name
from stream_engine.review.fit_export import fit_activity
from stream_engine.review.run import AthleteRun, Run
from stream_engine.settings import Athlete, Sensor
from stream_engine.sources.opening import is_activity

from ..report.page import render
from .trends import LOAD, TRENDED

DISK_WAIT_S = 0.05
_TOTALS = (DISTANCE, SPEED, LOAD, *TRENDED)


def summarise(path: Path) -> dict[str, Any]:
    """What the list of runs and the trends need of one."""
    run, recording = _run(path), Recording(path)
    on_target: dict[str, dict[str, float]] = {}
    for message in recording.results():
        if message["topic"] == "target":
            on_target.setdefault(message["athlete"], {})[message["field"]] = message["on_target_pct"]
    # A club's absent runners are in the recording too, waiting for their sensors.
    present = [one for one in run.sessions if any(log.status.get("samples") for log in one.log.worn)]
    runners = [
        _runner_summary(one, on_target.get(one.log.athlete.name, {})) for one in present or run.sessions
    ]
    return {"started_at": recording.started_at.isoformat(), "runners": runners}


def make_file(path: Path, runner: str, kind: str, miles: bool, folder: Path) -> Path:
    """A runner's `report`, `fit` or `csv`, written into `folder` under the name that it is to be saved as."""
    date = f"{Recording(path).started_at:%Y-%m-%d %H%M}"
    made = folder / file_name([runner, date], {"report": ".html", "fit": ".fit", "csv": ".zip"}[kind], ())
    if kind == "report":
        made.write_text(render(_run(path, runner), None, miles), encoding="utf-8", errors="replace")
    elif kind == "fit":
        run = _run(path, runner)
        made.write_bytes(fit_activity(run.sessions[0], run.started_at or Recording(path).started_at))
    else:
        with tempfile.TemporaryDirectory(dir=folder) as tables:
            own = (one for one in Recording(path).everything() if _owner(one) == runner)
            export(own, Path(tables), ".csv")
            shutil.make_archive(str(made.with_suffix("")), "zip", tables)
    return made


def compare_runs(first: tuple[Path, str], second: tuple[Path, str], miles: bool) -> dict[str, Any]:
    comparison = compare(Condition(_run(*first)), Condition(_run(*second)))
    return {"rows": [_compared(one, miles) for one in comparison.benefits], "notes": comparison.notes}


def adopt(upload: Path, athlete: Athlete, sensor: Sensor, ended_at: datetime) -> tuple[Path, datetime]:
    """A recording of an uploaded file, beside it, and when it began. A file of samples is taken to end when saved."""
    if is_recording(upload):
        return upload, Recording(upload).started_at
    source, path, end_s = Source("file", str(upload), {}, athlete, sensor), upload.with_name("adopted"), 0.0
    if is_activity(source):
        raise StridestreamError("a watch's file holds no motion: open the file of a sensor or a phone")
    with contextlib.closing(Recorder(path)) as recorder:
        for entry, messages in play([open_replay(source)]):
            while recorder.behind:
                time.sleep(DISK_WAIT_S)
            recorder.write(entry, messages)
            if isinstance(entry, Samples) and len(entry.block.time_s):
                end_s = max(end_s, float(entry.block.time_s[-1]))
    if not path.exists():
        raise StridestreamError("the file holds no samples: open the file of a sensor or a phone")
    started_at = (ended_at - timedelta(seconds=end_s)).astimezone()
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE run SET started_at = ?", [started_at.isoformat(timespec="seconds")])
    return path, started_at


def _run(path: Path, runner: str | None = None) -> Run:
    return _played(path, runner, path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=2)
def _played(path: Path, runner: str | None, changed_ns: int) -> Run:
    run = Run([Source("file", str(path), {}, Athlete.of(runner))])
    # The default name picks nobody out of a recording.
    run.sessions = [one for one in run.sessions if runner in (None, one.log.athlete.name)]
    return run


def _owner(happening: Any) -> str:
    if isinstance(happening, dict):
        return str(happening["athlete"])
    return happening.athlete.name if isinstance(happening, Joined) else str(happening.athlete)


def _runner_summary(session: AthleteRun, on_target_pct: dict[str, float]) -> dict[str, Any]:
    log, figures = session.log, session.figures if session.parts else {}
    site = log.site_for(metrics.IMPACT)
    return {
        "name": log.athlete.name,
        "simulated": any(one.simulated for one in log.worn),
        "placement": site[0].placement if site else None,
        "duration_s": sum(segment.duration_s for segment in session.segments),
        "why_empty": "" if session.parts else log.why_no_gait,
        "figures": {name: figures[name] for name in _TOTALS if name in figures},
        "on_target_pct": on_target_pct,
        "stretches": [
            {
                "duration_s": part.segment.duration_s,
                "speed_kmh": part.segment.speed_kmh or part.figures.get(SPEED),
                "figures": {name: part.figures[name] for name in TRENDED if name in part.figures},
            }
            for part in session.parts
            if part.segment.gait == "running"
        ],
    }


def _compared(benefit: Benefit, miles: bool) -> dict[str, Any]:
    row, pace = metrics.METRICS[benefit.metric], presented(SPEED, miles)
    conditions = [f"{pace.text(benefit.speed_kmh)} {pace.unit}"] if benefit.speed_kmh else []
    conditions += [f"{benefit.incline_pct:g} % incline"] if benefit.incline_pct else []
    value, low, high = benefit.pct
    return {
        "label": row.label,
        "unit": row.unit,
        "condition": ", ".join(conditions),
        "first": row.text(benefit.reference, fine=True),
        "second": row.text(benefit.test, fine=True),
        "change": f"{-value:+z.1f} %",
        "interval": f"{-high:+z.1f} to {-low:+z.1f}",
        "clear": bool(benefit.pct.clear),
    }
