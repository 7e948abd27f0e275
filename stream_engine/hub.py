"""The sensors of a live run: who may join, the rounds that watch over them, and the engine's own `status`."""

import asyncio
import math
import secrets
import time
from collections import deque

from .channel import Channel
from .entries import Joined
from .errors import StridestreamError
from .io_thread import IoThread
from .outlet import Outlet
from .overload import REASON as OVERLOAD_REASON
from .overload import Shedder
from .run_clock import RunClock
from .voice import Voice
from .wire import ENGINE_SENSOR, NO_ATHLETE, LinkState, Message, blank

# Each round looks at a share of the sensors, so that none holds the event loop for long.
ROUND_S, ROUNDS_PER_PASS = 0.05, 10
PASSES_PER_STATUS = 2
BUSY_TURN_S = 0.001
RECORDING_RULE = "recording_stopped"


class Hub:
    def __init__(self, outlet: Outlet, clock: RunClock, max_sensors: int, retire_after_s: float) -> None:
        self.outlet, self.clock = outlet, clock
        self.channels: dict[tuple[str, str], Channel] = {}
        self._max_sensors, self._retire_after_s = max_sensors, retire_after_s
        self._voice = Voice(NO_ATHLETE, ENGINE_SENSOR)
        self._shedder, self._io_thread = Shedder(), IoThread()
        self._run_id = secrets.token_hex(8)
        self._rejected = 0
        self._rejected_reason: str | None = None
        self._load_share = 0.0
        self._alerts: list[Message] = []

    def check_room(self) -> None:
        if len(self.channels) >= self._max_sensors:
            raise StridestreamError(
                f"the run has its limit of {self._max_sensors} sensors: raise max_sensors"
            )

    def join(self, joined: Joined, *, live: bool, retire_when_idle: bool = False) -> Channel:
        self.check_room()
        retire_after_s = self._retire_after_s if retire_when_idle else math.inf
        channel = Channel(joined, self.outlet, self.clock, live=live, retire_after_s=retire_after_s)
        self.channels[channel.key] = channel
        return channel

    def reject(self, reason: str) -> None:
        self._rejected += 1
        self._rejected_reason = reason

    async def make_rounds(self) -> None:
        """Runs until it is cancelled."""
        while True:
            self.say_status("streaming")
            for _ in range(PASSES_PER_STATUS):
                started_s, cpu_s = time.perf_counter(), time.thread_time()
                busy_share = await self._make_pass()
                self._load_share = (time.thread_time() - cpu_s) / (time.perf_counter() - started_s)
                self._shedder.balance(self.channels.values(), max(busy_share, self._load_share))
                self._io_thread.suit(len(self.channels))
                self._check_recorder()

    def read_subscriptions(self) -> None:
        if self.outlet.publisher.read_subscriptions():
            for channel in self.channels.values():
                channel.update_waves()

    def say_status(self, link: LinkState) -> None:
        recorder = self.outlet.recorder
        status = {
            "link": link,
            "reason": OVERLOAD_REASON if self._shedder.shed else None,
            "run_id": self._run_id,
            "sensors": len(self.channels),
            "shed": self._shedder.shed,
            "load_pct": round(100 * self._load_share, 1),
            "rejected": self._rejected,
            "rejected_reason": self._rejected_reason,
            "unrecorded": recorder.dropped if recorder else None,
            "alerts": self._alerts,
        }
        self._say("status", status)

    async def _make_pass(self) -> float:
        """Returns the share of rounds that found other work waiting, which is high even on a shared core."""
        waiting, busy_rounds = deque(self.channels.values()), 0
        for rounds_left in range(ROUNDS_PER_PASS, 0, -1):
            # Taken before the wait, so that a pause of the engine's own is not mistaken for a sensor's stall.
            now_s = self.clock.now_s()
            await asyncio.sleep(ROUND_S)
            woken_s = time.perf_counter()
            await asyncio.sleep(0)
            busy_rounds += time.perf_counter() - woken_s > BUSY_TURN_S
            self.read_subscriptions()
            for _ in range(math.ceil(len(waiting) / rounds_left)):
                channel = waiting.popleft()
                channel.check(now_s)
                if channel.retired and self.channels.get(channel.key) is channel:
                    del self.channels[channel.key]
        return busy_rounds / ROUNDS_PER_PASS

    def _check_recorder(self) -> None:
        fault = self.outlet.recorder and self.outlet.recorder.fault
        if bool(fault) == bool(self._alerts):
            return
        alert = {"rule": RECORDING_RULE, "severity": "critical", "text": fault or "Recording again."}
        self._alerts = [{**alert, "t": round(self.clock.now_s(), 3)}] if fault else []
        unjudged = dict.fromkeys(("value", "field", "low", "high"))
        self._say("alert", {**alert, "state": "raised" if fault else "cleared", **unjudged})

    def _say(self, topic: str, fields: Message) -> None:
        messages: list[Message] = []
        now_s = round(self.clock.now_s(), 3)
        self._voice.say(messages.append, now_s, now_s, blank(topic) | fields)
        self.outlet.send(None, messages)
