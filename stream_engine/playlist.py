"""A replay's entries with the time at which each is due: looped, cut at a duration, and properly ended."""

import math
from collections.abc import Iterator

import numpy as np

from .adapter import Replay
from .entries import Entry, Joined, Link, Samples
from .sources import Retimed
from .wire import FINAL_LINK_STATES

# Long enough to count as a gap, so that no stride is measured across the seam.
LOOP_SEAM_S = 0.25
# A larger step in a file's time is a pause or a fault, and is not waited for.
LONGEST_WAIT_S = 10.0


def playlist(
    replay: Replay, block_s: float, *, loop: bool = False, end_s: float = math.inf
) -> Iterator[tuple[float, Entry]]:
    """Due times never go back, whatever the times in the entries do."""
    open_sensors: dict[tuple[str, str], float] = {}  # with the latest time of each
    due_s = skipped_s = latest_s = 0.0
    playing: Replay | None = replay
    while playing is not None:
        lap_start_s = due_s
        for entry in playing.entries(block_s):
            if isinstance(entry, Joined):
                if playing is replay or (entry.athlete.name, entry.sensor.label) not in open_sensors:
                    open_sensors[entry.athlete.name, entry.sensor.label] = latest_s
                    yield due_s, entry
                continue
            first_s, last_s = _span_s(entry, latest_s)
            step_s = first_s - skipped_s - due_s
            if step_s > LONGEST_WAIT_S or last_s - skipped_s < due_s - LONGEST_WAIT_S - block_s:
                skipped_s += step_s
            if last_s - first_s > LONGEST_WAIT_S + 2 * block_s:
                skipped_s += last_s - first_s
            due_s, latest_s = max(due_s, last_s - skipped_s), max(latest_s, last_s)
            key = entry.athlete, entry.sensor
            if last_s - skipped_s > end_s:
                if isinstance(entry, Samples) and first_s - skipped_s <= end_s:
                    count = int(np.argmax(entry.block.time_s - skipped_s > end_s))
                    open_sensors[key] = end_s + skipped_s
                    yield end_s, entry._replace(block=entry.block.cut(0, count))
                elif first_s - skipped_s > end_s + block_s:
                    break
                continue
            open_sensors[key] = max(open_sensors.get(key, last_s), last_s)
            if isinstance(entry, Link) and entry.state in FINAL_LINK_STATES:
                if loop and entry.state == "ended":
                    continue
                del open_sensors[key]
            yield due_s, entry
        again = loop and lap_start_s < due_s <= end_s
        playing = Retimed(replay, latest_s + LOOP_SEAM_S) if again else None
    for (athlete, sensor), t in open_sensors.items():
        yield min(due_s, end_s), Link(athlete, sensor, round(t, 6), "ended")


def _span_s(entry: Entry, otherwise_s: float) -> tuple[float, float]:
    assert not isinstance(entry, Joined)
    if not isinstance(entry, Samples):
        return entry.t, entry.t
    time_s = entry.block.time_s
    if len(time_s) and not math.isfinite(time_s[0] + time_s[-1]):
        time_s = time_s[np.isfinite(time_s)]
    return (float(time_s[0]), float(time_s[-1])) if len(time_s) else (otherwise_s, otherwise_s)
