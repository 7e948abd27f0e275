"""The section that gives each segment's figures."""

from collections.abc import Iterator

from stream_engine import metrics
from stream_engine.base.time_text import clock_text
from stream_engine.base.units import DISTANCE, SPEED, presented
from stream_engine.metrics import METRICS
from stream_engine.review.figures import STRIDE_SD, Figures
from stream_engine.review.run import AthleteRun
from stream_engine.review.segments import Segment

from .markup import Content, Html, from_to, listed, place, section, sentence, table, tag, under

_CAUSES = {
    "start": None,
    "stop": "after a stop",
    "gap": "after lost signal",
    "lap": None,
    "given": "chosen split",
    "incline": "new incline",
    "speed": "new pace",
    "gait": None,
    "turn": "after a turn",
}
_PROVISIONAL = "*"
_COLUMNS = (
    *(
        SPEED,
        metrics.CADENCE,
        metrics.CONTACT,
        metrics.STRIDE,
        metrics.ALPHA,
        metrics.FUNDAMENTAL,
        metrics.PURITY,
    ),
    *(metrics.VO2, "load.impact_g", "load.impulse_ns"),
)
# What stands under a figure.
_DETAILS = {
    metrics.STRIDE: (STRIDE_SD, "SD {:.1f}"),
    metrics.ALPHA: (metrics.ALPHA_ERROR, "± {:.2f}"),
    "load.impact_g": (metrics.STEPS, "{:,} landings"),
}


def _is_provisional(name: str, figures: Figures) -> bool:
    return name in (metrics.ALPHA, metrics.PURITY) and figures.get(f"{METRICS[name].topic}.full", 1) < 1


def _cell(metric: metrics.Metric, figures: Figures, miles: bool) -> Content:
    if (name := metric.name) == SPEED and DISTANCE in figures:
        distance = presented(DISTANCE, miles)
        return under(metric.text(figures.get(name)), f"{distance.text(figures[DISTANCE])} {distance.unit}")
    text, (detail, form) = metric.text(figures.get(name), fine=True), _DETAILS.get(name, ("", ""))
    marked = tag("span.provisional", text, _PROVISIONAL) if _is_provisional(name, figures) else text
    return under(marked, form.format(figures[detail]) if detail in figures else None)


def segment_tables(session: AthleteRun, miles: bool) -> Html:
    worn = session.log.worn
    each_sensor = (
        tag(
            "details",
            tag("summary", f"{sentence(place(log))} alone"),
            _table(session, [part.by_sensor[log.sensor.label] for part in session.parts], miles),
        )
        for log in worn
    )
    return section(
        "Segments",
        _table(session, [part.figures for part in session.parts], miles),
        tag("p.note", " ".join(_notes(session))),
        each_sensor if len(worn) > 1 else None,
    )


def _table(session: AthleteRun, figures: list[Figures], miles: bool) -> Html:
    columns = [presented(name, miles) for name in _COLUMNS if any(name in own for own in figures)]
    headings = [
        "",
        "Segment",
        under("Time", "from–to"),
        *(under(c.short or c.label, c.unit) for c in columns),
    ]
    rows = (
        [
            tag(f"span.number.{segment.gait}", str(segment.number)),
            _describe(segment),
            under(clock_text(segment.duration_s), from_to(segment.start_s, segment.end_s)),
            *(_cell(column, own, miles) for column in columns),
        ]
        for segment, own in zip(session.segments, figures, strict=True)
    )
    return table(headings, rows, "figures")


def _describe(segment: Segment) -> Html:
    speed = None if segment.speed_kmh is None or segment.speed_measured else f"{segment.speed_kmh:g} km/h"
    incline = None if segment.incline_pct is None else f"{segment.incline_pct:zg} %"
    belt = ", ".join(filter(None, (speed, incline)))
    cause = None if {"speed": speed, "incline": incline}.get(segment.cause) else _CAUSES[segment.cause]
    return under(
        under(f"{segment.lap}, {segment.gait}" if segment.lap else sentence(segment.gait), belt), cause
    )


def _notes(session: AthleteRun) -> Iterator[str]:
    figures = [part.figures for part in session.parts]
    if any(_is_provisional(name, own) for own in figures for name in own):
        strides, seconds = metrics.WINDOWS["complexity"].size, metrics.WINDOWS["spectrum"].size
        yield f"{_PROVISIONAL} Provisional: to be compared, alpha needs {strides} strides, and purity {seconds} s."
    if any(metrics.ALPHA not in own for own in figures):
        yield f"Alpha {metrics.FEW_STRIDES}."
    lead = session.log.site_for(metrics.CADENCE)
    if lead:
        yield f"Load (the impacts added up) and impulse count the landings at the {listed(map(place, lead))}."
    for key in metrics.CONTACT, metrics.ALPHA, metrics.VO2:
        site = session.log.site_for(key)
        if site and site != lead:
            yield f"{METRICS[key].label} is from the {listed(map(place, site))}."
