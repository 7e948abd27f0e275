"""The `spectrum` topic."""

from ..kernels.views import Fields, SensorState
from ..wire import blank
from .status import Shaped

_RESULT = Fields("spectrum.result")
_HARMONICS = Fields("spectrum.harmonics_hz")
_BLANK = blank("spectrum", *_RESULT.names, "harmonics_hz")


class SpectrumTopic:
    def __init__(self, state: SensorState) -> None:
        self._state = state
        self.full_purity_hz: float | None = None

    def result(self) -> Shaped:
        spectrum, buffer = _BLANK.copy(), self._state.buffer
        nans, harmonics_hz = _RESULT.fill(spectrum, buffer), [*_HARMONICS.values(buffer)]
        while harmonics_hz and harmonics_hz[-1] != harmonics_hz[-1]:
            harmonics_hz.pop()
        spectrum["harmonics_hz"] = harmonics_hz or None
        self.full_purity_hz = spectrum["purity_hz"] if spectrum["full"] else None
        return spectrum, (nans, not harmonics_hz)
