"""The section that gives each segment's figures."""

from collections.abc import Callable, Iterator

from stream_engine import metrics
from stream_engine.base.time_text import clock_text
from stream_engine.metrics import METRICS, NO_VALUE
from stream_engine.review.figures import FEWEST_ALPHA_STRIDES, FULL_ALPHA_STRIDES, FULL_PURITY_S, Figures
from stream_engine.review.run import AthleteRun
from stream_engine.review.segments import Segment

from .markup import Content, Html, from_to, join, listed, place, section, sentence, table, tag

_CAUSES = {
    "start": None,
    "stop": "after a stop",
    "gap": "after lost signal",
    "given": "chosen split",
    "incline": "new incline",
    "speed": "new speed",
    "gait": None,
    "turn": "after a turn",
}
_PROVISIONAL = "*"


def _plain(value: float | None, digits: int = 0) -> str:
    return NO_VALUE if value is None else f"{value:,.{digits}f}"


def _marked(text: str, full: bool | None) -> Content:
    return tag("span.provisional", text, _PROVISIONAL) if full is False else text


def _under(text: Content, detail: str | None) -> Html:
    return join(text, tag("small", detail) if detail else None)


def _alpha(figures: Figures) -> Content:
    error = None if figures.alpha_error is None else f"± {figures.alpha_error:.2f}"
    return _under(_marked(METRICS[metrics.ALPHA].text(figures.alpha), figures.alpha_full), error)


def _stride(figures: Figures) -> Content:
    spread = None if figures.stride_sd_ms is None else f"SD {figures.stride_sd_ms:.1f}"
    return _under(METRICS[metrics.STRIDE].text(figures.stride_mean_ms), spread)


def _load(figures: Figures) -> Content:
    return _under(_plain(figures.impact_g), f"{figures.landings or 0:,} landings")


_COLUMNS: tuple[tuple[str, str, Callable[[Figures], Content]], ...] = (
    ("Cadence", "spm", lambda f: _plain(f.cadence_spm, 1)),
    ("Contact", "ms", lambda f: METRICS[metrics.CONTACT].text(f.contact_ms)),
    ("Stride", "ms", _stride),
    ("Alpha", "pattern", _alpha),
    ("Fundamental", "Hz", lambda f: METRICS[metrics.FUNDAMENTAL].text(f.fundamental_hz)),
    ("Purity", "Hz", lambda f: _marked(METRICS[metrics.PURITY].text(f.purity_hz), f.purity_full)),
    ("VO2", "ml/kg/min", lambda f: METRICS[metrics.VO2].text(f.vo2_ml_kg_min)),
    ("Load", "g, summed", _load),
    ("Impulse", "kN·s", lambda f: _plain(f.impulse_ns and f.impulse_ns / 1e3, 1)),
)


def segment_tables(session: AthleteRun) -> Html:
    worn = session.log.worn
    each_sensor = (
        tag(
            "details",
            tag("summary", f"{sentence(place(log))} alone"),
            _table(session, [part.by_sensor[log.sensor.label] for part in session.parts]),
        )
        for log in worn
    )
    return section(
        "Segments",
        _table(session, [part.figures for part in session.parts]),
        tag("p.note", " ".join(_notes(session))),
        each_sensor if len(worn) > 1 else None,
    )


def _table(session: AthleteRun, figures: list[Figures]) -> Html:
    headings = ["", "Segment", _under("Time", "from–to"), *(_under(name, unit) for name, unit, _ in _COLUMNS)]
    rows = (
        [
            tag(f"span.number.{segment.gait}", str(segment.number)),
            _describe(segment),
            _under(clock_text(segment.duration_s), from_to(segment.start_s, segment.end_s)),
            *(cell(own) for _, _, cell in _COLUMNS),
        ]
        for segment, own in zip(session.segments, figures, strict=True)
    )
    return table(headings, rows, "figures")


def _describe(segment: Segment) -> Html:
    speed = None if segment.speed_kmh is None else f"{segment.speed_kmh:g} km/h"
    incline = None if segment.incline_pct is None else f"{segment.incline_pct:zg} %"
    belt = ", ".join(filter(None, (speed, incline)))
    cause = None if belt and segment.cause in ("speed", "incline") else _CAUSES[segment.cause]
    return _under(_under(sentence(segment.gait), belt), cause)


def _notes(session: AthleteRun) -> Iterator[str]:
    figures = [part.figures for part in session.parts]
    if any(own.alpha_full is False or own.purity_full is False for own in figures):
        yield (
            f"{_PROVISIONAL} Provisional, and not to be compared: alpha needs {FULL_ALPHA_STRIDES} steady running "
            f"strides in a row, and purity {FULL_PURITY_S} s."
        )
    if any(own.alpha is None for own in figures):
        yield f"Alpha is left blank below {FEWEST_ALPHA_STRIDES} steady running strides in a row."
    lead = session.log.site_for("step", "cadence_spm")
    if lead:
        yield f"Load and impulse add up the landings measured at the {listed(map(place, lead))}."
    for key in metrics.CONTACT, metrics.ALPHA, metrics.VO2:
        site = session.log.site_for(*key.split("."))
        if site and site != lead:
            yield f"{METRICS[key].label} is from the {listed(map(place, site))}."
