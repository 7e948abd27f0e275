"""What a file holds, and how it was understood."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stream_engine.adapter import Source
from stream_engine.entries import Joined, Samples
from stream_engine.recording.reader import RecordingSource, is_recording

from .gravity import Evidence
from .hints import Unit
from .source import FileSource
from .summary import FileSummary


def inspect_file(path: str | Path, options: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Reads the whole file, in constant memory. `options` are those of `FileSource`."""
    source = Source("file", str(path), options or {})
    if is_recording(Path(path)):
        return _of_recording(RecordingSource(source))
    return _of_file(FileSource(source))


def _of_file(source: FileSource) -> dict[str, Any]:
    motion = source.motion
    summary = FileSummary(motion.rate_hz)
    for block in source.chunks():
        summary.add(block)
    facts = summary.facts()
    return {
        "format": motion.format,
        **facts,
        "missing_samples": facts["missing_samples"]
        if motion.skipped_counts is None
        else motion.skipped_counts,
        "has_gravity": motion.has_gravity,
        "understood": motion.understood,
        "limits": source.limits,
    }


def _of_recording(source: RecordingSource) -> dict[str, Any]:
    """Each sensor is under `sensors`. The figures at the top are those of the first that has samples."""
    recording = source.recording
    summaries: dict[tuple[str, str], FileSummary] = defaultdict(FileSummary)
    for entry in recording.everything():
        if isinstance(entry, Samples):
            summaries[entry.athlete, entry.sensor].add(entry.block)
    signals = [_signal(summaries[joined.athlete.name, joined.sensor.label]) for joined in recording.sensors]
    return {
        "format": "Stridestream recording",
        **next((signal for signal in signals if signal["samples"]), _signal(FileSummary())),
        "understood": {"started": recording.started_at.isoformat(timespec="seconds")},
        "sensors": [
            _identity(joined) | signal for joined, signal in zip(recording.sensors, signals, strict=True)
        ],
        "limits": source.limits,
    }


def _identity(joined: Joined) -> dict[str, Any]:
    return {
        "athlete": joined.athlete.name,
        "sensor": joined.sensor.label,
        "placement": joined.sensor.placement,
        "side": joined.sensor.side,
        "simulated": joined.simulated,
    }


def _signal(summary: FileSummary) -> dict[str, Any]:
    facts = summary.facts()
    evidence = Evidence.of(summary.opening.acc_g, summary.nominal_rate_hz or 0)
    return facts | {"has_gravity": evidence.shows_gravity(Unit.of("g"), said_removed=False)}
