"""The run as a whole: its typical values, and how its end differed from its start."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .conditions import SAME_SPEED_KMH
from .estimates import typical_alpha
from .figures import results
from .run import AthleteRun
from .segments import Segment
from .statistics import Interval, averaged, benefit_pct, estimate

SHORTEST_FOR_CHANGE_S = 90.0


class Change(NamedTuple):
    first: float
    last: float
    rise_pct: Interval


def change(session: AthleteRun, field: str) -> Change | None:
    """The last third of the running against the first. None if it was short, or the belt differed."""
    segments, site = session.main_segments, session.log.site_for(f"step.{field}")
    total_s = sum(segment.duration_s for segment in segments)
    if total_s < SHORTEST_FOR_CHANGE_S or not site:
        return None
    thirds = _slice(segments, 0, total_s / 3), _slice(segments, 2 * total_s / 3, total_s)
    both = thirds[0] + thirds[1]
    speeds = [
        segment.speed_kmh for segment in both if segment.speed_kmh is not None and not segment.speed_measured
    ]
    if len({segment.incline_pct for segment in both}) > 1 or (speeds and np.ptp(speeds) > SAME_SPEED_KMH):
        return None
    ends = []
    for third in thirds:
        found = (
            estimate(results(log, third, "step").values(field), typical_alpha(session, third)) for log in site
        )
        ends.append([one for one in found if one])
    if any(len(end) < len(site) for end in ends):
        return None
    first, last = map(averaged, ends)
    fall = benefit_pct(first, last)
    return Change(first.mean, last.mean, Interval(-fall.value, -fall.high, -fall.low))


def _slice(segments: list[Segment], from_s: float, until_s: float) -> list[Segment]:
    """Times count only what lies within `segments`."""
    sliced, before_s = [], 0.0
    for segment in segments:
        start_s, end_s = (segment.start_s + time_s - before_s for time_s in (from_s, until_s))
        start_s, end_s = max(start_s, segment.settled_s), min(end_s, segment.end_s)
        if start_s < end_s:
            sliced.append(replace(segment, start_s=start_s, settled_s=start_s, end_s=end_s))
        before_s += segment.duration_s
    return sliced
