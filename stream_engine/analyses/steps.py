"""The `contact` and `step` topics."""

import numpy as np

from ..block import STANDARD_GRAVITY_MPS2
from ..kernels.contacts import detectors
from ..kernels.contacts.footfall import LEFT, RIGHT, UNKNOWN_SIDE
from ..kernels.dynamics.speed import SOURCE_NAMES
from ..kernels.stance import LEAD_SAMPLES as STANCE_LEAD_SAMPLES
from ..kernels.state import Floats
from ..kernels.views import Fields, SensorState
from ..placements import PLACEMENTS, withheld
from ..settings import Athlete, Sensor
from ..wire import Message, blank
from .force_model import LEAD_SAMPLES, ForcePredictor

# Altman and Davis 2012 for strike, and Young 2022 for the upper limit of pronation.
HEEL_ABOVE_DEG, FORE_BELOW_DEG = 8.0, -1.6
SLIGHT_FROM_DEG, PRONATED_FROM_DEG = 2.5, 5.0

_SIDES = {LEFT: "left", UNKNOWN_SIDE: None, RIGHT: "right"}
DETECTORS = {
    "shank": detectors.SHANK,
    "foot": detectors.FOOT,
    "trunk": detectors.TRUNK,
    "anywhere": detectors.ANYWHERE,
    "jones": detectors.JONES,
    "young": detectors.YOUNG,
}
_FOOTFALL = Fields("footfall.side", "footfall.running")
_STEP = Fields("timing.result", "stance.result", "dynamics.result")
_FORCE = ("force_model", "impulse_ns", "impulse_shared", "loading_rate_bw_s", "force_bw")
_BLANK_STEP = blank("step", *_STEP.names, "side", "gait", "strike", "pronation", *_FORCE)
_BLANK_CONTACT = blank("contact", "side")


class StepTopics:
    def __init__(self, state: SensorState, athlete: Athlete, sensor: Sensor) -> None:
        self._state = state
        self._mass_kg = athlete.mass_kg
        self._force = ForcePredictor(sensor.force_model) if sensor.force_model else None
        self._other_contact_ms: float | None = None  # of the step before, where that is the other foot's
        chain, place = state.chain, PLACEMENTS[str(sensor.placement)]
        self._sees_both_stances = place.steps_per_stride == 2 and "step.contact_ms" in place.fills
        barred = [name for name in withheld(str(sensor.placement)) if name.startswith("step.")]
        self._withheld = dict.fromkeys(name.removeprefix("step.") for name in barred)
        chain.detectors.chosen = DETECTORS[place.detector if sensor.method == "default" else sensor.method]
        chain.timing.on_trunk = chain.axes.on_trunk = place.steps_per_stride == 2
        chain.detectors.trunk.on_chest = sensor.placement == "chest"
        if place.steps_per_stride == 1:
            chain.footfall.side = {name: code for code, name in _SIDES.items()}[sensor.side]
        chain.footfall.strike_angle_deg = chain.footfall.pronation_deg = np.nan

    def contact(self) -> Message:
        side, _ = _FOOTFALL.values(self._state.buffer)
        contact = _BLANK_CONTACT.copy()
        contact["side"] = _SIDES[side]
        return contact

    def step(self) -> Message:
        side, running = _FOOTFALL.values(self._state.buffer)
        step = _STEP.filled(_BLANK_STEP, self._state)
        step["side"], step["gait"] = _SIDES[side], "running" if running else "walking"
        step["strike"] = _strike(step["strike_angle_deg"])
        step["pronation"] = _pronation(step["pronation_deg"])
        step["speed_source"] = SOURCE_NAMES[step["speed_source"]]
        step["force_model"] = "half-sine" if step["peak_force_bw"] else None
        self._add_impulse(step)
        if self._force and step["contact_ms"]:
            step.update(self._force.predict(step, self.axial_g(), self._mass_kg))
        step.update(self._withheld)
        return step

    def _add_impulse(self, step: Message) -> None:
        """In steady motion a stride carries the body's weight for the whole of its time.

        The two stances border on the same two flights, so their impulses differ by weight times their
        difference in contact time. Where that is not known, each gets half.
        """
        seen = self._sees_both_stances and step["side"] and not step["toe_off_modelled"]
        own_ms, other_ms = step["contact_ms"] if seen else None, self._other_contact_ms
        self._other_contact_ms = own_ms
        step["impulse_shared"] = not (own_ms and other_ms)
        if self._mass_kg and step["stride_ms"]:
            twice_ms = step["stride_ms"] + (own_ms - other_ms if own_ms and other_ms else 0)
            step["impulse_ns"] = round(self._mass_kg * STANDARD_GRAVITY_MPS2 * twice_ms / 20) / 100

    def axial_g(self) -> Floats:
        """The latest stance, as force models take it."""
        stance = self._state.chain.stance
        return stance.axial_g[STANCE_LEAD_SAMPLES - LEAD_SAMPLES : stance.samples].copy()


def _strike(angle_deg: float | None) -> str | None:
    if angle_deg is None:
        return None
    return "heel" if angle_deg > HEEL_ABOVE_DEG else "fore" if angle_deg < FORE_BELOW_DEG else "mid"


def _pronation(angle_deg: float | None) -> str | None:
    if angle_deg is None:
        return None
    if angle_deg >= PRONATED_FROM_DEG:
        return "pronated"
    return "slight" if angle_deg >= SLIGHT_FROM_DEG else "neutral"
