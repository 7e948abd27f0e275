"""A whole run, played through and divided into segments."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from ..adapter import Source
from ..errors import StridestreamError
from ..offline import play
from ..recording.reader import RecordingSource
from ..sources.opening import is_activity, open_activity
from .figures import Figures, athlete_figures, segment_totals, summarise, whole_run
from .isolation import Spans, isolated
from .logs import AthleteLog, gather
from .parts import JoinedParts, open_run
from .segments import Segment, find_segments, main_segments

# Only a live engine knows these, so they are taken from what it said at the time.
_LIVE_COUNTS = ("lost", "rejected")


@dataclass
class Part:
    """A segment and what it came to."""

    segment: Segment
    figures: Figures
    by_sensor: dict[str, Figures]


@dataclass
class AthleteRun:
    """One athlete's run."""

    log: AthleteLog
    alone: AthleteLog  # the same, with each segment isolated
    parts: list[Part] = field(default_factory=list)

    @property
    def segments(self) -> list[Segment]:
        return [part.segment for part in self.parts]

    @property
    def main_segments(self) -> list[Segment]:
        return main_segments(self.segments)

    @cached_property
    def figures(self) -> Figures:
        """Those of the whole run, which are also what `analyze` prints."""
        by_sensor = {name: whole_run(self.main_segments, log) for name, log in self.log.sensors.items()}
        return athlete_figures(self.log, by_sensor)


class Run:
    def __init__(
        self, sources: Sequence[Source], split_s: Sequence[float] = (), duration_s: float | None = None
    ) -> None:
        opened = open_run(sources)
        self.names, self._replays = [name for name, _ in opened], [replay for _, replay in opened]
        self._duration_s = duration_s
        self.started_at: datetime | None = None
        logs = {name: log for name, log in gather(play(self._replays, duration_s)).items() if log.worn}
        if not logs:
            raise StridestreamError(
                f"{', '.join(self.names)} holds no motion sensor: there is nothing to measure"
            )
        self._logs = logs
        for replay in self._replays:
            for part in replay.parts if isinstance(replay, JoinedParts) else [replay]:
                if isinstance(part, RecordingSource):
                    self._add_live_facts(part, logs)
        if not self.started_at and (watch := next(filter(is_activity, sources), None)):
            start_s = open_activity(replace(watch, options={})).start_unix_s - float(
                watch.options.get("offset_s", 0)
            )
            self.started_at = datetime.fromtimestamp(start_s).astimezone()
        # Only now, since damage comes to light as a file is read.
        self.limits = [
            f"{name}: {limit}"
            for name, replay in zip(self.names, self._replays, strict=True)
            for limit in getattr(replay, "limits", ())
        ]
        _check_splits(split_s, max(log.end_s for log in logs.values()))
        segments = {name: find_segments(log, split_s) for name, log in logs.items()}
        alone = self.isolated({name: [(s.settled_s, s.end_s) for s in own] for name, own in segments.items()})
        self.sessions = [_session(log, alone[name], segments[name]) for name, log in logs.items()]

    def isolated(self, spans: Spans) -> dict[str, AthleteLog]:
        return isolated(self._replays, self._logs, spans, self._duration_s)

    def _add_live_facts(self, source: RecordingSource, logs: dict[str, AthleteLog]) -> None:
        self.started_at = self.started_at or source.recording.started_at
        statuses = (message for message in source.recording.results() if message["topic"] == "status")
        for (athlete, name), last in {
            (status["athlete"], status["sensor"]): status for status in statuses
        }.items():
            if athlete in logs and (sensor := logs[athlete].sensors.get(name)):
                counts = {
                    count: (sensor.status.get(count) or 0) + (last.get(count) or 0) for count in _LIVE_COUNTS
                }
                sensor.status.update(counts)


def _check_splits(split_s: Sequence[float], end_s: float) -> None:
    for time_s in split_s:
        if time_s > end_s:
            raise StridestreamError(f"cannot split at {time_s:g} s: the run ends at {end_s:.0f} s")


def _session(log: AthleteLog, alone: AthleteLog, segments: list[Segment]) -> AthleteRun:
    session = AthleteRun(log, alone)
    for segment in segments:
        by_sensor = {
            label: summarise([segment], live, alone.sensors[label])
            | segment_totals(segment, live, alone.sensors[label])
            for label, live in log.sensors.items()
            if live.sensor.placement
        }
        session.parts.append(Part(segment, athlete_figures(log, by_sensor), by_sensor))
    return session
