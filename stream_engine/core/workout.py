"""What a workout adds to one motion sensor's results: laps, feedback on targets, and pauses."""

import math

from ..alerts.watcher import Watcher
from ..analyses.laps import LapTopic
from ..analyses.targets import TargetTopic
from ..block import Block
from ..kernels.views import SensorState
from ..wire import Message
from .stamping import Emit, Stamper


class Workout:
    def __init__(self, state: SensorState, stamper: Stamper, watcher: Watcher) -> None:
        self._stamper, self._watcher = stamper, watcher
        self._laps, self._targets = LapTopic(state), TargetTopic()
        self.has_targets = False
        self.pause_s: tuple[float, float] | None = None  # its start and end, until samples have passed it
        self._paused_s = 0.0

    @property
    def paused(self) -> bool:
        return self.pause_s is not None and self.pause_s[1] == math.inf

    def score_step(self, emit: Emit, step: Message) -> None:
        for target in self._targets.results(step):
            self._stamper.stamp(emit, step["t"], step["known_at"], target)

    def add_second(self, emit: Emit, load: Message) -> None:
        if laps := self._laps.add_second(load):
            self._send(emit, load["known_at"], laps)
        if (targets := self._watcher.step_targets(self._stamper.sensor)) or self.has_targets:
            self._targets.follow(targets)
            self.has_targets = bool(targets)

    def take_out_pauses(self, load: Message) -> None:
        """To the kernels a pause is a gap, but nothing was missed in it."""
        if self._paused_s:
            load["unmeasured_s"] = max(round(load["unmeasured_s"] - self._paused_s, 1), 0.0)

    def mark_lap(self, emit: Emit, t: float) -> None:
        self._send(emit, t, self._laps.mark(self.pause_s[0] if self.pause_s and self.paused else t))

    def finish(self, emit: Emit, t: float) -> None:
        self._send(emit, t, self._laps.finish(self.pause_s[0] if self.pause_s and self.paused else t))

    def pause(self, t: float, paused: bool) -> None:
        if paused and not self.paused:
            self.pause_s = t, math.inf
        elif self.pause_s and self.paused and not paused:
            self.pause_s = self.pause_s[0], t
            self._laps.paused_s = self._paused_s = self._paused_s + t - self.pause_s[0]

    def outside_pause(self, block: Block) -> Block:
        """Going by each sample's own time, since a phone's come late."""
        start_s, end_s = self.pause_s or (math.inf, math.inf)
        time_s, acc_g, gyr_dps = block
        if (time_s >= end_s).any():
            self.pause_s = None
        kept = (time_s < start_s) | (time_s >= end_s)
        return Block(time_s[kept], acc_g[kept], None if gyr_dps is None else gyr_dps[kept])

    def _send(self, emit: Emit, known_at: float, laps: list[Message]) -> None:
        for lap in laps:
            self._stamper.stamp(emit, lap["t"], known_at, lap)
