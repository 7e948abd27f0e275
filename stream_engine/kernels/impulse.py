"""Each stance's vertical impulse, from timing alone.

In steady motion a stride carries the body's weight for the whole of its time. The two stances border on the same two
flights, so their impulses differ by weight times their difference in contact time. Where that is not known, each
gets half.
"""

import math

from ..block import STANDARD_GRAVITY_MPS2
from .contacts.footfall import UNKNOWN_SIDE
from .jit import kernel
from .strides import StrideResult


class ImpulseResult:
    impulse_ns: float
    impulse_shared: bool


class Impulse:
    sees_both_stances: bool
    other_contact_ms: float  # of the step before, where that is the other foot's, or NaN
    result: ImpulseResult


@kernel
def measure_impulse(state: Impulse, timing: StrideResult, side: int, mass_kg: float) -> None:
    seen = state.sees_both_stances and side != UNKNOWN_SIDE and not timing.toe_off_modelled
    own_ms = timing.contact_ms if seen else math.nan
    longer_ms, state.other_contact_ms = own_ms - state.other_contact_ms, own_ms
    result = state.result
    result.impulse_shared = math.isnan(longer_ms)
    twice_ms = timing.stride_ms + (0.0 if result.impulse_shared else longer_ms)
    hundredths = mass_kg * STANDARD_GRAVITY_MPS2 * twice_ms / 20
    result.impulse_ns = math.nan if math.isnan(hundredths) else round(hundredths) / 100
