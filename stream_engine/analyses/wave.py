"""The `wave` topic: a thinned trace and a spectrum, for drawing."""

from ..kernels.history import GRID_HZ
from ..kernels.peaks import BINS_PER_HZ
from ..kernels.views import Fields, SensorState
from ..kernels.wave import THINNING
from ..wire import Message, blank

_TRACE = Fields("wave.on_the_second", "wave.trace_g")
_BLANK = blank("wave")


def wave(state: SensorState) -> Message:
    on_the_second, *trace_g = _TRACE.values(state.buffer)
    spectrum_g = (
        state.array["spectrum"]["amplitude_g"][0].astype(float).round(4).tolist() if on_the_second else None
    )
    return _BLANK | {
        "rate_hz": GRID_HZ / THINNING,
        "trace_g": trace_g,
        "spectrum_g": spectrum_g,
        "spectrum_step_hz": 1 / BINS_PER_HZ,
    }
