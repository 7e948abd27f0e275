"""The `symmetry` topic, from a sensor on the trunk or from one on each leg."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..kernels.chain import read_axial
from ..kernels.similarity import compare_legs
from ..kernels.spectrum import RATE_HZ
from ..kernels.state import Floats32
from ..sensor_state import SensorState
from ..wire import Message

WINDOW_STRIDES = 16
SIMILARITY_SAMPLES = 4 * RATE_HZ
# How far one leg's sensor may lag behind the other's and still be paired with it.
WAITING_STEPS = 32


class Footstep(NamedTuple):
    step: Message
    axial_g: Floats32 | None = None  # the seconds that led up to its toe-off
    purity_hz: float | None = None

    @classmethod
    def of_leg(cls, step: Message, state: SensorState, purity_hz: float | None) -> "Footstep":
        axial_g = np.empty(SIMILARITY_SAMPLES, np.float32)
        whole = read_axial(state.array, axial_g) == SIMILARITY_SAMPLES
        return cls(step, axial_g if whole else None, purity_hz)


class Symmetry:
    """Pairs each left step with the right step that follows it, by their times and not by their arrival."""

    def __init__(self) -> None:
        self._waiting: dict[str, deque[Footstep]] = {
            s: deque(maxlen=WAITING_STEPS) for s in ("left", "right")
        }
        self._contacts_ms: deque[tuple[float, float]] = deque(maxlen=WINDOW_STRIDES)
        self._impacts_g: deque[tuple[float, float]] = deque(maxlen=WINDOW_STRIDES)
        self._strides_since_clipping = WINDOW_STRIDES
        self._latest: Message | None = None

    def add(self, footstep: Footstep) -> Message | None:
        if footstep.step["side"] is None or footstep.step["stride_ms"] is None:
            return None
        self._waiting[footstep.step["side"]].append(footstep._replace(step=footstep.step.copy()))
        lefts, rights = self._waiting.values()
        while lefts and rights:
            lag_ms = 1e3 * (rights[0].step["t"] - lefts[0].step["t"])
            if lag_ms < 0:
                rights.popleft()
            elif lag_ms >= lefts[0].step["stride_ms"]:
                lefts.popleft()
            else:
                return self._stride(lefts.popleft(), rights.popleft())
        return None

    def _stride(self, left: Footstep, right: Footstep) -> Message:
        one, other, latest = left.step, right.step, self._latest
        if latest and (one["gait"] != latest["gait"] or one["t"] - latest["t"] > 4e-3 * one["stride_ms"]):
            self._contacts_ms.clear()
            self._impacts_g.clear()
        self._latest = one
        self._impacts_g.append((one["peak_g"], other["peak_g"]))
        if one["contact_ms"] and other["contact_ms"]:
            self._contacts_ms.append((one["contact_ms"], other["contact_ms"]))
        self._strides_since_clipping = (
            0 if one["clipped"] or other["clipped"] else self._strides_since_clipping + 1
        )

        correlation = recovery_pct = purity_hz = None
        if left.axial_g is not None and right.axial_g is not None:
            likeness = compare_legs(left.axial_g, right.axial_g, round(one["stride_ms"] * RATE_HZ / 1e3))
            correlation, recovery_pct = (value if value == value else None for value in likeness)
        if left.purity_hz and right.purity_hz:
            purity_hz = round((left.purity_hz + right.purity_hz) / 2, 3)
        return {
            "t": other["t"],
            "known_at": max(one["known_at"], other["known_at"]),
            "contact_balance_pct": _left_share_pct(self._contacts_ms),
            "impact_balance_pct": _left_share_pct(self._impacts_g),
            "correlation": correlation,
            "recovery_score_pct": recovery_pct,
            "purity_hz": purity_hz,
            "strides": len(self._impacts_g),
            "full": len(self._impacts_g) == WINDOW_STRIDES,
            "clipped": self._strides_since_clipping < len(self._impacts_g),
        }


def _left_share_pct(pairs: deque[tuple[float, float]]) -> float | None:
    if not pairs:
        return None
    left, right = map(sum, zip(*pairs, strict=True))
    return round(1e4 * left / (left + right)) / 100 if left + right else None
