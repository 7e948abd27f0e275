"""Catching a mistyped name in a rule, which would otherwise do nothing and say nothing."""

from collections.abc import Collection, Sequence

from ..base.validation import suggest
from ..errors import StridestreamError
from ..settings.rules import READY_MADE, Rule


def check_spelling(
    rules: Sequence[Rule], earlier: Sequence[Rule], sensors: Collection[str] | None, origin: str
) -> None:
    """`sensors` is None where any name may join. `origin` names the list of rules."""
    names = dict.fromkeys([*READY_MADE, *(rule.label for rule in earlier)])
    for number, rule in enumerate(rules, 1):
        if rule.field is None and rule.label not in names:
            fix = suggest(rule.label, names)
            raise StridestreamError(f"{origin}[{number}].name: no earlier rule is {rule.label!r}: {fix}")
        if rule.sensor and sensors is not None and rule.sensor not in sensors:
            fix = suggest(rule.sensor, sorted(sensors))
            raise StridestreamError(f"{origin}[{number}].sensor: no sensor is {rule.sensor!r}: {fix}")
        names[rule.label] = None
