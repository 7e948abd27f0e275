"""The trunk's rise and fall, in which each step is one landing.

Up is the mean acceleration. Integrating along it gives vertical velocity, which swings once per step however
much the sensor rings. A landing is a fall that has begun to be undone, and the trunk must rise before the
next.
"""

from ..filters import crossing_fraction
from ..history import GRID_HZ, PERIOD_S, WRAP, History
from ..jit import kernel
from ..state import Vector
from ..vectors import add_scaled, dot, load, norm, row, store
from .traces import Trace

MPS_PER_G = 9.80665 * PERIOD_S  # gained in one sample
GRAVITY_MEMORY_S = 1.5
SCALE_ERROR = 0.1  # how far from 1 g an uncalibrated sensor may read gravity
VELOCITY_MEMORY_S = 0.2  # short, so that an error in gravity cannot build up
SPEED_MEMORY_S = 0.7

SLOWEST_MPS = 0.05  # mean speed is taken to be at least this, so that swaying is no step
# Shares of the mean speed.
RISE_SHARE, FALL_SHARE, REBOUND_SHARE = 0.3, 0.7, 0.5
LONGEST_REBOUND = GRID_HZ // 4

LANDED, RISEN, FALLING = 0, 1, 2


class Bounce:
    samples: int
    gravity_g: Vector
    vertical_g: Trace
    velocity_mps: float
    speed_mps: float  # its recent mean size
    swing_g: float  # recent mean size of vertical acceleration, gravity aside
    phase: int
    rebound_mps: float  # gained since the fall was fastest
    crossing: int  # the last sample before that gain, where acceleration rises through gravity
    crossing_s: float


@kernel
def follow_bounce(state: Bounce, history: History) -> bool:
    """True from when a fall has turned into a landing, until the caller sets the phase to LANDED."""
    now = history.newest
    acc_g, gravity_g = row(history.acc_g, now & WRAP), load(state.gravity_g)
    state.samples += 1
    gain = max(1 / state.samples, PERIOD_S / GRAVITY_MEMORY_S)
    gravity_g = add_scaled(gravity_g, add_scaled(acc_g, gravity_g, -1.0), gain)
    store(state.gravity_g, gravity_g)
    mean_g = norm(gravity_g)
    vertical_g = state.vertical_g[now & WRAP] = dot(acc_g, gravity_g) / mean_g if mean_g > 0 else 0.0

    forgotten_mps = state.velocity_mps * (PERIOD_S / VELOCITY_MEMORY_S)
    state.velocity_mps += (vertical_g - mean_g) * MPS_PER_G - forgotten_mps
    gain = max(gain, PERIOD_S / SPEED_MEMORY_S)
    state.speed_mps += (abs(state.velocity_mps) - state.speed_mps) * gain
    state.swing_g += (abs(vertical_g - mean_g) - state.swing_g) * gain
    speed_mps = max(state.speed_mps, SLOWEST_MPS)
    if state.phase == LANDED and state.velocity_mps > RISE_SHARE * speed_mps:
        state.phase = RISEN
    elif state.phase == RISEN and state.velocity_mps < -FALL_SHARE * speed_mps:
        state.phase, state.rebound_mps = FALLING, 0.0
        state.crossing = now - 1
    if state.phase != FALLING:
        return False

    rest_g = min(max(mean_g, 1 - SCALE_ERROR), 1 + SCALE_ERROR)
    state.rebound_mps += (vertical_g - rest_g) * MPS_PER_G
    if state.rebound_mps <= 0:
        state.rebound_mps, state.crossing = 0.0, now
    elif now == state.crossing + 1:
        fraction = crossing_fraction(state.vertical_g[state.crossing & WRAP] - rest_g, vertical_g - rest_g)
        state.crossing_s = (state.crossing + (fraction if 0 < fraction < 1 else 0.5)) * PERIOD_S
    elif now > state.crossing + LONGEST_REBOUND:
        state.phase = RISEN
        return False
    return state.rebound_mps > REBOUND_SHARE * speed_mps
