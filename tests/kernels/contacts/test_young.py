import numpy as np
import pytest
from scipy import signal

from stream_engine.kernels.contacts import young
from stream_engine.kernels.history import GRID_HZ, PERIOD_S
from tests.kernels.contacts.worn import detect, grid_s, upright
from tests.support import of


def test_the_published_rule_agrees_with_its_plain_twin():
    time_s = grid_s(2000)

    def pulse(at_s):
        return np.exp(-(((time_s % 0.7313 - at_s) / 0.02) ** 2))

    # The impact, its ringing, the trough of toe-off, and a lesser peak in the swing.
    vertical_g = 1 + 6 * pulse(0.1) - 3 * pulse(0.15) - 2 * pulse(0.36) + 2 * pulse(0.65)
    filtered_g = signal.lfilter(*signal.butter(2, young.CUTOFF_HZ, fs=GRID_HZ), vertical_g)
    peaks, _ = signal.find_peaks(filtered_g, height=young.THRESHOLD_SHARE * filtered_g.max())
    ringing, search = int(young.RINGING_S * GRID_HZ), int(young.SEARCH_S * GRID_HZ)
    peaks = peaks[peaks + search < len(time_s)]
    contacts_ms = [
        1e3 * PERIOD_S * (ringing + filtered_g[peak + ringing : peak + search].argmin()) for peak in peaks
    ]

    steps = of(detect("foot", [time_s, upright(vertical_g)], method="young"), "step")
    assert [step["t"] for step in steps] == pytest.approx(peaks * PERIOD_S - young.DELAY_S, abs=PERIOD_S / 2)
    assert [step["contact_ms"] for step in steps] == pytest.approx(contacts_ms, abs=1e3 * PERIOD_S)
    assert [step["stride_ms"] for step in steps[1:]] == pytest.approx([731.3] * (len(steps) - 1), abs=0.5)
