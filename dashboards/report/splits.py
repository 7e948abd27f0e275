"""The section that gives each kilometre or mile."""

from stream_engine import metrics
from stream_engine.base.time_text import clock_text
from stream_engine.base.units import DISTANCE, METRES, SPEED, presented
from stream_engine.review.run import AthleteRun
from stream_engine.review.splits import distance_splits

from .markup import Html, section, table, tag, under

_COLUMNS = (metrics.CADENCE, "step.stride_length_m", metrics.CONTACT, "step.power_w", metrics.HEART_RATE)


def split_table(session: AthleteRun, miles: bool) -> Html | None:
    splits = distance_splits(session.log, session.segments, METRES["mi" if miles else "km"])
    if not splits:
        return None
    pace, distance = presented(SPEED, miles), presented(DISTANCE, miles)
    columns = {presented(name): series for name in _COLUMNS if len(series := session.log.series(name))}
    fastest_kmh = max(split.speed_kmh or 1 for split in splits)
    rows = (
        [
            distance.text(split.until_m),
            tag("div.bar", style=f"width:{100 * (split.speed_kmh or 0) / fastest_kmh:.0f}%"),
            pace.text(split.speed_kmh),
            clock_text(split.end_s),
            *(
                row.text(own.between(split.start_s, split.end_s).mean(row.field))
                for row, own in columns.items()
            ),
        ]
        for split in splits
    )
    headings = [under("To", distance.unit), "", under("Pace", pace.unit), under("Clock", "at its end")]
    headings += [under(row.short or row.label, row.unit) for row in columns]
    note = "Pace leaves out stops and unmeasured time. A longer bar is faster."
    return section("Splits", table(headings, rows, "splits"), tag("p.note", note))
