"""Everything that a run said of each athlete, gathered for looking back."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..entries import Entry, Joined, Samples
from ..placements import PLACEMENTS, lead_rank
from ..settings import Athlete, Sensor
from ..wire import CONTEXT_FIELDS, Message
from .context import one_source_at_a_time
from .series import Series, SeriesBuilder
from .turns import Heading

_FIELDS = {
    "step": (
        *("running", "cadence_spm", "stride_ms", "contact_ms", "toe_off_modelled", "peak_g"),
        *("clipped", "impulse_ns", "strike_angle_deg", "pronation_deg"),
    ),
    "spectrum": ("fundamental_hz", "purity_hz", "window_s", "full"),
    "effort": ("rms_resultant_g", "vo2_ml_kg_min", "window_s", "full"),
    "complexity": ("alpha", "alpha_error", "strides", "full"),
    "status": ("samples",),
}
_BALANCE = "contact_balance_pct"
_LINK_FAULTS = ("stalled", "lost", "shed", "failed")
# A result that two placements both give is taken from the more trusted, if that gave enough of it.
_ENOUGH_SHARE = 0.9  # of what the best-covered placement gave
_COVERAGE_BIN_S = 3.0
_TRUSTED_FIRST = sorted(PLACEMENTS, key=lead_rank)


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
        self.status: Message = {}  # the latest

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
        elif topic in _FIELDS:
            self.topics.add(message)

    @property
    def clock_restarted(self) -> bool:
        """If so, its samples' own times are not those of its results."""
        return bool(self.status.get("time_jumps"))

    @property
    def strides(self) -> float:
        return len(self.topics["step"]) / PLACEMENTS[str(self.sensor.placement)].steps_per_stride


@dataclass
class Episode:
    """One alert, from its raising to its clearing."""

    raised: Message
    cleared_s: float | None = None


class AthleteLog:
    def __init__(self, athlete: Athlete) -> None:
        self.athlete = athlete
        self.sensors: dict[str, SensorLog] = {}
        self.alerts: list[Episode] = []
        self.start_s, self.end_s = float("inf"), float("-inf")
        self._context: dict[str, SeriesBuilder] = defaultdict(lambda: SeriesBuilder(CONTEXT_FIELDS))
        self._symmetry: dict[str, SeriesBuilder] = defaultdict(lambda: SeriesBuilder([_BALANCE]))
        self._raised: dict[tuple[str, str], Episode] = {}
        self._speakers: dict[tuple[str, str], list[SensorLog]] = {}

    def add(self, message: Message) -> None:
        # A sensor first speaks up to a second after its first sample.
        self.start_s = min(self.start_s, 0.0 if 0 < message["t"] <= 1 else message["t"])
        self.end_s = max(self.end_s, message["t"])
        if message["topic"] == "alert":
            self._add_alert(message)
        elif message["topic"] == "context":
            self._context[message["sensor"]].add(message)
        elif message["topic"] == "symmetry":
            self._symmetry[self._placement_of(message["sensor"])].add(message)
        elif message["sensor"] in self.sensors:
            self.sensors[message["sensor"]].add(message)

    @property
    def worn(self) -> list[SensorLog]:
        return [log for log in self.sensors.values() if log.sensor.placement]

    @property
    def why_no_gait(self) -> str:
        """What to tell the user when the run has no segment."""
        if any(log.status.get("samples") for log in self.worn):
            return "no walking or running was found: check --placement"
        return "no samples arrived: check that the sensor was on and connected"

    @cached_property
    def context(self) -> Series:
        """Heart rate and the treadmill's settings."""
        return one_source_at_a_time([builder.series() for builder in self._context.values()])

    @cached_property
    def symmetry(self) -> Series:
        """The contact balance, from the one placement that speaks for the athlete on it."""
        found = [self._symmetry[place].series().having(_BALANCE) for place in _TRUSTED_FIRST]
        enough = _ENOUGH_SHARE * max(map(_coverage, found))
        return next(series for series in found if _coverage(series) >= enough)

    @cached_property
    def sites(self) -> list[list[SensorLog]]:
        """The motion sensors by placement, so that two legs are together. The most telling comes first."""
        sites = [[log for log in self.worn if log.sensor.placement == place] for place in _TRUSTED_FIRST]
        enough = _ENOUGH_SHARE * max((log.strides for log in self.worn), default=0)
        return sorted(filter(None, sites), key=lambda site: max(log.strides for log in site) < enough)

    def site_for(self, topic: str, field: str) -> list[SensorLog]:
        """The sensors that speak for the athlete on one field. Empty if none measured it."""
        if (topic, field) not in self._speakers:
            cover = {log: _coverage(log.topics[topic].having(field)) for log in self.worn}
            enough = max(_ENOUGH_SHARE * max(cover.values()), 1)
            site = next((site for site in self.sites if any(cover[log] >= enough for log in site)), [])
            self._speakers[topic, field] = [log for log in site if cover[log]]
        return self._speakers[topic, field]

    def _placement_of(self, sender: str) -> str:
        """A pair of legs is not a sensor, and is named after where they are worn."""
        log = self.sensors.get(sender)
        return (log.sensor.placement if log else None) or sender.removesuffix("-pair")

    def _add_alert(self, alert: Message) -> None:
        key = alert["sensor"], alert["rule"]
        if earlier := self._raised.pop(key, None):
            earlier.cleared_s = alert["t"]
        if alert["state"] == "raised":
            self._raised[key] = Episode(alert)
            self.alerts.append(self._raised[key])


def _coverage(series: Series) -> int:
    """How much of the run it spans, whatever the rate of its results."""
    return len(set((series.t // _COVERAGE_BIN_S).tolist()))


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
