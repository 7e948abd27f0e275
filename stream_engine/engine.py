"""The live engine: sources in, messages out on ZeroMQ."""

import asyncio
import contextlib
import math
import os
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Self

from .adapter import Adapter, Replay, Source
from .clock.run import RunClock
from .errors import StridestreamError
from .live.source_runner import Announce, Pacing, SourceRunner, logger
from .live.supervisor import ROUND_S, Supervisor
from .recording.recorder import Recorder
from .settings import MAX_SENSORS, RETIRE_AFTER_S, Roster, check_duration
from .sources.opening import (
    SourceLike,
    check_names,
    holds_samples,
    is_activity,
    open_for_analysis,
    parse_source,
)
from .sources.replay_schedule import shared_lap_s
from .transport.curve import open_endpoint_warning
from .transport.publisher import open_publisher
from .wire import DEFAULT_ENDPOINT

SLOWEST_SPEED, FASTEST_SPEED = 0.01, 1e6
# How long an adapter has to stop its stream and disconnect.
STOPPING_S = 10.0
# A subscriber that was started first tries again within this time, and should not miss a file's first steps.
RECONNECTING_S = 0.3


class Engine:
    """Runs sources through the analyses and publishes the results.

        async with Engine(["sim://?speed=12"], publish="tcp://127.0.0.1:0") as engine:
            async for step in subscribe(engine.endpoint, ["step"]):
                ...

    A source is a URL, a path, or a `Source`, which carries the settings of its athlete and sensor. `speed` and
    `loop` are for files and the simulator. The run's clock starts at `start_s`, and replays catch up with it
    at once; `duration_s` counts on that clock from there. With `start=False`, nothing flows until `start()`.
    """

    def __init__(
        self,
        sources: SourceLike | Iterable[SourceLike],
        *,
        publish: str = DEFAULT_ENDPOINT,
        speed: float = 1.0,
        loop: bool = False,
        duration_s: float | None = None,
        start_s: float = 0.0,
        record: str | os.PathLike[str] | None = None,
        keys: str | os.PathLike[str] | None = None,
        max_sensors: int = MAX_SENSORS,
        retire_after_s: float = RETIRE_AFTER_S,
        roster: Roster | None = None,
        announce: Announce | None = None,
        start: bool = True,
    ) -> None:
        if not SLOWEST_SPEED <= speed <= FASTEST_SPEED:
            raise StridestreamError(f"the speed is {speed:g}: give one from {SLOWEST_SPEED} to a million")
        check_duration(duration_s)
        self.endpoint = publish
        self._keys = None if keys is None else Path(keys)
        given = [sources] if isinstance(sources, Source | str | os.PathLike) else sources
        self._sources = [replace(s, keys=s.keys or self._keys) for s in map(parse_source, given)]
        self._clock = RunClock(start_s, speed)
        self._end_s = start_s + (duration_s or math.inf)
        self._loop, self._start_at_once = loop, start
        self._record = None if record is None else Path(record)
        self._limits = max_sensors, retire_after_s
        self._roster = roster or Roster()
        self._tell: Announce = announce or (lambda text, link: logger.warning("%s %s", text, link or ""))
        self._tasks: list[asyncio.Task[StridestreamError | None]] = []
        self._chores: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        self._opened = [self._open(source) for source in self._sources]
        check_names(self._sources)
        self._pacings = self._pace()
        with contextlib.ExitStack() as stack:
            publisher = stack.enter_context(open_publisher(self.endpoint, self._keys))
            bound_s = time.perf_counter()
            self._supervisor = Supervisor(publisher, self._clock, *self._limits)
            if any(getattr(opened, "uses_batches", False) for opened in self._opened):
                from .live.batch.router import compile_batch_path

                compile_batch_path()
            if any(isinstance(opened, Replay) for opened in self._opened):
                await asyncio.sleep(bound_s + RECONNECTING_S - time.perf_counter())
            if self._record:
                self._supervisor.recorder = stack.enter_context(contextlib.closing(Recorder(self._record)))
            self._resources = stack.pop_all()
        self.endpoint = publisher.endpoint
        if warning := open_endpoint_warning(self.endpoint, self._keys):
            self._announce(warning, None)
        if self._start_at_once:
            self.start()
        return self

    async def __aexit__(self, *exception: object) -> None:
        with self._resources:
            self.stop()
            if self._tasks:
                await asyncio.wait(self._tasks, timeout=STOPPING_S)
            for chore in self._chores:
                chore.cancel()
            self._supervisor.send_status("ended")

    def start(self) -> None:
        self._clock.restart()
        self._supervisor.read_subscriptions()
        self._tasks = [
            asyncio.create_task(self._drive(*each))
            for each in zip(self._sources, self._opened, self._pacings, strict=True)
        ]
        self._chores = [
            asyncio.create_task(self._keep_making_rounds()),
            asyncio.create_task(self._stop_on_time()),
        ]

    @property
    def has_live_source(self) -> bool:
        return not all(isinstance(opened, Replay) for opened in self._opened)

    @property
    def streaming(self) -> bool:
        """Whether any sensor is delivering."""
        return any(sensor_link.state == "streaming" for sensor_link in self._supervisor.links.values())

    def stop(self) -> None:
        """End every source. `wait` then returns."""
        for task in self._tasks:
            if not task.cancelling():
                task.cancel()

    async def wait(self) -> None:
        """Until every source has ended. If one failed, the others carried on, and its error is raised now."""
        if self._tasks:
            await asyncio.wait(self._tasks)
        for task in self._tasks:
            if not task.cancelled() and (failure := task.result()):
                raise failure

    async def subscribed(self) -> None:
        """Until a subscription arrives that no earlier call has seen. With `start=False`, it then misses nothing."""
        publisher = self._supervisor.publisher
        while not publisher.subscriptions:  # polled, since sending consumes the socket's own wake-up
            self._supervisor.read_subscriptions()
            await asyncio.sleep(ROUND_S)
        self._supervisor.read_subscriptions()
        publisher.subscriptions = 0

    def _announce(self, text: str, link: str | None) -> None:
        try:
            self._tell(text, link)
        except Exception:
            logger.exception("The `announce` callback failed to say: %s", text)

    async def _keep_making_rounds(self) -> None:
        """Every source's `status`, stall detection and shedding depend on them, so no fault may end them."""
        reported = None
        while True:
            try:
                await self._supervisor.make_rounds()
            except Exception as error:
                fault = f"the engine's watch over its sensors failed, and starts again: {error!r}"
                self._supervisor.reject(fault)
                if fault != reported:
                    logger.exception("%s", reported := fault)
                await asyncio.sleep(ROUND_S)

    def _open(self, source: Source) -> Adapter | Replay:
        opened = open_for_analysis(source)
        if self._clock.speed != 1 and not isinstance(opened, Replay):
            raise StridestreamError(f"{source} is live, and cannot run at another speed: leave out --speed")
        for limit in getattr(opened, "limits", ()):
            self._announce(f"{source}: {limit}", None)
        return opened

    def _pace(self) -> list[Pacing]:
        """An athlete's files were recorded together, and must stay in step."""
        files: defaultdict[str, list[Replay]] = defaultdict(list)
        for source, opened in zip(self._sources, self._opened, strict=True):
            if (holds_samples(source) or is_activity(source)) and isinstance(opened, Replay):
                files[source.athlete.name].append(opened)
        pacings = dict.fromkeys(
            map(id, self._opened), Pacing(self._end_s, 0.0 if self._loop else None, False)
        )
        for group in files.values():
            if len(group) > 1:
                pacing = Pacing(self._end_s, shared_lap_s(group) if self._loop else None, True)
                pacings |= dict.fromkeys(map(id, group), pacing)
        return list(pacings.values())

    async def _drive(
        self, source: Source, opened: Adapter | Replay, pacing: Pacing
    ) -> StridestreamError | None:
        runner = SourceRunner(source, self._supervisor, self._roster, self._announce)
        told = list(getattr(opened, "limits", ()))
        try:
            failure = await runner.run(opened, pacing)
        finally:
            for limit in getattr(opened, "limits", ()):  # some come to light only as a file is read
                if limit not in told:
                    self._announce(f"{source}: {limit}", None)
        if failure and sum(not task.done() for task in self._tasks) > 1:
            self._announce(f"{failure}. The other sources carry on.", None)
        return failure

    async def _stop_on_time(self) -> None:
        """Replays end themselves, after their last sample that is due."""
        if self._end_s < math.inf:
            await self._clock.wait_until(self._end_s)
            for task, opened in zip(self._tasks, self._opened, strict=True):
                if not isinstance(opened, Replay):
                    task.cancel()
