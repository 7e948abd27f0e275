"""The squad of `sim://?scenario=demo`: each placement, and a few things for a coach to notice."""

import math
from dataclasses import replace

from stream_engine.adapter import Source
from stream_engine.settings.rules import Rule

START_S = 300  # where `stridestream demo` joins the run
BODY_MASS_INDEX = 22.0  # gives each runner a height
REPEAT_S, REPEATS = 240, 30


def _spells(usual: float, changed: float, after_s: int, length_s: int) -> str:
    """An option's text for a change that comes `after_s` into the demo, passes, and comes again."""
    starts_s = (START_S + after_s + lap * REPEAT_S for lap in range(REPEATS))
    return ",".join([str(usual), *(f"{changed}@{t},{usual}@{t + length_s}" for t in starts_s)])


# Each runner's mass in kg, and options.
_SQUAD = [
    (68, {"sensors": "lower-back,foot-left,foot-right", "speed": "12", "cadence": "172"}),
    (74, {"sensors": "shank-left,shank-right", "speed": "13", "impact": _spells(0, 25, -10, 60)}),
    (59, {"sensors": "lower-back", "speed": "10.5", "asymmetry": _spells(0, 10, 5, 70), "alpha": "0.8"}),
    (81, {"sensors": "shank-right", "speed": "11", "cadence": _spells(170, 157, 50, 45)}),
    (63, {"sensors": "lower-back,foot-right", "speed": "16", "strike": "-5", "pronation": "7"}),
    (70, {"sensors": "lower-back,chest", "speed": "9", "fatigue": "20", "alpha": "0.68"}),
]
_CADENCE_TARGET = Rule(field="cadence", low=165, high=180)  # for the runners who are given a cadence


def demo_squad(source: Source) -> list[Source]:
    """One source for each runner. The user's own options hold for them all."""
    squad = []
    for number, (mass_kg, options) in enumerate(_SQUAD, 1):
        athlete = source.athlete.changed(
            name=f"Simulated {number}",
            mass_kg=source.athlete.mass_kg or mass_kg,
            height_m=source.athlete.height_m or round(math.sqrt(mass_kg / BODY_MASS_INDEX), 2),
            alerts=(_CADENCE_TARGET,) * ("cadence" in options) + source.athlete.alerts,
        )
        squad.append(replace(source, athlete=athlete, options={"beats": "1", **options, **source.options}))
    return squad
