"""Everything that a run said of each athlete, gathered for looking back."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..entries import Entry, Joined, Samples
from ..settings import Athlete, Sensor
from ..wire import CONTEXT_FIELDS, Message
from .series import Series, SeriesBuilder
from .turns import Heading

_FIELDS = {
    "step": (
        *("running", "cadence_spm", "stride_ms", "contact_ms", "flight_ms", "toe_off_modelled", "peak_g"),
        *("clipped", "peak_force_bw", "impulse_ns", "strike_angle_deg", "pronation_deg"),
    ),
    "spectrum": ("fundamental_hz", "purity_hz", "window_s", "full"),
    "effort": ("rms_resultant_g", "vo2_ml_kg_min", "window_s", "full"),
    "complexity": ("alpha", "alpha_error", "strides", "full"),
    "symmetry": ("contact_balance_pct", "impact_balance_pct"),
    "context": CONTEXT_FIELDS,
    "status": ("samples",),
}
_LINK_FAULTS = ("stalled", "lost", "shed", "failed")
# Results that two placements both give are taken from the one nearer the ground.
_PLACEMENT_ORDER = ("foot", "shank", "lower-back", "chest")


class Topics:
    """Messages go in until a topic is first read."""

    def __init__(self) -> None:
        self._builders = {topic: SeriesBuilder(fields) for topic, fields in _FIELDS.items()}
        self._series: dict[str, Series] = {}

    def add(self, message: Message) -> None:
        self._builders[message["topic"]].add(message)

    def __getitem__(self, topic: str) -> Series:
        if topic not in self._series:
            self._series[topic] = self._builders.pop(topic).series()
        return self._series[topic]


class SensorLog:
    def __init__(self, sensor: Sensor, simulated: bool) -> None:
        self.sensor, self.simulated = sensor, simulated
        self.topics = Topics()
        self.heading = Heading()
        self.strikes: Counter[str] = Counter()
        self.link_faults: Counter[str] = Counter()
        self.status: Message = {}  # the latest, as is `load`
        self.load: Message = {}

    def add(self, message: Message) -> None:
        topic = message["topic"]
        if topic == "step":
            running = message["gait"] == "running"
            self.topics.add(message | {"running": running})
            if running and message["strike"]:
                self.strikes[message["strike"]] += 1
        elif topic == "status":
            self.topics.add(message)
            if message["link"] in _LINK_FAULTS and message["link"] != self.status.get("link"):
                self.link_faults[message["link"]] += 1
            self.status = message | {"rate_hz": message.get("rate_hz") or self.status.get("rate_hz")}
        elif topic == "load":
            self.load = message
        elif topic in _FIELDS:
            self.topics.add(message)

    @property
    def clock_restarted(self) -> bool:
        """If so, its samples' own times are not those of its results."""
        return bool(self.status.get("time_jumps"))

    @property
    def strides(self) -> float:
        return len(self.topics["step"]) / (2 if self.sensor.on_trunk else 1)


@dataclass
class Episode:
    """One alert, from its raising to its clearing."""

    raised: Message
    cleared_s: float | None = None


class AthleteLog:
    def __init__(self, athlete: Athlete) -> None:
        self.athlete = athlete
        self.sensors: dict[str, SensorLog] = {}
        self.shared = Topics()  # `context` and `symmetry`, from whichever sensor
        self.alerts: list[Episode] = []
        self.start_s, self.end_s = float("inf"), float("-inf")
        self._raised: dict[tuple[str, str], Episode] = {}

    def add(self, message: Message) -> None:
        self.start_s, self.end_s = min(self.start_s, message["t"]), max(self.end_s, message["t"])
        if message["topic"] == "alert":
            self._add_alert(message)
        elif message["topic"] in ("context", "symmetry"):
            self.shared.add(message)
        elif message["sensor"] in self.sensors:
            self.sensors[message["sensor"]].add(message)

    @property
    def worn(self) -> list[SensorLog]:
        return [log for log in self.sensors.values() if log.sensor.placement]

    @cached_property
    def sites(self) -> list[list[SensorLog]]:
        """The motion sensors by placement, so that two legs are together. The most telling comes first."""
        sites = [[log for log in self.worn if log.sensor.placement == place] for place in _PLACEMENT_ORDER]
        most = max((log.strides for log in self.worn), default=0)
        # One that missed a fifth of the run goes to the back.
        return sorted(filter(None, sites), key=lambda site: max(log.strides for log in site) < 0.8 * most)

    def site_for(self, topic: str, field: str) -> list[SensorLog]:
        """The sensors that speak for the athlete on one field. Empty if none measured it."""
        measured = ([log for log in site if len(log.topics[topic].values(field))] for site in self.sites)
        return next(filter(None, measured), [])

    def _add_alert(self, alert: Message) -> None:
        key = alert["sensor"], alert["rule"]
        if earlier := self._raised.pop(key, None):
            earlier.cleared_s = alert["t"]
        if alert["state"] == "raised":
            self._raised[key] = Episode(alert)
            self.alerts.append(self._raised[key])


def gather(played: Iterable[tuple[Entry, list[Message]]]) -> dict[str, AthleteLog]:
    logs: dict[str, AthleteLog] = {}
    for entry, messages in played:
        if isinstance(entry, Joined):
            if entry.athlete.name not in logs:
                logs[entry.athlete.name] = AthleteLog(entry.athlete)
            sensors = logs[entry.athlete.name].sensors
            sensors.setdefault(entry.sensor.label, SensorLog(entry.sensor, entry.simulated))
        elif isinstance(entry, Samples):
            logs[entry.athlete].sensors[entry.sensor].heading.add(entry.block)
        for message in messages:
            logs[message["athlete"]].add(message)
    return logs
