"""An athlete's steps as the Running Speed and Cadence record that a foot pod sends."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, field

from stream_engine.placements import lead_rank
from stream_engine.wire import NO_ATHLETE, Message

from .context import KMH_PER_MPS

HAS_STRIDE, HAS_DISTANCE, RUNNING = 1, 2, 4  # flags
MEAN_OVER_S, MOST_STEPS = 3.0, 32
# With no step for this long, the athlete has stopped. Some sensors hold their samples for 2.5 s.
STOPPED_S = 4.0
AVERAGED = ("speed_kmh", "stride_length_m", "cadence_spm")


@dataclass
class PodSensor:
    placement: str | None = None
    steps: deque[Message] = field(default_factory=lambda: deque(maxlen=MOST_STEPS))
    stepped_s: float = -STOPPED_S  # on the wall clock
    distance_m: float | None = None

    def mean(self, name: str) -> float | None:
        since_s = self.steps[-1]["t"] - MEAN_OVER_S
        values = [step[name] for step in self.steps if step["t"] > since_s and step[name] is not None]
        return statistics.fmean(values) if values else None


class PodReadings:
    """Follows one athlete: the one named, or else the first to take a step."""

    def __init__(self, athlete: str | None, steps_per_count: int) -> None:
        self.athlete, self._steps_per_count = athlete, steps_per_count
        self._sensors: dict[tuple[str, str], PodSensor] = {}
        self._distance_m: float | None = (
            None  # it only grows, whichever sensor leads and if the engine restarts
        )

    def add(self, message: Message, now_s: float) -> None:
        athlete, topic = message["athlete"], message["topic"]
        if athlete == NO_ATHLETE or self.athlete not in (None, athlete):
            return
        sensor = self._sensors.setdefault((athlete, message["sensor"]), PodSensor())
        if topic == "status":
            sensor.placement = message.get("placement")
        elif topic == "step":
            step = {name: _number(message.get(name)) for name in AVERAGED}
            step |= {"t": float(message["t"]), "gait": message["gait"]}
            if sensor.steps and step["t"] < sensor.steps[-1]["t"]:  # another run has begun
                sensor.steps.clear()
            sensor.steps.append(step)
            self.athlete, sensor.stepped_s = athlete, now_s
        elif topic == "load" and (distance_m := _number(message.get("distance_m"))) is not None:
            if sensor is self._lead(now_s):
                before_m = sensor.distance_m if sensor.distance_m is not None else self._distance_m or 0.0
                self._distance_m = (self._distance_m or 0.0) + max(distance_m - before_m, 0.0)
            sensor.distance_m = distance_m

    def lacks_speed(self, now_s: float) -> bool:
        lead = self._lead(now_s)
        return lead is not None and len(lead.steps) == MOST_STEPS and lead.mean("speed_kmh") is None

    def record(self, now_s: float) -> bytes:
        """Speed and cadence must be there, and are zero where they are not known."""
        lead = self._lead(now_s)
        speed_kmh, stride_m, cadence_spm = (lead.mean(name) if lead else None for name in AVERAGED)
        flags = RUNNING * (lead is not None and lead.steps[-1]["gait"] == "running")
        speed = _counts(256 * (speed_kmh or 0) / KMH_PER_MPS, 2)
        values = speed + _counts((cadence_spm or 0) / self._steps_per_count, 1)
        if stride_m is not None:
            flags, values = flags | HAS_STRIDE, values + _counts(100 * stride_m, 2)
        if self._distance_m is not None:
            flags, values = flags | HAS_DISTANCE, values + _counts(10 * self._distance_m, 4)
        return bytes([flags]) + values

    def _lead(self, now_s: float) -> PodSensor | None:
        """The most trusted of the sensors that are stepping, and first of those that give a speed."""
        stepping = [one for one in self._sensors.values() if one.steps and now_s - one.stepped_s < STOPPED_S]
        return min(
            stepping, key=lambda one: (one.mean("speed_kmh") is None, lead_rank(one.placement)), default=None
        )


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _counts(value: float, size: int) -> bytes:
    return min(max(round(value), 0), 256**size - 1).to_bytes(size, "little")
