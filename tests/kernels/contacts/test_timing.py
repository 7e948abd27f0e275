"""Each detector's timing, on the simulator and on the recordings, and the refitting of its constants."""

import numpy as np

from tests.kernels.contacts.worn import detect, nearest, simulated
from tests.support import of


def simulated_errors_ms(placement, gyro, speed_kmh):
    """The mean absolute errors of touch-down and of contact time."""
    columns, footfalls = simulated(placement, f"speed={speed_kmh}", seconds=12, gyro=gyro)
    steps = [step for step in of(detect(placement, columns), "step") if step["t"] > 3]
    assert len(steps) > 8
    true_s = np.array([nearest(footfalls, step)[:2] for step in steps])
    found_ms = np.array([(1e3 * step["t"], step["contact_ms"]) for step in steps])
    return np.abs(found_ms - 1e3 * np.c_[true_s[:, 0], np.diff(true_s)]).mean(axis=0)
