"""All the rules on one sensor, or on one pair of leg sensors."""

import math

from ..placements import lead_rank
from ..wire import Message
from .conditions import Conditions
from .gauge import STALE_S, Gauge
from .latch import ABOVE, INSIDE, Latch
from .plan import CLIPPED_FIELD, LINK_FIELD, Plan

_DOWN = ("stalled", "lost", "failed")
_OVER = ("ended", "retired")


class Watch:
    def __init__(self, name: str, plans: list[Plan]) -> None:
        self.name = name
        self._link = next((Latch(plan) for plan in plans if plan.field == LINK_FIELD), None)
        self.gauges = [Gauge(plan) for plan in plans if plan.field != LINK_FIELD]
        self.by_topic: dict[str, list[Gauge]] = {}
        for gauge in self.gauges:
            self.by_topic.setdefault(gauge.topic, []).append(gauge)
        self.conditions = Conditions()
        self.pair: Watch | None = None  # of which this leg is one half
        self.rank = lead_rank(None), name
        self.leads = True  # it speaks for the athlete's rhythm
        self.ran_s = self.running_since_s = -math.inf  # the latest running step, and the first of that bout
        self.standing: list[Message] = []  # replaced and never changed, because messages hold it
        self._targets: dict[str, list[float | None]] = {}
        self._bands: list[list[float | None] | None] = []
        self._said = 0

    def targets(self) -> dict[str, list[float | None]]:
        bands = [gauge.band for gauge in self.gauges]
        if bands != self._bands:
            self._bands = bands
            # A fixed limit comes last, so that it is shown where a field also has a learnt one.
            ordered = sorted(self.gauges, key=lambda gauge: not gauge.plan.drifts)
            self._targets = {
                g.plan.field: g.band for g in ordered if g.band and g.plan.field != CLIPPED_FIELD
            }
        return self._targets

    def follow_link(self, t: float, link: str) -> list[Message]:
        latch = self._link
        if latch is None:
            return []
        if link in _DOWN or (link == "connecting" and latch.trying):
            # A sensor that has failed says no more, so there is nothing to wait for.
            due = latch.is_due(t, ABOVE) or (link == "failed" and not latch.side)
            return self.announce(latch.switch(t, ABOVE, None)) if due else []
        latch.trying = INSIDE
        return self.announce(latch.switch(t, INSIDE, None)) if latch.side else []

    def release_stale(self, t: float, link: str) -> list[Message]:
        """Clear the alerts whose values have stopped coming: the runner walks, or the sensor has gone."""
        over = link in _OVER
        stale = (gauge for gauge in self.gauges if over or t - gauge.latest_s > STALE_S)
        return self.announce(*(gauge.release(t) for gauge in stale))

    def start_afresh(self, t: float) -> list[Message]:
        return self.announce(*(gauge.start_afresh(t) for gauge in self.gauges if gauge.plan.drifts))

    def announce(self, *changes: Message | None) -> list[Message]:
        """Name and number alerts here, since a message from another sensor may have caused them."""
        alerts = [
            {"sensor": self.name, "seq": n} | a for n, a in enumerate(filter(None, changes), self._said)
        ]
        if alerts:
            self._said += len(alerts)
            self.standing = [
                {
                    "rule": latch.plan.name,
                    "severity": latch.plan.severity,
                    "text": latch.text,
                    "t": latch.raised_s,
                    "sensor": self.name,
                }
                for latch in (self._link, *self.gauges)
                if latch and latch.side
            ]
        return alerts
