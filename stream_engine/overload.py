"""Shedding load when the core cannot keep up.

The rule: when the engine is busy and most live sensors' samples are over LATE_S late, the sensors that joined
last are paused, a fifth at a time, until the rest are on time. A paused sensor's samples wait in its ring
buffer, where the oldest are overwritten and counted. Sensors resume, first joined first, when there is room.
"""

import math
from collections.abc import Iterable
from statistics import median

from .channel import Channel

LATE_S = 0.5
BUSY_SHARE, ROOM_BELOW_SHARE = 0.8, 0.7
SHARE_AT_A_TIME = 0.2
REASON = "the engine is overloaded, so the newest sensors are paused: spread them over more engines"


class Shedder:
    def __init__(self) -> None:
        self.shed = 0
        self._lateness_s = 0.0

    def balance(self, channels: Iterable[Channel], load_share: float) -> None:
        """`channels` in the order in which they joined."""
        if load_share < BUSY_SHARE and not self.shed:
            return
        running, paused = [], []
        for channel in channels:
            if channel.state == "shed" and channel.held:
                paused.append(channel)
            elif channel.state == "streaming" and channel.latency_s is not None:
                running.append(channel)
        lateness_s = median([channel.latency_s or 0.0 for channel in running] or [0.0])
        catching_up, self._lateness_s = lateness_s < 0.9 * self._lateness_s, lateness_s
        self.shed = len(paused)
        if lateness_s > LATE_S and load_share >= BUSY_SHARE:
            if not catching_up and len(running) > 1:
                for channel in running[-math.ceil(SHARE_AT_A_TIME * len(running)) :]:
                    channel.hold(REASON)
                    self.shed += 1
        elif load_share < ROOM_BELOW_SHARE:
            for channel in paused[: math.ceil(SHARE_AT_A_TIME * (len(running) + len(paused)))]:
                channel.hold(None)
                self.shed -= 1
