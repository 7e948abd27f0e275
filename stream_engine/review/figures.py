"""What some segments of a run come to. `analyze`, `report` and `compare` all take their figures from here."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from .. import metrics
from ..wire import Message
from .isolation import BLANK_S
from .logs import AthleteLog, SensorLog
from .segments import Segment
from .series import Series, Values

# By `TOPIC.FIELD`, and only what was measured. A flag such as `spectrum.full` is the share that had it.
Figures = dict[str, float]

STRIDE_SD = "step.stride_sd_ms"
# As a share of the stride rate.
_RHYTHMS_AGREE_WITHIN = 0.2
# The metric that decides which sensors speak for a field or a whole topic, where that is not the field itself.
_DECIDED_BY = {
    metrics.ENERGY: metrics.VO2,
    STRIDE_SD: metrics.STRIDE,
    "complexity": metrics.ALPHA,
    "load": metrics.CADENCE,
}
_SUMMED_OVER_LEGS = ("load.steps", "load.impact", "load.impulse", "load.clipped")
# The field that a window must have to count.
_PRINCIPAL = {"spectrum": "purity_hz", "complexity": "alpha"}


def results(log: SensorLog, segments: Sequence[Segment], topic: str) -> Series:
    """The messages of one topic that are typical of these segments."""
    own = log.topics[topic]
    if topic == "step":
        return Series.merged([segment.steady(own) for segment in segments])
    return Series.merged([own.between(s.settled_s + BLANK_S, s.end_s) for s in segments])


def summarise(segments: Sequence[Segment], live: SensorLog, alone: SensorLog) -> Figures:
    """One sensor's figures. Windows are taken from `alone`, in which none reaches outside its segment."""
    figures: Figures = {}
    for topic in live.topics.heard - {"status", "load"}:
        means = _means(segments, alone if topic in metrics.WINDOWS else live, topic)
        figures |= {f"{topic}.{field}": mean for field, mean in means.items()}
    if len(strides_ms := results(live, segments, "step").values("stride_ms")) > 2:
        figures[STRIDE_SD] = float(strides_ms.std(ddof=1))
    if len(rates_hz := stride_rates_hz(results(alone, segments, "spectrum"))):
        figures[metrics.FUNDAMENTAL] = float(rates_hz.mean())
    return figures


def whole_run(segments: Sequence[Segment], log: SensorLog) -> Figures:
    """The means over these segments, with the totals of the whole recording."""
    load = log.topics["load"]
    totals = {
        f"load.{field}": float(last[0]) for field in load.fields if len(last := load.values(field)[-1:])
    }
    return summarise(segments, log, log) | totals


def segment_totals(segment: Segment, live: SensorLog, alone: SensorLog) -> Figures:
    """Steps, impact and impulse are added up from the landings, and the other totals read from `load`."""
    load, landings = alone.topics["load"], live.topics["step"].between(segment.start_s, segment.end_s)
    totals = {
        f"load.{field}": float(np.ptp(np.interp((segment.start_s, segment.end_s), known.t, known[field])))
        for field in load.fields
        if len(known := load.having(field))
    }
    sums = {"load.impact_g": landings.total("peak_g"), "load.impulse_ns": landings.total("impulse_ns")}
    return totals | {name: total for name, total in sums.items() if total} | {metrics.STEPS: len(landings)}


def athlete_figures(log: AthleteLog, by_sensor: Mapping[str, Figures]) -> Figures:
    """Each figure from the placement that measures it best, with two legs averaged and their loads added."""
    combined = {}
    for name in {name for figures in by_sensor.values() for name in figures}:
        site = log.site_for(_DECIDED_BY.get(name) or _DECIDED_BY.get(name.partition(".")[0], name))
        measured = [by_sensor.get(sensor.sensor.label, {}).get(name) for sensor in site]
        if values := [value for value in measured if value is not None]:
            combined[name] = sum(values) if name.startswith(_SUMMED_OVER_LEGS) else fmean(values)
    return combined


def by_topic(figures: Figures) -> dict[str, Message]:
    """The figures as one typical message of each topic, in the order of the table of metrics."""
    messages: dict[str, Message] = {row.topic: {"topic": row.topic} for row in metrics.METRICS.values()}
    for name, value in figures.items():
        topic, _, field = name.partition(".")
        messages[topic][field] = value
    return messages


def miscounted(figures: Figures) -> bool:
    """The landings and the spectrum, which are found apart, give different stride rates."""
    product = figures.get(metrics.STRIDE, np.nan) / 1e3 * figures.get(metrics.FUNDAMENTAL, np.nan)
    return abs(product - 1) > _RHYTHMS_AGREE_WITHIN


def stride_rates_hz(spectrum: Series) -> Values:
    """The fundamentals, without the odd window that took a harmonic for it."""
    rates_hz = spectrum.values("fundamental_hz")
    if not len(rates_hz):
        return rates_hz
    usual_hz = np.quantile(rates_hz, 0.5, method="lower")
    return rates_hz[np.flatnonzero(np.abs(rates_hz / usual_hz - 1) <= _RHYTHMS_AGREE_WITHIN)]


def _means(segments: Sequence[Segment], log: SensorLog, topic: str) -> dict[str, float]:
    """Of windows, the full ones count, or failing those the longest."""
    found = results(log, segments, topic)
    if window := metrics.WINDOWS.get(topic):
        found = found.having(_PRINCIPAL.get(topic, window.counter))
        if window.unit == "s":
            # A window that holds a stop, or the other gait, would drag the mean.
            starts_s = np.array([segment.start_s for segment in segments])
            since_s = found.t - starts_s[np.searchsorted(starts_s, found.t) - 1]
            if (inside := found["window_s"] <= since_s + 3).any():
                found = found.where(inside)
        found = found.where(found[window.counter] == np.max(found[window.counter], initial=0))
    return {field: mean for field in found.fields if (mean := found.mean(field)) is not None}
