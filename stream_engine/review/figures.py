"""What some segments of a run come to. `analyze`, `report` and `compare` all take their figures from here."""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

import numpy as np

from .. import metrics
from ..base.units import DISTANCE, SPEED
from ..wire import Message
from .isolation import BLANK_S
from .logs import AthleteLog, SensorLog
from .segments import STOP_S, Segment
from .series import Series, Values

# By `TOPIC.FIELD`, and only what was measured. A flag such as `spectrum.full` is the share that had it.
Figures = dict[str, float]

STRIDE_SD, INFERRED, UNMEASURED = "step.stride_sd_ms", "load.steps_inferred", "load.unmeasured_s"
# A flag of a topic whose windows saw less than this share of the time, and which therefore has no figures.
SCRAP, _LEAST_SHARE = "scrap", 0.5
# As a share of the stride rate.
_RHYTHMS_AGREE_WITHIN = 0.2
# The metric that decides which sensors speak for a field or a whole topic, where that is not the field itself.
_DECIDED_BY = {
    metrics.ENERGY: metrics.VO2,
    STRIDE_SD: metrics.STRIDE,
    DISTANCE: DISTANCE,
    "complexity": metrics.ALPHA,
    "load": metrics.CADENCE,
}
_SUMMED_OVER_LEGS = ("load.steps", "load.impact", "load.impulse", "load.clipped")
# A leg whose sensor dropped out has missed some of what the other measured. The rest are averaged.
_OVER_LEGS: dict[str, Callable[[list[float]], float]] = {DISTANCE: max, metrics.ENERGY: max, UNMEASURED: min}
# The field that a window must have to count.
_PRINCIPAL = {"spectrum": "purity_hz", "effort": "rms_resultant_g", "complexity": "alpha"}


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
    steps = results(live, segments, "step").having("stride_ms")
    if len(paced := steps.having("speed_kmh")):  # by time, since there are more strides in a fast minute
        figures[SPEED] = float(np.average(paced["speed_kmh"], weights=paced["stride_ms"]))
    if len(strides_ms := steps["stride_ms"]) > 2:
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
    """The landings inside the segment are counted, and stand in for those that short gaps hid."""
    totals = {}
    # A live window of effort lags behind a change of pace.
    for name, log in (metrics.ENERGY, alone), (DISTANCE, live), (INFERRED, live):
        field = name.removeprefix("load.")
        if len(load := log.topics["load"].having(field)):
            totals[name] = float(np.ptp(np.interp((segment.start_s, segment.end_s), load.t, load[field])))
    landings = live.topics["step"].between(segment.start_s, segment.end_s)
    totals[metrics.STEPS] = steps = len(landings) + round(totals.get(INFERRED, 0))
    means = {"load.impact_g": landings.mean("peak_g"), "load.impulse_ns": landings.mean("impulse_ns")}
    return totals | {name: steps * mean for name, mean in means.items() if mean}


def athlete_figures(log: AthleteLog, by_sensor: Mapping[str, Figures]) -> Figures:
    """Each figure from the placement that measures it best, with two legs averaged and their loads added."""
    combined = {}
    for name in {name for figures in by_sensor.values() for name in figures}:
        site = log.site_for(_DECIDED_BY.get(name) or _DECIDED_BY.get(name.partition(".")[0], name))
        measured = [by_sensor.get(sensor.sensor.label, {}).get(name) for sensor in site]
        if values := [value for value in measured if value is not None]:
            combine = sum if name.startswith(_SUMMED_OVER_LEGS) else _OVER_LEGS.get(name, fmean)
            combined[name] = combine(values)
    return combined


def by_topic(figures: Figures) -> dict[str, Message]:
    """The figures as one typical message of each topic, in the order of the table of metrics."""
    messages: dict[str, Message] = {row.topic: {"topic": row.topic} for row in metrics.METRICS.values()}
    for name, value in figures.items():
        topic, _, field = name.partition(".")
        messages.setdefault(topic, {"topic": topic})[field] = value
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
    found = results(log, segments, topic)
    if topic in _PRINCIPAL:
        found = _fullest(found.having(_PRINCIPAL[topic]), segments, metrics.WINDOWS[topic].counter)
        if len(found) and _is_scrap(found, segments):
            return {SCRAP: 1}
    return {field: mean for field in found.fields if (mean := found.mean(field)) is not None}


def _fullest(windows: Series, segments: Sequence[Segment], counter: str) -> Series:
    """The longest of the windows that describe these segments' gait, and of those the full ones if most are."""
    if segments[0].gait == "running":
        windows = windows.where(windows["bouts"] > 0)
    elif counter == "window_s":  # only running is kept apart from standing
        starts_s = np.array([segment.start_s for segment in segments])
        since_s = windows.t - starts_s[np.searchsorted(starts_s, windows.t) - 1]
        if (inside := windows["window_s"] <= since_s + STOP_S).any():
            windows = windows.where(inside)
    windows = windows.where(windows[counter] == np.max(windows[counter], initial=0))
    return windows.where(windows["full"] == 1) if (windows.mean("full") or 0) >= 0.5 else windows


def _is_scrap(windows: Series, segments: Sequence[Segment]) -> bool:
    """These windows are not full, and saw too little of the segments to stand for them."""
    first_s = (
        windows["window_s"][0]
        if "window_s" in windows.fields
        else windows["strides"][0] * windows["stride_mean_ms"][0] / 1e3
    )
    seen_s = (first_s + np.ptp(windows.t)) * (windows.mean("coverage") or 1)
    return not windows["full"].all() and seen_s < _LEAST_SHARE * sum(
        segment.duration_s for segment in segments
    )
