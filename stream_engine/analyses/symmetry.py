"""The `symmetry` topic, from a sensor on the trunk or from one on each leg."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..kernels.bouts import LONGEST_BREAK_S
from ..kernels.chain import read_axial
from ..kernels.similarity import compare_legs
from ..kernels.spectrum import RATE_HZ
from ..kernels.state import Floats32
from ..kernels.views import SensorState
from ..wire import Message, blank

WINDOW_STRIDES = 16
SIMILARITY_SAMPLES = 4 * RATE_HZ
# How far one leg's sensor may lag behind the other's and still be paired with it.
WAITING_STEPS = 128

_MEASURES = ("contact_balance_pct", "impact_balance_pct", "correlation", "recovery_score_pct", "purity_hz")
_BLANK = blank("symmetry", *_MEASURES, "strides", "full", "clipped")


@dataclass(slots=True)
class Footstep:
    step: Message  # a copy, since the message itself belongs to whoever received it
    axial_g: Floats32 | None = None  # the seconds that led up to its toe-off
    purity_hz: float | None = None
    stride_ms: float = 0.0

    @classmethod
    def of_leg(cls, step: Message, state: SensorState, purity_hz: float | None) -> "Footstep":
        axial_g = np.empty(SIMILARITY_SAMPLES, np.float32)
        whole = read_axial(state.array, axial_g) == SIMILARITY_SAMPLES
        return cls(step, axial_g if whole else None, purity_hz)


class Balance:
    """The left's share of one quantity over the last strides. In whole thousandths, its sums cannot drift."""

    def __init__(self) -> None:
        self._strides: deque[tuple[float, float]] = deque([(0.0, 0.0)] * WINDOW_STRIDES)
        self._left = self._right = 0.0

    def after(self, left: float, right: float) -> float:
        left, right = (1e3 * left + 0.5) // 1, (1e3 * right + 0.5) // 1  # quicker than `round`
        old_left, old_right = self._strides.popleft()
        self._strides.append((left, right))
        self._left += left - old_left
        self._right += right - old_right
        return (1e4 * self._left / (self._left + self._right) + 0.5) // 1 / 100


class GaitBalances:
    """The window of one gait, which waits through gaps, stops and spells of the other gait."""

    def __init__(self, t: float) -> None:
        self.contact, self.impact = Balance(), Balance()
        self.strides, self.strides_since_clipping = 0, WINDOW_STRIDES
        self.latest_s = t


class SymmetryTopic:
    """Pairs each left step with the right step that follows it, by their times and not by their arrival."""

    def __init__(self) -> None:
        self._lefts: deque[Footstep] = deque(maxlen=WAITING_STEPS)
        self._rights: deque[Footstep] = deque(maxlen=WAITING_STEPS)
        self._strides_ms: dict[str | None, float | None] = {}  # the latest of each side
        self._windows: dict[str, GaitBalances] = {}

    def add(self, footstep: Footstep) -> Message | None:
        step, lefts, rights = footstep.step, self._lefts, self._rights
        side = step["side"]
        # Where a gap hid the start of this stride, the one before serves for pairing.
        stride_ms = self._strides_ms[side] = step["stride_ms"] or self._strides_ms.get(side)
        if side is None or stride_ms is None or not step["peak_g"]:
            return None
        footstep.stride_ms = stride_ms
        (lefts if side == "left" else rights).append(footstep)
        while lefts and rights:
            lag_ms = 1e3 * (rights[0].step["t"] - lefts[0].step["t"])
            if lag_ms < 0:
                rights.popleft()
            elif lag_ms >= lefts[0].stride_ms:
                lefts.popleft()
            else:
                return self._stride(lefts.popleft(), rights.popleft())
        return None

    def _stride(self, left: Footstep, right: Footstep) -> Message:
        one, other = left.step, right.step
        window = self._windows.get(one["gait"])
        if window is None or one["t"] - window.latest_s > LONGEST_BREAK_S:
            window = self._windows[one["gait"]] = GaitBalances(one["t"])
        window.latest_s = one["t"]
        window.strides_since_clipping = (
            0 if one["clipped"] or other["clipped"] else window.strides_since_clipping + 1
        )

        stride = _BLANK.copy()
        stride["t"], stride["known_at"] = other["t"], max(one["known_at"], other["known_at"])
        stride["impact_balance_pct"] = window.impact.after(one["peak_g"], other["peak_g"])
        # A modelled contact time follows from the stride, which the two legs share, and so shows no difference.
        if (
            one["contact_ms"]
            and other["contact_ms"]
            and not (one["toe_off_modelled"] or other["toe_off_modelled"])
        ):
            stride["contact_balance_pct"] = window.contact.after(one["contact_ms"], other["contact_ms"])
        if left.axial_g is not None and right.axial_g is not None:
            likeness = compare_legs(left.axial_g, right.axial_g, round(left.stride_ms * RATE_HZ / 1e3))
            stride["correlation"], stride["recovery_score_pct"] = (
                value if value == value else None for value in likeness
            )
        if left.purity_hz and right.purity_hz:
            stride["purity_hz"] = round((left.purity_hz + right.purity_hz) / 2, 3)
        stride["strides"] = window.strides = strides = min(window.strides + 1, WINDOW_STRIDES)
        stride["full"], stride["clipped"] = strides == WINDOW_STRIDES, window.strides_since_clipping < strides
        return stride
