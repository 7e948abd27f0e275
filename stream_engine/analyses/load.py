"""The `load` topic: totals since the sensor joined."""

from ..wire import Message

KCAL_PER_LITRE_OF_OXYGEN = 5.0

_KEYS = {
    None: [("steps", "impulse_ns", "impact_g")],
    "left": [("steps", "impulse_ns", "impact_g"), ("steps_left", "impulse_left_ns", "impact_left_g")],
    "right": [("steps", "impulse_ns", "impact_g"), ("steps_right", "impulse_right_ns", "impact_right_g")],
}


class Load:
    """A total is None until something has been added to it: a leg sensor never sees the other side."""

    def __init__(self, mass_kg: float | None) -> None:
        self._mass_kg = mass_kg
        self._oxygen_ml_kg = 0.0
        self._totals: Message = dict.fromkeys(key for keys in _KEYS["left"] + _KEYS["right"] for key in keys)
        self._totals.update(steps=0, clipped_steps=0, oxygen_ml_kg=None, oxygen_l=None, energy_kcal=None)

    def add_step(self, step: Message) -> None:
        totals = self._totals
        totals["clipped_steps"] += step["clipped"]
        for steps, impulse, impact in _KEYS[step["side"]]:
            totals[steps] = (totals[steps] or 0) + 1
            totals[impact] = round(1e3 * ((totals[impact] or 0) + step["peak_g"])) / 1e3
            if step["impulse_ns"] is not None:
                totals[impulse] = round(100 * ((totals[impulse] or 0) + step["impulse_ns"])) / 100

    def add_effort(self, effort: Message) -> None:
        """Count the second that this `effort` closes."""
        if effort["vo2_ml_kg_min"] is None:
            return
        self._oxygen_ml_kg += effort["vo2_ml_kg_min"] / 60 * min(effort["window_s"], 1)
        self._totals["oxygen_ml_kg"] = round(100 * self._oxygen_ml_kg) / 100
        if self._mass_kg:
            oxygen_l = self._oxygen_ml_kg * self._mass_kg / 1e3
            self._totals["oxygen_l"] = round(1e3 * oxygen_l) / 1e3
            self._totals["energy_kcal"] = round(100 * KCAL_PER_LITRE_OF_OXYGEN * oxygen_l) / 100

    def result(self) -> Message:
        return self._totals
