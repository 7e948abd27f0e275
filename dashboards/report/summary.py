"""The top of the report: the main figures, and the run in a few plain sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from stream_engine import metrics
from stream_engine.base.text import counted
from stream_engine.base.time_text import clock_text
from stream_engine.base.units import DISTANCE, SPEED, presented
from stream_engine.metrics import METRICS
from stream_engine.placements import ONE_FOOT
from stream_engine.review.estimates import often_clipped
from stream_engine.review.figures import STRIDE_SD, UNMEASURED, results
from stream_engine.review.overview import change
from stream_engine.review.run import AthleteRun
from stream_engine.review.segments import Segment

from .chart import BAND_PERCENTILES
from .markup import Html, listed, place_named, section, sentence, table, tag

# A clear change that is smaller than this is not worth a runner's attention.
NOTABLE_PCT = 1.0
EVEN_WITHIN_PCT = 0.5
MOST_CUES = 3
HIGH_ALPHA = 0.9  # a runner would wonder at one this far from the average
_CHANGES = {metrics.CADENCE: "cadence", metrics.CONTACT: "contact time", metrics.IMPACT: "impact"}
_SPEED_SOURCES = {
    "measured": "measured by the sensor",
    "calibrated": "from this runner’s calibration",
    "reference": "from the speed that was given",
    "learnt": "from a fit learnt on the run",
}
_STRIKES = {"heel": "the heel", "mid": "the midfoot", "fore": "the forefoot"}


def tiles(session: AthleteRun, miles: bool) -> Html:
    main, figures = session.main_segments, session.figures
    site = session.log.sites[0]
    steps = round(2 * sum(log.strides for log in site) / len(site))
    one_leg = len(site) == 1 and site[0].placement in ONE_FOOT
    shown = [
        _tile(main[0].gait.capitalize(), _time(main), "", f"of {clock_text(_length_s(session))} recorded"),
        _tile("Steps", f"{steps:,}", "", "twice one foot’s count" if one_leg else "both feet"),
    ]
    if DISTANCE in figures:
        distance, source = (
            presented(DISTANCE, miles),
            session.log.site_for(DISTANCE)[0].commonest.get("speed_source"),
        )
        shown.append(
            _tile(
                distance.label,
                distance.text(figures[DISTANCE]),
                distance.unit,
                _SPEED_SOURCES.get(source or "", ""),
            )
        )
    for key in SPEED, metrics.CADENCE, metrics.CONTACT, metrics.IMPACT:
        if key in figures:
            metric, site = presented(key, miles), session.log.site_for(key)
            values = np.concatenate([results(log, main, "step").values(metric.field) for log in site])
            low, high = map(
                metric.text, np.percentile(values, BAND_PERCENTILES)[:: -1 if key == SPEED else 1]
            )
            clipped = key == metrics.IMPACT and often_clipped(site, main)
            detail = "or more: sensor at its limit" if clipped else f"mostly {low} to {high}"
            shown.append(_tile(metric.label, metric.text(figures[key]), metric.unit, detail))
    if metrics.VO2 in figures:
        vo2, energy_kcal = METRICS[metrics.VO2], figures.get(metrics.ENERGY)
        detail = f"estimated; {energy_kcal:.0f} kcal" if energy_kcal else "estimated"
        shown.append(_tile(vo2.label, vo2.text(figures[metrics.VO2]), vo2.unit, detail))
    return tag("div.tiles", shown)


def all_figures(session: AthleteRun, miles: bool) -> Html:
    """Every metric that was measured, with what it means."""
    rows = (
        [metric.label, f"{metric.text(session.figures[name], fine=True)} {metric.unit}", metric.meaning]
        for name in metrics.shown(metrics.CARD)
        if name in session.figures and (metric := presented(name, miles))
    )
    note = f"Means are of the {session.main_segments[0].gait}, and totals of the whole recording."
    if any(session.figures.get(f"{topic}.bouts", 0) > 1 for topic in metrics.WINDOWS):
        note += " Windows are joined across stops and gaps here, unlike those of the segments."
    return section(
        "Every figure", table(("Figure", "Value", "Meaning"), rows, "meanings"), tag("p.note", note)
    )


def in_short(session: AthleteRun, miles: bool) -> Html:
    shares = next((found for site in session.log.sites if (found := site[0].target_shares(miles))), [])
    targets = [("On target.", f"{sentence('; '.join(shares))}.")] if shares else []
    points = [
        _shape(session),
        *targets,
        *_changes(session),
        *_sides(session),
        *_pattern(session),
        _alerts(session),
    ]
    items = (tag("li", tag("b", lead), " ", text) for lead, text in points)
    return section("In short", tag("ul.points", items))


def _tile(label: str, value: str, unit: str, detail: str) -> Html:
    return tag(
        "div.card",
        tag("h3", label),
        tag("p.value", value, tag("small", f" {unit}")),
        tag("p.explain", detail),
    )


def _longest(session: AthleteRun) -> Segment:
    return max(session.main_segments, key=lambda segment: segment.duration_s)


def _length_s(session: AthleteRun) -> float:
    return session.log.end_s - session.log.start_s


def _time(segments: list[Segment]) -> str:
    return clock_text(sum(segment.duration_s for segment in segments))


def _shape(session: AthleteRun) -> tuple[str, str]:
    segments = session.segments
    gaits = {
        gait: [segment for segment in segments if segment.gait == gait] for gait in ("running", "walking")
    }
    doing = listed(f"{_time(own)} of {gait}" for gait, own in gaits.items() if own)
    stops = sum(segment.cause == "stop" for segment in segments)
    text = f"{doing}, with {counted(stops, 'stop') if stops else 'no stop'}."
    if unmeasured_s := session.figures.get(UNMEASURED):
        text += f" Another {clock_text(unmeasured_s)} went unmeasured in long gaps, and is in no total."
    if len(session.main_segments) > 1:
        longest = _longest(session)
        text += f" The longest stretch was segment {longest.number}, at {_time([longest])}."
    return "The session.", text


def _changes(session: AthleteRun) -> Iterator[tuple[str, str]]:
    figures, moved = [], []
    for key, name in _CHANGES.items():
        if found := change(session, key.partition(".")[2]):
            metric, rise = METRICS[key], found.rise_pct
            figures.append(f"{name} {metric.text(found.first)} → {metric.text(found.last)} {metric.unit}")
            if rise.clear and abs(rise.value) >= NOTABLE_PCT:
                moved.append(f"{name} clearly {'rose' if rise.value > 0 else 'fell'}")
    if figures:
        verdict = "That is within the run’s own ups and downs."
        if moved:
            verdict = f"{sentence(listed(moved))}, which pace or slope can cause as well as tiredness."
        yield "Start to finish.", f"From the first third to the last: {', '.join(figures)}. {verdict}"


def _sides(session: AthleteRun) -> Iterator[tuple[str, str]]:
    if (left := session.figures.get(metrics.CONTACT_BALANCE)) is not None:
        longer = "left" if left > 50 else "right"
        verdict = "close to even" if abs(left - 50) < EVEN_WITHIN_PCT else f"longer on the {longer}"
        split = f"{left:.1f} % left, {100 - left:.1f} % right"
        yield "Left and right.", f"Time on the ground was {verdict}: {split}."
    if strikes := sum((log.words["strike"] for log in session.log.worn), Counter[str]()):
        ((kind, count),) = strikes.most_common(1)
        share_pct = 100 * count / strikes.total()
        yield "Foot strike.", f"{share_pct:.0f} % of running landings were on {_STRIKES[kind]}."


def _pattern(session: AthleteRun) -> Iterator[tuple[str, str]]:
    part = session.parts[_longest(session).number - 1]
    figures = part.figures
    if STRIDE_SD in figures:
        where = f"In segment {part.segment.number} a" if len(session.parts) > 1 else "A"
        text = f"{where} stride took {figures[metrics.STRIDE]:.0f} ms, give or take {figures[STRIDE_SD]:.0f}."
        if (alpha := figures.get(metrics.ALPHA)) is not None:
            text += (
                f" The pattern in that timing, alpha, was {alpha:.2f} ± {figures[metrics.ALPHA_ERROR]:.2f}"
            )
            text += (
                f"{'' if figures['complexity.full'] == 1 else ' (provisional)'}; runners average about 0.7."
            )
            if alpha > HIGH_ALPHA:
                text += " A pace that wanders raises it."
        yield "Rhythm.", text


def _alerts(session: AthleteRun) -> tuple[str, str]:
    log = session.log
    if not log.alerts:
        return "Alerts.", "None was raised."
    places_by_cue: dict[str, list[str]] = defaultdict(list)
    for episode in log.alerts:
        places_by_cue[episode.raised["text"].rstrip(".")].append(place_named(log, episode.raised["sensor"]))
    cues = [
        f"“{cue}” ({', '.join(dict.fromkeys(places))})" if len(log.worn) > 1 else f"“{cue}”"
        for cue, places in places_by_cue.items()
    ]
    shown = [*cues[:MOST_CUES], "others"] if len(cues) > MOST_CUES else cues
    return "Alerts.", f"{len(log.alerts):,} raised: {listed(shown)}."
