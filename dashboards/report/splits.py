"""The sections that give each kilometre or mile, and each lap or rep."""

from stream_engine import metrics
from stream_engine.base.time_text import clock_text
from stream_engine.base.units import DISTANCE, METRES, SPEED, presented
from stream_engine.review.logs import AthleteLog
from stream_engine.review.run import AthleteRun
from stream_engine.review.splits import distance_splits

from .markup import Content, Html, section, table, tag, under

_MEANS = (
    metrics.CADENCE,
    "step.stride_length_m",
    metrics.CONTACT,
    metrics.IMPACT,
    "step.power_w",
    metrics.HEART_RATE,
)


def split_table(session: AthleteRun, miles: bool) -> Html | None:
    pace, distance = presented(SPEED, miles), presented(DISTANCE, miles)
    splits = distance_splits(session.log, session.segments, METRES[distance.unit])
    if not splits:
        return None
    fastest_kmh = max(split.speed_kmh or 1 for split in splits)
    rows: list[list[Content]] = [
        [
            distance.text(split.until_m),
            tag("div.bar", style=f"width:{100 * (split.speed_kmh or 0) / fastest_kmh:.0f}%"),
            pace.text(split.speed_kmh),
            clock_text(split.end_s),
        ]
        for split in splits
    ]
    headings: list[Content] = [
        under("To", distance.unit),
        "",
        under("Pace", pace.unit),
        under("Clock", "at its end"),
    ]
    _add_means(session.log, [(split.start_s, split.end_s) for split in splits], headings, rows)
    note = "Pace leaves out stops and unmeasured time. A longer bar is faster."
    return section("Splits", table(headings, rows, "splits"), tag("p.note", note))


def lap_table(session: AthleteRun, miles: bool) -> Html | None:
    laps = [lap for lap in session.log.laps if lap["kind"] != "rest"]
    if not laps:
        return None
    pace, distance, marked = presented(SPEED, miles), presented(DISTANCE, miles), laps[0]["kind"] == "marked"
    headings: list[Content] = ["Lap" if marked else "Rep", "Time"]
    rows: list[list[Content]] = [[str(lap["number"]), clock_text(lap["duration_s"])] for lap in laps]
    if not marked:
        headings.append(under("Rest", "after it"))
        for row, lap, following in zip(rows, laps, [*laps[1:], None], strict=True):
            row.append(clock_text(following["start_s"] - lap["t"]) if following else metrics.NO_VALUE)
    if any(lap["distance_m"] for lap in laps):
        headings += [under("Distance", distance.unit), under("Pace", pace.unit)]
        for row, lap in zip(rows, laps, strict=True):
            row += [distance.text(lap["distance_m"]), pace.text(lap["speed_kmh"])]
    _add_means(session.log, [(lap["start_s"], lap["t"]) for lap in laps], headings, rows)
    note = (
        "As they were marked."
        if marked
        else "Found from the pace: a rep runs from a speeding up to a slowing down."
    )
    return section("Laps" if marked else "Reps", table(headings, rows), tag("p.note", note))


def _add_means(
    log: AthleteLog, spans_s: list[tuple[float, float]], headings: list[Content], rows: list[list[Content]]
) -> None:
    """Adds a column for each metric that was measured. Steps count if they are running, or if none is."""
    for metric in map(presented, _MEANS):
        if len(series := log.series(metric.name)):
            headings.append(under(metric.short or metric.label, metric.unit))
            for row, span_s in zip(rows, spans_s, strict=True):
                own = series.between(*span_s)
                if metric.topic == "step" and own["running"].any():
                    own = own.where(own["running"] == 1)
                row.append(metric.text(own.mean(metric.field)))
