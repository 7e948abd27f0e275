"""A whole run in a few lines for each sensor."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TextIO

from ..base.text import faults, printable
from ..base.time_text import clock_text
from ..review.figures import SCRAP, by_topic, whole_run
from ..review.logs import AthleteLog, SensorLog
from ..review.segments import Segment, find_segments, main_segments
from ..wire import NO_GAIT, TOPICS
from .lines import phrases

TEXT_WIDTH = 84
_TOO_LITTLE = "no figure: its windows saw too little of the run"


def write_summary(out: TextIO, title: str, logs: Iterable[AthleteLog]) -> None:
    print(printable(title), file=out)
    for log in logs:
        everything = Segment(0, log.start_s, log.end_s + 1, log.start_s, "start", "walking", None, None)
        segments = main_segments(find_segments(log)) or [everything]
        for name, sensor in log.sensors.items():
            print(printable(f"  {log.athlete.name}/{name}"), file=out)
            for heading, text in _rows(log, sensor, segments):
                for number, part in enumerate(_wrapped(printable(text))):
                    print(f"    {'' if number else heading:<11} {part}", file=out)


def _wrapped(text: str) -> list[str]:
    """Breaks only between phrases, which two spaces part."""
    joined = "  ".join(phrase.replace(" ", "\0") for phrase in text.split("  "))
    lines = textwrap.wrap(joined, TEXT_WIDTH, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _rows(athlete: AthleteLog, log: SensorLog, segments: list[Segment]) -> Iterator[tuple[str, str]]:
    if log in athlete.worn and log.status:
        yield "Signal", _signal(log)
        if log.was_found:
            yield "Placement", f"{log.placement}, as worked out from the signal"
        yield from (("Doubt", doubt.replace("its placement", "--placement")) for doubt in athlete.doubts(log))
        if unmeasured_s := log.total("unmeasured_s"):
            yield "Unmeasured", f"{clock_text(unmeasured_s)} in long gaps, which no total includes"
        yield from _steps(log, segments[0].gait)
    for topic, typical in by_topic(whole_run(segments, log)).items():
        if topic not in TOPICS:  # another package's, where a mean may mean nothing
            continue
        typical |= {"steps": None, "vo2_source": log.vo2_source} | (log.commonest if topic == "step" else {})
        yield (
            "Gait" if topic == "step" else topic.capitalize(),
            _TOO_LITTLE if SCRAP in typical else phrases(typical),
        )
    yield from (("On target", share) for share in log.target_shares())
    rules = Counter(e.raised["rule"] for e in athlete.alerts if e.raised["sensor"] == log.sensor.label)
    yield "Alerts", ", ".join(f"{rule} × {count}" for rule, count in rules.items())


def _steps(log: SensorLog, main_gait: str) -> Iterator[tuple[str, str]]:
    steps, reason = log.topics["step"], log.status["missing"].get("step", NO_GAIT)
    if not len(steps):
        yield (
            "Steps",
            f"found no gait: {'if there was some, check --placement' if reason == NO_GAIT else reason}",
        )
        return
    if reason != NO_GAIT:
        yield "Doubt", reason
    counts = Counter("running" if running else "walking" for running in steps["running"].tolist())
    text = ", ".join(f"{count} {gait}" for gait, count in sorted(counts.items()))
    if len(counts) > 1:
        text += f"; means are of {main_gait}"
    if inferred := int(log.total("steps_inferred")):
        text += f"; {inferred} more inferred in short gaps"
    if clipped := int(steps["clipped"].sum()):
        text += f"; {clipped} clipped, so impact reads low"
    yield "Steps", text


def _signal(log: SensorLog) -> str:
    """The rate is that of the whole run, as in `inspect`."""
    status, rate_hz = log.status, log.topics["status"].mean("rate_hz")
    parts = [clock_text(status["t"]) + (f" at {rate_hz:.1f} Hz" if rate_hz else "")]
    parts.append("with a gyroscope" if status["has_gyro"] else "no gyroscope")
    parts += ["simulated"] * status["simulated"]
    return ", ".join(parts + faults(status.get))
