"""One run that was recorded in several parts, as after a kill or a flat battery."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..adapter import Replay, Source
from ..entries import Command, Entry, Joined, Link
from ..errors import StridestreamError
from ..offline import open_replay
from ..recording.reader import RecordingSource
from ..sources.opening import retimed
from ..sources.replay_schedule import span_s
from ..wire import FINAL_LINK_STATES

# The clock skips at least this much between parts, so that no stride is measured across the seam.
SEAM_S = 1.0
FURTHEST_APART_H = 24


def open_run(sources: Sequence[Source]) -> list[tuple[str, Replay]]:
    """Each source with a name for it. Recordings that have a sensor in common are joined into one."""
    opened = [(Path(s.target).name if s.scheme == "file" else str(s), open_replay(s)) for s in sources]
    parts = [(name, replay) for name, replay in opened if isinstance(replay, RecordingSource)]
    sensors = [key for _, part in parts for key in part.sensor_names]
    if len(set(sensors)) == len(sensors):
        return opened
    parts.sort(key=lambda named: named[1].recording.started_at)
    name = " + ".join(name for name, _ in parts)
    others = [named for named in opened if not isinstance(named[1], RecordingSource)]
    return [(name, JoinedParts([part for _, part in parts], name)), *others]


class JoinedParts:
    """Recordings in order of their start, as one `Replay` in which the time between them is a gap."""

    def __init__(self, parts: Sequence[RecordingSource], name: str) -> None:
        self.parts = parts
        self._starts_s = [
            (p.recording.started_at - parts[0].recording.started_at).total_seconds() for p in parts
        ]
        if len({part.recording.path.resolve() for part in parts}) < len(parts):
            raise StridestreamError(f"{name}: one recording is given twice: give each part once")
        if self._starts_s[-1] > 3600 * FURTHEST_APART_H:
            raise StridestreamError(
                f"{name} began over {FURTHEST_APART_H} hours apart, and are not one run: give one at a time"
            )

    @property
    def limits(self) -> list[str]:
        own = "joined into one run, in which the time between the parts is unmeasured"
        return [own, *dict.fromkeys(limit for part in self.parts for limit in part.limits)]

    def entries(self, block_s: float) -> Iterator[Entry]:
        present: set[tuple[str, str]] = set()
        origin_s, latest_s = math.nan, -math.inf
        for part, start_s in zip(self.parts, self._starts_s, strict=True):
            offset_s, paused = math.nan, set[tuple[str, str]]()
            for entry in part.entries(block_s):
                if isinstance(entry, Joined):
                    if (key := (entry.athlete.name, entry.sensor.label)) not in present:
                        present.add(key)
                        yield entry
                    continue
                # A sensor stays in the run, with its totals. The schedule ends it after the last part.
                if isinstance(entry, Link) and entry.state in FINAL_LINK_STATES:
                    if entry.state == "failed":
                        entry = entry._replace(state="lost")
                    else:
                        continue
                first_s, last_s = span_s(entry, math.nan)
                if math.isnan(first_s):
                    continue
                if math.isnan(offset_s):
                    origin_s = first_s if math.isnan(origin_s) else origin_s
                    offset_s = max(origin_s + start_s, latest_s + SEAM_S) - first_s
                if isinstance(entry, Command) and entry.action in ("pause", "unpause"):
                    (paused.add if entry.action == "pause" else paused.discard)((entry.athlete, entry.sensor))
                latest_s = max(latest_s, offset_s + last_s)
                yield retimed(entry, offset_s)
            yield from (Command(*key, latest_s, "unpause", {}) for key in sorted(paused))
