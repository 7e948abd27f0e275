"""The `spectrum` topic."""

from ..kernels.views import Fields, SensorState
from ..wire import Message, blank

_RESULT = Fields("spectrum.result")
_HARMONICS = Fields("spectrum.harmonics_hz")
_BLANK = blank("spectrum", *_RESULT.names, "harmonics_hz")


class SpectrumTopic:
    def __init__(self, state: SensorState) -> None:
        self._state = state
        self.full_purity_hz: float | None = None

    def result(self) -> Message:
        spectrum = _RESULT.fill(_BLANK.copy(), self._state.buffer)
        spectrum["harmonics_hz"] = [hz for hz in _HARMONICS.values(self._state.buffer) if hz == hz] or None
        self.full_purity_hz = spectrum["purity_hz"] if spectrum["full"] else None
        return spectrum
