"""The section that lists alerts."""

from collections import defaultdict
from collections.abc import Callable

from stream_engine.base.time_text import clock_text
from stream_engine.metrics import METRICS
from stream_engine.review.logs import AthleteLog, Episode

from .markup import Content, Html, from_to, join, place_named, section, sentence, table, tag

MOST_TIMES_LISTED = 6
# The clipping rule's value is a share, from 0 to 1.
_CLIPPED = "step.clipped"


def alert_table(log: AthleteLog) -> Html:
    if not log.alerts:
        return section("Alerts", tag("p", "No alert was raised."))
    alike: dict[tuple[str, ...], list[Episode]] = defaultdict(list)
    for episode in log.alerts:
        alike[episode.raised["sensor"], episode.raised["rule"], episode.raised["text"]].append(episode)
    rows = (_row(log, episodes) for episodes in alike.values())
    return section("Alerts", table(("Level", "Cue", "First reading", "When", "In all"), rows, "words"))


def _row(log: AthleteLog, episodes: list[Episode]) -> list[Content]:
    alert = episodes[0].raised
    sensor = place_named(log, alert["sensor"])
    spans_s = [(e.raised["t"], log.end_s if e.cleared_s is None else e.cleared_s) for e in episodes]
    times = [from_to(*span_s) for span_s in spans_s[:MOST_TIMES_LISTED]]
    if len(spans_s) > MOST_TIMES_LISTED:
        times.append(f"and {len(spans_s) - MOST_TIMES_LISTED} more")
    return [
        tag(f"span.level.{alert['severity']}", sentence(alert["severity"])),
        join(alert["text"], tag("small", f"{alert['rule']}, {sensor}")),
        _reading(episodes[0]),
        ", ".join(times),
        clock_text(sum(end_s - start_s for start_s, end_s in spans_s)),
    ]


def _reading(episode: Episode) -> Content:
    alert = episode.raised
    if alert["value"] is None:
        return None
    text, unit = _format_of(alert["field"])
    ends = [text(alert[end]) for end in ("low", "high") if alert[end] is not None]
    limits = f"{'limits' if len(ends) > 1 else 'limit'} {' to '.join(ends)}" if ends else ""
    return join(f"{text(alert['value'])} {unit}", tag("small", limits))


def _format_of(field: str) -> tuple[Callable[[float], str], str]:
    """How to write a value of `field`, and its unit."""
    if field == _CLIPPED:
        return (lambda share: f"{100 * share:.0f}"), "% of landings"
    if (metric := METRICS.get(field)) and metric.meaning:
        return metric.text, metric.unit
    return "{:.4g}".format, ""
