"""`lsl://NAME` as an output: every message as a JSON marker, and each sensor's steps as numbers."""

import json
import math
from collections import deque
from typing import Any

from stream_engine.adapter import Source
from stream_engine.metrics import CARD, shown
from stream_engine.wire import Message

from .discovery import DiscoveryRelay
from .liblsl import is_kept_to_this_computer, load_pylsl

# These keep their places and units. The other step metrics follow them.
STEP_CHANNELS = {
    "stride_ms": "ms",
    "cadence_spm": "steps/min",
    "contact_ms": "ms",
    "flight_ms": "ms",
    "duty_factor": "ratio",
    "peak_g": "g",
    "strike_angle_deg": "degrees",
    "pronation_deg": "degrees",
    "peak_force_bw": "body weights",
    "impulse_ns": "N s",
}
STEP_CHANNELS |= {m.field: m.unit for m in shown(CARD, "step").values() if m.field not in STEP_CHANNELS}
MOST_STEP_STREAMS = 24  # each takes a port from LSL's range of 32; later sensors are in the markers alone
BUFFER_HUNDREDS = 60  # of samples, for a consumer that has stopped reading
OFFSET_MEMORY_S = 5.0


class LslOutput:
    def __init__(self, source: Source) -> None:
        source.allow_options("topics", "scope")
        self._lsl, self._name = load_pylsl(source), source.target
        self._relay = DiscoveryRelay() if is_kept_to_this_computer() else None
        self._markers = self._outlet(self._name, "Markers", "string", {"message": "JSON"})
        self._steps: dict[str, Any] = {}
        self._offsets_s: deque[tuple[float, float]] = deque()

    def send(self, message: Message) -> None:
        stamp_s = message["t"] + self._offset_s(message["known_at"])
        self._markers.push_sample([json.dumps(message)], stamp_s)
        if message["topic"] != "step":
            return
        name = f"{self._name}/{message['athlete']}/{message['sensor']}"
        if name not in self._steps and len(self._steps) < MOST_STEP_STREAMS:
            self._steps[name] = self._outlet(name, "Gait", "float32", STEP_CHANNELS)
        if name in self._steps:
            values = [message.get(field) for field in STEP_CHANNELS]
            self._steps[name].push_sample([math.nan if value is None else value for value in values], stamp_s)

    def close(self) -> None:
        # pylsl closes an outlet when its last reference goes.
        self._steps.clear()
        self._markers = None
        if self._relay:
            self._relay.close()

    def _offset_s(self, known_at: float) -> float:
        """LSL's clock less the run's, from the least delayed of the recent messages."""
        now_s, recent = self._lsl.local_clock(), self._offsets_s
        while recent and recent[-1][1] >= now_s - known_at:
            recent.pop()
        recent.append((now_s, now_s - known_at))
        while recent[0][0] < now_s - OFFSET_MEMORY_S:
            recent.popleft()
        return recent[0][1]

    def _outlet(self, name: str, kind: str, number_format: str, channels: dict[str, str]) -> Any:
        rate = self._lsl.IRREGULAR_RATE
        info = self._lsl.StreamInfo(name, kind, len(channels), rate, number_format, f"stridestream:{name}")
        info.set_channel_labels(list(channels))
        info.set_channel_units(list(channels.values()))
        return self._lsl.StreamOutlet(info, max_buffered=BUFFER_HUNDREDS)
