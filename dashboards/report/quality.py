"""The section that says how far the data can be trusted."""

from collections.abc import Iterator, Sequence

from stream_engine.base.text import counted
from stream_engine.base.time_text import clock_text
from stream_engine.metrics import CARD, NO_VALUE, VO2, missing_key, shown
from stream_engine.placements import PLACEMENTS
from stream_engine.review.figures import miscounted
from stream_engine.review.logs import SensorLog
from stream_engine.review.run import AthleteRun
from stream_engine.wire import NO_GAIT

from .markup import Content, Html, join, listed, place, section, sentence, table, tag, times

_LINK_FAULTS = {
    "stalled": "stalled",
    "lost": "was lost",
    "shed": "was paused by overload",
    "failed": "failed",
}


def quality(session: AthleteRun, limits: Sequence[str]) -> Html:
    worn = session.log.worn
    notes = [
        *(f"{limit}." for limit in limits),
        *(note for log in worn for note in _of_sensor(log)),
        *_of_run(session),
    ]
    headings = (
        "Sensor",
        "Rate",
        "Samples",
        "Gaps",
        "Unmeasured",
        "Unusable or lost",
        "Landings",
        "At its limit",
    )
    return section(
        "Data quality",
        table(headings, map(_row, worn)),
        tag("ul.notes", (tag("li", n) for n in notes)),
    )


def _row(log: SensorLog) -> list[Content]:
    status, steps = log.status, log.topics["step"]
    gaps, clipped = status.get("gaps") or 0, steps.mean("clipped")
    gyroscope = "with gyroscope" if status.get("has_gyro") else "no gyroscope"
    return [
        join(sentence(place(log)), tag("small", gyroscope)),
        f"{status['rate_hz']:.0f} Hz" if status.get("rate_hz") else NO_VALUE,
        f"{status.get('samples') or 0:,}",
        f"{gaps:,} ({status['gap_s']:.1f} s)" if gaps else "none",
        clock_text(unmeasured_s) if (unmeasured_s := log.total("unmeasured_s")) else "none",
        f"{sum(status.get(count) or 0 for count in ('invalid', 'out_of_order', 'dropped', 'lost')):,}",
        f"{len(steps):,}",
        NO_VALUE if clipped is None else f"{100 * clipped:.0f} %",
    ]


def _of_sensor(log: SensorLog) -> Iterator[str]:
    name, steps = sentence(place(log)), log.topics["step"]
    reason = log.status.get("missing", {}).get("step", NO_GAIT)
    if reason != NO_GAIT or not len(steps):
        yield f"{name}: {reason}."
    if clipped := int(steps.total("clipped") or 0):
        yield f"{name}: {counted(clipped, 'landing')} went beyond the sensor’s range, so impact and load read low."
    if (steps.mean("toe_off_modelled") or 0) > 0.5:
        yield f"{name}: toe-off cannot be seen directly, so contact time is a model’s estimate."
    if not PLACEMENTS[str(log.placement)].validated:
        yield f"{name}: this placement has not been checked against real recordings."
    if log.was_found:
        yield f"{name}: no placement was given, so this one was worked out from the signal."
    if inferred := int(log.total("steps_inferred")):
        yield f"{name}: the totals include {counted(inferred, 'landing')} that short gaps hid, at the surrounding rate."
    if log.clock_restarted:
        yield f"{name}: its clock restarted {times(log.status['time_jumps'])}."
    if log.link_faults:
        faults = (f"{_LINK_FAULTS[state]} {times(count)}" for state, count in log.link_faults.items())
        yield f"{name}: the link {listed(faults)}."


def _of_run(session: AthleteRun) -> Iterator[str]:
    log = session.log
    if simulated := [place(sensor) for sensor in log.worn if sensor.simulated]:
        yield f"{sentence(listed(simulated))}: simulated, not measured on a person."
    if not session.parts:
        return
    if doubtful := [str(part.segment.number) for part in session.parts if miscounted(part.figures)]:
        yield (
            f"The steps found disagree with the rhythm of the signal in segment {listed(doubtful)}, "
            "so do not rely on its cadence, fundamental or load."
        )
    oxygen = log.site_for(VO2)
    if not oxygen:
        yield "No VO2: it needs a known speed, a sensor on the lower back or hip, or a personal calibration."
    elif any(not one.sensor.vo2_line and len(one.topics["step"].values("speed_kmh")) for one in oxygen):
        yield "VO2 and energy are what this pace usually costs, by a general formula, and not this runner’s breath."
    elif not all(sensor.sensor.vo2_line for sensor in oxygen):
        yield "VO2 and energy come from a general formula, not from this runner’s breath. They read low at speed."
    missing = log.sites[0][0].status.get("missing", {})
    by_reason: dict[str, list[str]] = {}
    for name, metric in shown(CARD, "step").items():
        if not log.site_for(name) and (reason := missing.get(missing_key(name))):
            by_reason.setdefault(reason, []).append(metric.label.lower())
    for reason, names in by_reason.items():
        yield f"No {' or '.join(names)}: {reason}."
    if not any(sensor.status.get("has_gyro") for sensor in log.worn):
        yield "Without a gyroscope, turns do not start a new segment."
