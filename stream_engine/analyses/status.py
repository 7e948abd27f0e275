"""The `status` topic: what a sensor has delivered, and what cannot be measured and why."""

import functools
from typing import NamedTuple

from ..block import LOWEST_RATE_HZ
from ..kernels.complexity import PROVISIONAL_STRIDES
from ..kernels.views import Fields, SensorState
from ..placements import TRUNK
from ..settings import Athlete, Sensor
from ..wire import NO_GAIT, LinkState, Message, blank

NO_STEPS_AFTER_S = 3.0

_COUNTS = Fields("signal.rate_hz", "signal.has_gyro", "screen.counts", "ring.dropped")
_FAULTS = Fields("signal.too_slow", "axes.gravity_missing", "axes.gravity_too_large")


class Setup(NamedTuple):
    placement: str | None
    has_mass: bool
    has_vo2_line: bool


class StatusTopic:
    def __init__(self, athlete: Athlete, sensor: Sensor, simulated: bool) -> None:
        has_line = sensor.vo2_line is not None or sensor.placement == "lower-back"
        self._setup = Setup(sensor.placement, athlete.mass_kg is not None, has_line)
        self._step_gaps = (sensor.side is None, False, False)
        self._step_s = float("-inf")
        self._missing: dict[str, str] = {}
        self.fields: Message = blank("status") | {
            "link": "streaming",
            "reason": None,
            "placement": sensor.placement,
            "side": sensor.side,
            "simulated": simulated,
            **dict.fromkeys(_COUNTS.names),
            **dict.fromkeys(("lost", "rejected", "rejected_reason", "batch_delay_ms", "latency_ms")),
            **dict.fromkeys(("missing", "alerts", "targets")),
        }

    def note_link(self, link: LinkState, reason: str | None) -> None:
        self.fields.update(link=link, reason=reason)

    def note_step(self, step: Message) -> None:
        self._step_s = step["t"]
        self._step_gaps = step["side"] is None, step["contact_ms"] is None, step["toe_off_modelled"]

    def measure(self, state: SensorState, time_s: float, has_rhythm: bool, has_alpha: bool) -> None:
        fields = self.fields
        fields.update(zip(_COUNTS.names, _COUNTS.values(state.buffer)))  # noqa: B905
        if not fields["rate_hz"] > 0:
            fields["rate_hz"] = None
        stepping = time_s - self._step_s < NO_STEPS_AFTER_S
        faults = _FAULTS.values(state.buffer)
        self._missing = _missing(
            self._setup, *faults, fields["has_gyro"], stepping, *self._step_gaps, has_rhythm, has_alpha
        )

    def result(self) -> Message:
        status = self.fields.copy()
        status["missing"] = self._missing.copy()
        return status


@functools.cache
def _missing(
    setup: Setup,
    too_slow: bool,
    no_gravity: bool,
    too_much_gravity: bool,
    has_gyro: bool,
    stepping: bool,
    no_side: bool,
    no_toe_off: bool,
    modelled: bool,
    has_rhythm: bool,
    has_alpha: bool,
) -> dict[str, str]:
    missing: dict[str, str] = {}

    def explain(applies: bool, reason: str, *fields: str) -> None:
        if applies:
            missing.update({field: reason for field in fields if field not in missing})

    on_trunk, on_foot = setup.placement in TRUNK, setup.placement == "foot"
    explain(too_slow, f"the sample rate is below {LOWEST_RATE_HZ} Hz", "step")
    explain(no_gravity, "gravity has been removed from the signal", "step", "vo2_ml_kg_min")
    explain(too_much_gravity, "gravity reads far above 1: acceleration must be in g", "step", "vo2_ml_kg_min")
    explain(not stepping, NO_GAIT, "step")
    explain(no_side and not on_trunk, "no side was given", "side")
    explain(no_side and not has_gyro, "needs a gyroscope", "side")
    explain(no_side, "not clear from the signal yet", "side")
    explain(modelled, "toe-off is modelled, and cannot show a difference", "contact_balance_pct")
    explain(no_toe_off, "toe-off cannot be seen", "contact_ms")
    explain(not (on_foot and has_gyro), "needs a foot sensor with a gyroscope", "strike", "pronation")
    explain(no_side, "no side was given", "pronation")
    explain(not setup.has_mass, "no body mass was given", "impulse_ns")
    explain(
        not setup.has_vo2_line, "needs the lower back, or a personal line", "vo2_ml_kg_min", "energy_kcal"
    )
    explain(not setup.has_mass, "no body mass was given", "energy_kcal")
    explain(not has_rhythm, "no steady rhythm", "fundamental_hz", "purity_hz")
    explain(not has_alpha, f"needs {PROVISIONAL_STRIDES} steady running strides in a row", "alpha")
    return missing
