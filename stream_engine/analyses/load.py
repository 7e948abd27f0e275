"""The `load` topic: totals since the sensor joined."""

from dataclasses import dataclass

from ..wire import Message, blank

KCAL_PER_LITRE_OF_OXYGEN = 5.0

_KEYS = {
    None: ("steps", "impulse_ns", "impact_g"),
    "left": ("steps_left", "impulse_left_ns", "impact_left_g"),
    "right": ("steps_right", "impulse_right_ns", "impact_right_g"),
}
_OXYGEN = ("oxygen_ml_kg", "oxygen_l", "energy_kcal")
_BLANK = blank("load", *_KEYS[None], *_KEYS["left"], *_KEYS["right"], "clipped_steps", *_OXYGEN)


@dataclass(slots=True)
class Tally:
    steps: int = 0
    impulse_ns: float = 0.0
    impact_g: float = 0.0


class LoadTopic:
    """A total is None until something has been added to it: a leg sensor never sees the other side."""

    def __init__(self, mass_kg: float | None) -> None:
        self._mass_kg = mass_kg
        self._oxygen_ml_kg: float | None = None
        self._clipped_steps = 0
        both, left, right = self._tallies = Tally(), Tally(), Tally()
        self._by_side = {None: (both,), "left": (both, left), "right": (both, right)}

    def add_step(self, step: Message) -> None:
        self._clipped_steps += step["clipped"]
        for tally in self._by_side[step["side"]]:
            tally.steps += 1
            tally.impact_g += step["peak_g"]
            tally.impulse_ns += step["impulse_ns"] or 0.0

    def add_effort(self, effort: Message) -> None:
        """Count the second that this `effort` closes."""
        if effort["vo2_ml_kg_min"] is not None:
            second_ml_kg = effort["vo2_ml_kg_min"] / 60 * min(effort["window_s"], 1)
            self._oxygen_ml_kg = (self._oxygen_ml_kg or 0.0) + second_ml_kg

    def result(self) -> Message:
        load = _BLANK.copy()
        load["steps"], load["clipped_steps"] = 0, self._clipped_steps
        for tally, (steps, impulse, impact) in zip(self._tallies, _KEYS.values()):  # noqa: B905
            if tally.steps:
                load[steps], load[impact] = tally.steps, round(1e3 * tally.impact_g) / 1e3
                load[impulse] = round(100 * tally.impulse_ns) / 100 or None
        if self._oxygen_ml_kg is not None:
            load["oxygen_ml_kg"] = round(100 * self._oxygen_ml_kg) / 100
            if self._mass_kg:
                oxygen_l = self._oxygen_ml_kg * self._mass_kg / 1e3
                load["oxygen_l"] = round(1e3 * oxygen_l) / 1e3
                load["energy_kcal"] = round(100 * KCAL_PER_LITRE_OF_OXYGEN * oxygen_l) / 100
        return load
