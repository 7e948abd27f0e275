"""The `wave` topic: a thinned trace and a spectrum, for drawing."""

import numpy as np

from ..kernels.chain import WAVE_SAMPLES
from ..kernels.history import GRID_HZ, WRAP
from ..kernels.spectrum import PEAKS_S
from ..sensor_state import SensorState
from ..wire import Message

THINNING = 2


def wave(state: SensorState) -> Message:
    chain = state.chain
    history, vertical = chain.history, chain.axes.vertical
    stop = int(history.newest)
    acc_g = history.acc_g[np.arange(stop - WAVE_SAMPLES, stop, THINNING) & WRAP]
    # In the first second there is no vertical yet.
    trace_g = acc_g @ vertical if vertical.any() else np.linalg.norm(acc_g, axis=1)
    with_spectrum = stop % GRID_HZ == 0
    return {
        "rate_hz": GRID_HZ / THINNING,
        "trace_g": trace_g.round(3).tolist(),
        "spectrum_g": chain.spectrum.amplitude_g.astype(float).round(4).tolist() if with_spectrum else None,
        "spectrum_step_hz": 1 / PEAKS_S,
    }
