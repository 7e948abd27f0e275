"""One athlete's `context`, where several sensors report the same field."""

import numpy as np

from ..wire import CONTEXT_FIELDS
from .series import Series, SeriesBuilder, Values


def one_source_at_a_time(sources: list[Series]) -> Series:
    """Of those that overlap, the steadiest counts: a foot pod's speed would hide a treadmill's settings."""
    parts = [SeriesBuilder(CONTEXT_FIELDS).series()]
    for field in CONTEXT_FIELDS:
        having = [readings for source in sources if len(readings := source.having(field))]
        having.sort(key=lambda readings: changing_share(readings[field]))
        for rank, readings in enumerate(having):
            for steadier in having[:rank]:
                readings = readings.where((readings.t < steadier.t[0]) | (readings.t > steadier.t[-1]))
            columns = dict.fromkeys(CONTEXT_FIELDS, np.full(len(readings), np.nan))
            parts.append(Series(columns | {"t": readings.t, field: readings[field]}))
    return Series.merged(parts)


def changing_share(values: Values) -> float:
    return int(np.count_nonzero(np.diff(values))) / len(values)
