"""The rules in force for one athlete: the ready-made ones and the user's, with every blank filled in."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..settings.rules import Rule, Severity
from .traits import cues, timing

LINK_FIELD, CLIPPED_FIELD = "status.link", "step.clipped"
_LIMITS = ("low", "high", "rise_pct", "fall_pct")


@dataclass(frozen=True, slots=True)
class Plan:
    """A `Rule` that is complete."""

    name: str
    field: str
    hold_s: float
    low: float | None = None
    high: float | None = None
    rise_pct: float | None = None
    fall_pct: float | None = None
    hysteresis: float | None = None  # none: it follows from the limits
    cool_down_s: float = 30.0
    severity: Severity = "warning"
    text: str | None = None
    sensor: str | None = None

    @property
    def drifts(self) -> bool:
        return self.rise_pct is not None or self.fall_pct is not None

    def cue(self, too_high: bool) -> str:
        return self.text or cues(self.field)[too_high]


_READY_MADE = {
    plan.name: plan
    for plan in (
        Plan("sensor-lost", LINK_FIELD, 2, cool_down_s=5, severity="critical", text="Sensor lost: check it"),
        Plan(
            "clipping",
            CLIPPED_FIELD,
            5,
            high=0.25,  # the share of recent steps
            hysteresis=0.2,
            cool_down_s=300,
            severity="info",
            text="The sensor is at its limit: impacts read low",
        ),
        Plan("impact-rising", "step.peak_g", 10, rise_pct=12, cool_down_s=60),
        Plan("contact-lengthening", "step.contact_ms", 20, rise_pct=8, cool_down_s=60),
        # One foot is down 3 % longer than the other.
        Plan("imbalance", "symmetry.contact_balance_pct", 8, low=49.25, high=50.75, cool_down_s=60),
        Plan("purity-worsening", "spectrum.purity_hz", 60, rise_pct=10, cool_down_s=120, severity="info"),
        Plan("complexity-falling", "complexity.alpha", 60, fall_pct=25, cool_down_s=300, severity="info"),
    )
}


def plans_for(rules: Iterable[Rule], defaults: bool, sensor: str) -> list[Plan]:
    """The rules that apply to one sensor. Each replaces or adjusts an earlier one of its name."""
    plans = dict(_READY_MADE) if defaults else {}
    for rule in rules:
        if rule.sensor not in (None, sensor):
            continue
        if not rule.enabled:
            plans.pop(rule.label, None)
        elif rule.field is None:
            plans[rule.label] = _adjusted(plans.get(rule.label) or _READY_MADE[rule.label], rule)
        else:
            blank = Plan(rule.label, rule.field, timing(rule.field.partition(".")[0]).hold_s)
            plans[rule.label] = _joined(plans.get(rule.label), _adjusted(blank, rule))
    return list(plans.values())


def _adjusted(plan: Plan, rule: Rule) -> Plan:
    given = rule.model_dump(exclude={"name", "field", "enabled"}, exclude_none=True)
    if rule.bounded or rule.drifts:
        plan = replace(plan, low=None, high=None, rise_pct=None, fall_pct=None)
    return replace(plan, **given)


def _joined(earlier: Plan | None, later: Plan) -> Plan:
    """`later`, which keeps the earlier rule's limit where they are opposite ends of one band."""
    if earlier is None or earlier.field != later.field or earlier.drifts != later.drifts:
        return later
    kept = {name: limit for name in _LIMITS if (limit := getattr(earlier, name)) is not None}
    if any(getattr(later, name) is not None for name in kept):
        return later
    both = replace(later, **kept)
    return later if both.low is not None and both.high is not None and both.low >= both.high else both
