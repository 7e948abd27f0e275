"""Telling the user when samples that can only be counted are not coming at their stated rate."""

from stream_engine.adapter import Inlet
from stream_engine.clock.counted import RateCheckingClock

# After a silence this long the engine may have reported a stall, which replaces the notice.
SILENCE_S = 1.0


class RateNotice:
    """Keeps the doubt in the sensor's `status.reason` for as long as it lasts."""

    def __init__(self, inlet: Inlet, fix: str) -> None:
        self._inlet, self._fix = inlet, fix
        self._shown, self._arrival_s = False, 0.0

    def update(self, clock: RateCheckingClock, arrival_s: float) -> None:
        """Call after each packet has been pushed."""
        if clock.in_doubt != self._shown or (self._shown and arrival_s - self._arrival_s > SILENCE_S):
            self._shown = clock.in_doubt
            reason = (
                f"samples carry no time and are not arriving at {1 / clock.timing.period_s:.4g} Hz, so step "
                f"times cannot be trusted, and cadence only as an average: {self._fix}"
            )
            self._inlet.link("streaming", reason if self._shown else None)
        self._arrival_s = arrival_s

    def forget(self) -> None:
        """The link has been reported as something else since."""
        self._shown = False
