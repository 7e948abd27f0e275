"""The rules in force for one athlete: the ready-made ones and the user's, with every blank filled in."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..settings.rules import Rule, Severity
from .traits import cues, timing

LINK_FIELD, PLACEMENT_FIELD, CLIPPED_FIELD = "status.link", "status.placement", "step.clipped"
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
    own_pct: float | None = None
    baseline: Literal["first", "moving", "balance"] = "first"  # see baselines.py
    one_cue: bool = False  # while it stands on one of an athlete's sensors, the others keep quiet

    @property
    def drifts(self) -> bool:
        return self.rise_pct is not None or self.fall_pct is not None

    def cue(self, too_high: bool) -> str:
        return self.text or cues(self.field)[too_high]


def _form(name: str, field: str, hold_s: float, cool_down_s: float = 120, **keys: Any) -> Plan:
    """A ready-made rule on the runner's form."""
    return Plan(name, field, hold_s, cool_down_s=cool_down_s, one_cue=True, **keys)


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
        Plan(
            "placement-doubt",
            PLACEMENT_FIELD,
            0,
            cool_down_s=60,
            text="It moves like a sensor on the PLACE: check its placement",
        ),
        _form("impact-rising", "step.peak_g", 14, rise_pct=15, baseline="moving"),
        _form("contact-lengthening", "step.contact_ms", 16, rise_pct=8, baseline="moving"),
        # Until the runner's own balance is known: one foot is down 5 % longer than the other.
        _form("imbalance", "symmetry.contact_balance_pct", 8, low=48.7, high=51.3, baseline="balance"),
        _form("purity-worsening", "spectrum.purity_hz", 60, rise_pct=12, cool_down_s=600, severity="info"),
        _form("complexity-falling", "complexity.alpha", 60, fall_pct=25, cool_down_s=600, severity="info"),
    )
}
# In a pocket or a hand a sensor shifts by itself, which moves its peaks, and its purity more than any runner does.
_READY_MADE_IF_LOOSE = {name: plan for name, plan in _READY_MADE.items() if name != "purity-worsening"} | {
    "impact-rising": replace(_READY_MADE["impact-rising"], rise_pct=18, hold_s=20)
}


def plans_for(rules: Iterable[Rule], defaults: bool, sensor: str, loose: bool = False) -> list[Plan]:
    """The rules that apply to one sensor. Each replaces or adjusts an earlier one of its name."""
    plans = dict(_READY_MADE_IF_LOOSE if loose else _READY_MADE) if defaults else {}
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
    if rule.has_limits:
        # Limits of the user's own mean what they would in a rule of the user's own.
        given = dict.fromkeys((*_LIMITS, "own_pct")) | {"baseline": "first", "one_cue": False} | given
    return replace(plan, **given)


def _joined(earlier: Plan | None, later: Plan) -> Plan:
    """`later`, which keeps the earlier rule's limit where they are opposite ends of one band."""
    if (
        earlier is None
        or later.own_pct is not None
        or earlier.field != later.field
        or earlier.drifts != later.drifts
    ):
        return later
    kept = {name: limit for name in _LIMITS if (limit := getattr(earlier, name)) is not None}
    if any(getattr(later, name) is not None for name in kept):
        return later
    both = replace(later, **kept)
    return later if both.low is not None and both.high is not None and both.low >= both.high else both
