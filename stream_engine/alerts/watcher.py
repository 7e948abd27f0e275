"""One athlete's alerts: which results are fit to be judged, and by which rules. See docs/alerts.md.

Only the times in the messages count, so a replay raises the same alerts as the live run.
"""

from collections.abc import Iterable

from ..placements import lead_rank
from ..settings.rules import Rule
from ..wire import Message
from .gauge import STALE_S
from .plan import plans_for
from .watch import Watch

# With no running step for this long, the athlete is walking or standing.
BREAK_S = 3.0
# After a break this long the pace may well be another, so baselines start afresh.
REST_S = 60.0


class Watcher:
    def __init__(self, rules: Iterable[Rule], defaults: bool) -> None:
        self._rules, self._defaults = tuple(rules), defaults
        self._watches: dict[str, Watch] = {}
        self._stepped: Watch | None = None  # the sensor of the latest step

    def observe(self, message: Message) -> list[Message]:
        """The fields of each alert that this message raises or clears."""
        topic, t = message["topic"], message["t"]
        watch = runner = self._watches.get(message["sensor"]) or self._watch(message["sensor"])
        alerts: list[Message] = []
        if topic == "step":
            self._stepped = watch
            if message["gait"] != "running" or message["stride_ms"] is None:
                return alerts
            if t - watch.ran_s > BREAK_S:
                alerts = self._begin_running(watch, t)
            watch.ran_s = t
        elif topic == "status":
            if message["side"] and watch.pair is None:
                watch.pair = self._watches.get(f"{message['placement']}-pair")
            if len(self._watches) > 1:
                watch.rank = lead_rank(message.get("placement")), watch.name
            alerts = self._check_sensor(watch, t, message["link"])
        elif topic == "context":
            if watch.conditions.changed_by(message):
                alerts = [alert for each in self._watches.values() for alert in each.start_afresh(t)]
        elif topic == "symmetry":
            # A pair has no steps of its own. Its result follows a step of one of its legs.
            runner = self._stepped or watch

        for gauge in watch.by_topic.get(topic, ()):
            value = message.get(gauge.key)
            if value is None or t < gauge.wait_until_s:
                continue
            if gauge.is_gait and (
                t - runner.ran_s > BREAK_S
                or t - runner.running_since_s < gauge.window_s
                or (gauge.is_rhythm and not watch.leads)
                or (gauge.needs_full_window and not message["full"])
            ):
                continue
            if alert := gauge.add(t, value):
                alerts += watch.announce(alert)
        return alerts

    def raised(self, sensor: str) -> list[Message]:
        """The alerts that stand on a sensor, and on the pair that it is part of."""
        watch = self._watch(sensor)
        return watch.standing + watch.pair.standing if watch.pair and watch.pair.standing else watch.standing

    def targets(self, sensor: str) -> dict[str, list[float | None]]:
        return self._watch(sensor).targets()

    def forget(self, sensor: str) -> None:
        if self._watches.pop(sensor, None) is self._stepped:
            self._stepped = None

    def _watch(self, sensor: str) -> Watch:
        if sensor not in self._watches:
            self._watches[sensor] = Watch(sensor, plans_for(self._rules, self._defaults, sensor))
        return self._watches[sensor]

    def _begin_running(self, watch: Watch, t: float) -> list[Message]:
        watch.running_since_s = t
        if t - watch.ran_s < REST_S:
            return []
        return watch.start_afresh(t) + (watch.pair.start_afresh(t) if watch.pair else [])

    def _check_sensor(self, watch: Watch, t: float, link: str) -> list[Message]:
        if len(self._watches) > 1:
            # Going by placement and name, and not by arrival, gives one choice however samples are batched.
            watch.leads = not any(
                other.rank < watch.rank and t - other.ran_s < STALE_S for other in self._watches.values()
            )
        alerts = watch.follow_link(t, link)
        if watch.standing:
            alerts += watch.release_stale(t, link)
        if watch.pair and watch.pair.standing:
            alerts += watch.pair.release_stale(t, link)
        return alerts
