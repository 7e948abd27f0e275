"""The section of charts."""

from collections.abc import Iterator
from itertools import pairwise

from stream_engine import metrics
from stream_engine.base.time_text import clock_text
from stream_engine.metrics import METRICS
from stream_engine.review.figures import results
from stream_engine.review.logs import AthleteLog, SensorLog
from stream_engine.review.run import AthleteRun
from stream_engine.review.segments import Segment
from stream_engine.review.series import Series

from .chart import ChartLine, TimeSpan, plot, time_axis
from .markup import Html, place, section, sentence, tag

FEWEST_VALUES = 4
STEADY_VO2_S = 5.0
# A narrower block of the timeline has no room for its number.
NUMBERED_FROM_PCT = 2.5
# Those are numbered underneath, and share a label when they start within this of each other.
LABEL_WIDTH_PCT = 7.0


def trends(session: AthleteRun) -> Html:
    span = TimeSpan(session.log.start_s, max(session.log.end_s, session.log.start_s + 1))
    also_walked = len(session.main_segments) < len(session.segments)
    return section(
        "Through the run",
        _timeline(session, span),
        tag("div.charts", (_charts(session, key, span) for key in metrics.shown(metrics.CHART))),
        tag(
            "p.note",
            "A line is the typical value, and its band holds eight in ten readings. Grey marks a stop or a gap. Alpha "
            "and purity appear only after a long stretch; alpha’s band is its uncertainty, and it is dashed "
            "while provisional.",
            " Walking is not drawn where it would flatten the running." if also_walked else None,
        ),
    )


def _timeline(session: AthleteRun, span: TimeSpan) -> Html:
    blocks = (
        tag(
            f"span.{s.gait}",
            str(s.number) if _has_room(s, span) else None,
            style=span.place(s.start_s, s.end_s),
            title=f"Segment {s.number}: {s.gait}, {clock_text(s.start_s)} to {clock_text(s.end_s)}",
        )
        for s in session.segments
    )
    alerts = [
        tag(f"i.{e.raised['severity']}", style=f"left:{span.pct(e.raised['t']):.2f}%", title=e.raised["text"])
        for e in session.log.alerts
    ]
    gaps = [
        tag("span.gap", style=span.place(before.end_s, after.start_s), title="Unmeasured")
        for before, after in pairwise(session.segments)
        if after.cause == "gap"
    ]
    gaits = sorted({segment.gait for segment in session.segments})
    keys = [*(_key(gait, sentence(gait)) for gait in gaits), _key("still", "No steps")]
    keys += [_key("gap", "Unmeasured")] if gaps else []
    return tag(
        "figure.card",
        tag(
            "figcaption",
            tag("h3", "Segments"),
            tag("span.keys", keys, _key("flag", "Alert") if alerts else None),
        ),
        tag("div.timeline", blocks, gaps, alerts),
        _narrow_numbers(session.segments, span),
        time_axis(span),
    )


def _has_room(segment: Segment, span: TimeSpan) -> bool:
    return span.pct(segment.end_s) - span.pct(segment.start_s) >= NUMBERED_FROM_PCT


def _narrow_numbers(segments: list[Segment], span: TimeSpan) -> Html | None:
    labels: dict[float, str] = {}
    left_pct, first = -LABEL_WIDTH_PCT, 0
    for segment in segments:
        if _has_room(segment, span):
            continue
        if span.pct(segment.start_s) - left_pct >= LABEL_WIDTH_PCT:
            left_pct, first = span.pct(segment.start_s), segment.number
        labels[left_pct] = str(first) if first == segment.number else f"{first}–{segment.number}"
    numbers = [tag("b", text, style=f"left:{pct:.2f}%") for pct, text in labels.items()]
    return tag("div.narrow-numbers", numbers) if numbers else None


def _charts(session: AthleteRun, key: str, span: TimeSpan) -> Iterator[Html | None]:
    topic, field = key.split(".")
    if topic == "context":
        yield _chart(session, key, _traces(session.log.context, field, "own"), [], span)
        return
    for site in _sites(session.log, key):
        traces = [t for log in site for t in _traces(_shown(session, log, topic), field, _colour(log, site))]
        yield _chart(session, key, traces, site, span)


def _sites(log: AthleteLog, key: str) -> list[list[SensorLog]]:
    """The sensors that speak for the athlete, then each other placement that raised an alert on this."""
    speakers = log.site_for(key)
    alerted = {log.sensors.get(e.raised["sensor"]) for e in log.alerts if e.raised["field"] == key}
    return [speakers, *(site for site in log.sites if alerted & set(site) and not set(speakers) & set(site))]


def _chart(
    session: AthleteRun, key: str, traces: list[ChartLine], site: list[SensorLog], span: TimeSpan
) -> Html | None:
    metric = METRICS[key]
    if not any(trace.values.any() for trace in traces):
        return None
    keys = tag("span.keys", (_key(_colour(log, site), sentence(place(log))) for log in site))
    return tag(
        "figure.card",
        tag("figcaption", tag("h3", metric.label, " ", tag("small", metric.unit)), keys),
        tag("p.explain", metric.meaning),
        plot(traces, span, session.segments, metric.span, f"{metric.label} through the run"),
        time_axis(span),
    )


def _shown(session: AthleteRun, log: SensorLog, topic: str) -> Series:
    if topic not in ("spectrum", "effort"):
        # Steps of the main gait only, since a walk would squeeze the running into a flat line.
        return results(log, session.main_segments, topic) if topic == "step" else log.topics[topic]
    windows = results(session.alone.sensors[log.sensor.label], session.main_segments, topic)
    # A part-filled purity is not comparable with a full one. VO2 is, once it is steady.
    return windows.where(windows["full"] == 1 if topic == "spectrum" else windows["window_s"] >= STEADY_VO2_S)


def _traces(series: Series, field: str, colour: str) -> list[ChartLine]:
    series = series.having(field)
    if len(series) < FEWEST_VALUES:
        return []
    if field != "alpha":
        return [ChartLine(series.t, series[field], colour)]
    kinds = (
        (series.where(series["full"] == 0), f"{colour}.provisional"),
        (series.where(series["full"] == 1), colour),
    )
    return [ChartLine(part.t, part[field], style, part["alpha_error"]) for part, style in kinds if len(part)]


def _colour(log: SensorLog, site: list[SensorLog]) -> str:
    return log.sensor.side if len(site) > 1 and log.sensor.side else "own"


def _key(style: str, text: str) -> Html:
    return tag("span", tag(f"i.{style}"), text)
