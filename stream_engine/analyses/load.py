"""The `load` topic: totals since the sensor joined, with short gaps made up for at the surrounding rate."""

from ..kernels.views import Fields, SensorState
from ..wire import Message, blank

KCAL_PER_LITRE_OF_OXYGEN = 5.0

_KEYS = {
    None: ("steps", "impulse_ns", "impact_g"),
    "left": ("steps_left", "impulse_left_ns", "impact_left_g"),
    "right": ("steps_right", "impulse_right_ns", "impact_right_g"),
}
_OTHER_SIDE = {"left": "right", "right": "left"}
_OXYGEN = ("oxygen_ml_kg", "oxygen_l", "energy_kcal")
_GAPS = ("steps_inferred", "unmeasured_s")
_BLANK = blank(
    "load", *_KEYS[None], *_KEYS["left"], *_KEYS["right"], "clipped_steps", "distance_m", *_OXYGEN, *_GAPS
)
_UNSEEN = Fields("timing.on_trunk", "hidden.unseen")
_ELAPSED, _UNMEASURED = Fields("bouts.elapsed_s"), Fields("bouts.unmeasured_s")


class Total:
    """The sum of some amount that each step has."""

    __slots__ = ("_latest", "sum")

    def __init__(self) -> None:
        self.sum = self._latest = 0.0

    def add(self, amount: float | None, unseen: int, beside_gap: bool) -> None:
        """Add one step's amount. The latest known stands in for `unseen` more, and for one that a gap hid."""
        if amount is not None:
            self._latest = amount
        self.sum += self._latest * (unseen + (amount is not None or beside_gap))


class Tally:
    __slots__ = ("impact_g", "impulse_ns", "steps")

    def __init__(self) -> None:
        self.steps, self.impulse_ns, self.impact_g = 0, Total(), Total()

    def add(self, step: Message, unseen: int, beside_gap: bool) -> None:
        self.steps += 1 + unseen
        self.impulse_ns.add(step["impulse_ns"], unseen, beside_gap)
        self.impact_g.add(step["peak_g"], unseen, beside_gap)

    def add_unseen(self, count: int) -> None:
        self.steps += count
        self.impulse_ns.add(None, count, False)
        self.impact_g.add(None, count, False)


class LoadTopic:
    """A total is None until something has been added to it: a leg sensor never sees the other side."""

    def __init__(self, state: SensorState, mass_kg: float | None) -> None:
        self._state, self._mass_kg = state, mass_kg
        self._oxygen_ml_kg: float | None = None
        self._clipped_steps = self._inferred_steps = 0
        self._tallies = {side: Tally() for side in _KEYS}
        # A walking step cannot stand in for a running one.
        self._distances_m = {"walking": Total(), "running": Total()}

    def add_step(self, step: Message) -> None:
        both_feet, unseen, beside_gap = _UNSEEN.values(self._state.buffer)
        self._clipped_steps += step["clipped"]
        self._inferred_steps += unseen
        self._tallies[None].add(step, unseen, beside_gap)
        stride_m = step["stride_length_m"]
        step_m = stride_m / 2 if stride_m and both_feet else stride_m
        self._distances_m[step["gait"]].add(step_m, unseen, beside_gap or step["stride_ms"] is not None)
        if side := step["side"]:
            own = unseen // 2 if both_feet else unseen
            self._tallies[side].add(step, own, beside_gap)
            if unseen > own:
                self._tallies[_OTHER_SIDE[side]].add_unseen(unseen - own)

    def add_effort(self, effort: Message) -> None:
        """Count the second that this `effort` closes, and any short gap in it."""
        if effort["vo2_ml_kg_min"] is not None:
            (elapsed_s,) = _ELAPSED.values(self._state.buffer)
            self._oxygen_ml_kg = (self._oxygen_ml_kg or 0.0) + effort["vo2_ml_kg_min"] / 60 * elapsed_s

    def result(self) -> Message:
        load = _BLANK.copy()
        load["steps"], load["clipped_steps"] = 0, self._clipped_steps
        (unmeasured_s,) = _UNMEASURED.values(self._state.buffer)
        load["steps_inferred"], load["unmeasured_s"] = self._inferred_steps, round(10 * unmeasured_s) / 10
        for tally, (steps, impulse, impact) in zip(self._tallies.values(), _KEYS.values()):  # noqa: B905
            if tally.steps:
                load[steps], load[impact] = tally.steps, round(1e3 * tally.impact_g.sum) / 1e3
                load[impulse] = round(100 * tally.impulse_ns.sum) / 100 or None
        distance_m = self._distances_m["walking"].sum + self._distances_m["running"].sum
        load["distance_m"] = round(10 * distance_m) / 10 or None
        if self._oxygen_ml_kg is not None:
            load["oxygen_ml_kg"] = round(100 * self._oxygen_ml_kg) / 100
            if self._mass_kg:
                oxygen_l = self._oxygen_ml_kg * self._mass_kg / 1e3
                load["oxygen_l"] = round(1e3 * oxygen_l) / 1e3
                load["energy_kcal"] = round(100 * KCAL_PER_LITRE_OF_OXYGEN * oxygen_l) / 100
        return load
