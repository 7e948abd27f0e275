"""A thinned trace of the latest samples, for drawing."""

from typing import Annotated

from .history import GRID_HZ, WRAP, History
from .jit import kernel
from .state import Floats, Vector
from .vectors import dot, load, norm, row

WAVE_SAMPLES, THINNING = GRID_HZ // 5, 2


class Wave:
    wanted: bool
    on_the_second: bool
    trace_g: Annotated[Floats, (WAVE_SAMPLES // THINNING,)]


@kernel
def draw_wave(state: Wave, history: History, vertical: Vector) -> None:
    """Along the vertical, or in the first second, before that is known, the resultant."""
    up = load(vertical)
    for point in range(len(state.trace_g)):
        acc_g = row(history.acc_g, (history.newest - WAVE_SAMPLES + point * THINNING) & WRAP)
        state.trace_g[point] = round(dot(acc_g, up) if norm(up) > 0 else norm(acc_g), 3)
    state.on_the_second = history.newest % GRID_HZ == 0
