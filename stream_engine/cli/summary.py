"""A whole run in a few lines for each sensor, gathered in constant memory."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TextIO

from ..analyses.status import NO_STEPS_AFTER_S
from ..base.text import printable
from ..base.time_text import clock_text
from ..placements import TRUNK
from ..wire import NO_GAIT, Message
from .lines import PHRASES, faults, phrases, speaker

_GAITS = ("running", "walking")
_STEP_ROWS = {
    "Timing": ("cadence_spm", "stride_ms", "contact_ms", "flight_ms"),
    "Landing": ("peak_g", "peak_force_bw", "strike", "pronation"),
}
_WINDOW_ROWS = {
    "Spectrum": "spectrum",
    "Effort": "effort",
    "Complexity": "complexity",
    "Symmetry": "symmetry",
}
# A leg swings along the ground by this much more than it rises and falls, and a trunk in brisk motion does not.
_LEG_SWING_RATIO, _BRISK_RMS_G = 1.25, 0.3


def write_summary(out: TextIO, title: str, messages: Iterable[Message]) -> None:
    sensors: defaultdict[str, SensorSummary] = defaultdict(SensorSummary)
    for message in messages:
        sensors[speaker(message)].add(message)
    print(printable(title), file=out)
    for name, sensor in sensors.items():
        print(f"  {name}", file=out)
        for heading, text in sensor.rows():
            if text:
                print(f"    {heading:<11} {text}", file=out)


class Typical:
    """Stands for many messages of one topic: the mean of each number, and the commonest of each word."""

    def __init__(self) -> None:
        self.count = 0
        self._latest: Message = {}
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()
        self._words: defaultdict[str, Counter[str]] = defaultdict(Counter)

    def add(self, message: Message) -> None:
        self.count += 1
        self._latest = message
        for field in PHRASES[message["topic"]]:
            value = message[field]
            if type(value) is float:
                self._sums[field] += value
                self._counts[field] += 1
            elif type(value) is str:
                self._words[field][value] += 1

    def message(self) -> Message:
        means = {field: self._sums[field] / count for field, count in self._counts.items()}
        commonest = {field: words.most_common(1)[0][0] for field, words in self._words.items()}
        return self._latest | means | commonest


class SensorSummary:
    def __init__(self) -> None:
        self._typical: defaultdict[str, Typical] = defaultdict(Typical)  # by gait, or by topic
        # For each gait, the times of the first and last step of its latest bout.
        self._bouts_s: dict[str, tuple[float, float]] = {}
        self._within: defaultdict[tuple[str, str], Typical] = defaultdict(Typical)  # by gait and topic
        self._latest: dict[str, Message] = {}
        self._fullest: dict[str, tuple[float, Message]] = {}
        self._alerts: Counter[str] = Counter()
        self._clipped_steps = 0
        self._leg_votes = 0

    def add(self, message: Message) -> None:
        topic = message["topic"]
        self._latest[topic] = message
        if topic == "effort" and (message["rms_vertical_g"] or 0) > _BRISK_RMS_G:
            self._leg_votes += 1 if _swings_like_a_leg(message) else -1
        if topic == "step":
            self._typical[message["gait"]].add(message)
            self._clipped_steps += message["clipped"]
            self._extend_bout(message["gait"], message["t"])
        elif topic == "context" or message.get("full"):
            self._typical[topic].add(message)
            if "window_s" in message:
                self._add_within_bout(message)
        elif "full" in message:
            filled = message.get("window_s") or message.get("strides") or 0
            if filled >= self._fullest.get(topic, (0,))[0] and message.get("purity_hz", True) is not None:
                self._fullest[topic] = filled, message
        elif topic == "alert" and message["state"] == "raised":
            self._alerts[message["rule"]] += 1

    def rows(self) -> Iterator[tuple[str, str]]:
        status = self._latest.get("status", {})
        if status.get("placement"):
            yield "Signal", _signal(status)
            if status["placement"] in TRUNK and self._leg_votes > 0:
                yield "Doubt", "it swings like a leg, which would make all below wrong: check --placement"
            yield from self._gait_rows(status)
        for heading, topic in {**_WINDOW_ROWS, "Context": "context"}.items():
            if typical := self._within.get((self._main_gait, topic)) or self._typical.get(topic):
                yield heading, phrases(typical.message() | {"clipped": False})
            elif topic in self._fullest:
                yield heading, phrases(self._fullest[topic][1])
        if self._latest.get("load", {}).get("steps"):
            yield "Load", phrases(self._latest["load"], ("impulse_ns", "energy_kcal"))
        yield "Alerts", printable(", ".join(f"{rule} × {count}" for rule, count in self._alerts.items()))

    def _extend_bout(self, gait: str, t: float) -> None:
        first_s, last_s = self._bouts_s.get(gait, (t, t))
        self._bouts_s[gait] = first_s if t - last_s < NO_STEPS_AFTER_S else t, t

    def _add_within_bout(self, window: Message) -> None:
        """A window that holds a stop, or the other gait, would drag the mean."""
        for gait, (first_s, last_s) in self._bouts_s.items():
            if first_s <= window["t"] - window["window_s"] and window["t"] - last_s < NO_STEPS_AFTER_S:
                self._within[gait, window["topic"]].add(window)

    @property
    def _main_gait(self) -> str:
        return max(_GAITS, key=lambda gait: self._typical[gait].count)

    def _gait_rows(self, status: Message) -> Iterator[tuple[str, str]]:
        counts = {gait: count for gait in _GAITS if (count := self._typical[gait].count)}
        reason = status["missing"].get("step", NO_GAIT)
        if not counts:
            advice = "if there was some, check --placement" if reason == NO_GAIT else reason
            yield "Steps", f"found no gait: {advice}"
            return
        if reason != NO_GAIT:
            yield "Doubt", reason
        gait = self._main_gait
        notes = f"; means are of {gait}" if len(counts) > 1 else ""
        if self._clipped_steps:
            notes += f"; {self._clipped_steps} clipped, so impact reads low"
        yield "Steps", ", ".join(f"{count} {name}" for name, count in counts.items()) + notes
        for heading, fields in _STEP_ROWS.items():
            yield heading, phrases(self._typical[gait].message() | {"clipped": False}, fields)


def _swings_like_a_leg(effort: Message) -> bool:
    level_g = math.hypot(effort["rms_forward_g"], effort["rms_lateral_g"])
    return bool(level_g > _LEG_SWING_RATIO * effort["rms_vertical_g"])


def _signal(status: Message) -> str:
    parts = [clock_text(status["t"]) + (f" at {status['rate_hz']:.1f} Hz" if status["rate_hz"] else "")]
    parts.append("with a gyroscope" if status["has_gyro"] else "no gyroscope")
    parts += ["simulated"] * status["simulated"]
    return ", ".join(parts + faults(status))
