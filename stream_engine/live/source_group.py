"""All the sources of a live run: opening them, starting them, and adding or ending one while the others go on."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Sequence

from ..adapter import Adapter, Replay, Source
from ..errors import StridestreamError
from ..settings import Roster
from ..sources.opening import check_names, holds_samples, is_activity, open_for_analysis
from ..sources.replay_schedule import shared_lap_s
from .source_runner import Announce, Pacing, SourceRunner
from .supervisor import Supervisor


class SourceGroup:
    def __init__(self, speed: float, loop: bool, roster: Roster, announce: Announce) -> None:
        self._speed, self._loop, self._roster, self._announce = speed, loop, roster, announce
        self._waiting: list[tuple[Source, Adapter | Replay, Pacing]] = []
        self._running: dict[asyncio.Task[StridestreamError | None], SourceRunner] = {}
        self._supervisor: Supervisor | None = None
        self._after_s, self._end_s = -math.inf, math.inf
        self.has_live_source = self.has_replay = False

    def open(self, sources: Sequence[Source]) -> None:
        """Raises for any that cannot work, and then adds none. They run from `start`, or at once after it."""
        opened = [self._open(source) for source in sources]
        check_names(sources)
        self._waiting += zip(sources, opened, self._pace(sources, opened), strict=True)
        self._start_waiting(late=True)

    def add_own(self, source: Source, adapter: Adapter) -> None:
        """A source that the engine makes itself."""
        self._waiting.append((source, adapter, Pacing(None, False)))
        self._start_waiting(late=True)

    def start(self, supervisor: Supervisor, after_s: float, end_s: float) -> None:
        """Replays give what lies between these two times."""
        self._supervisor, self._after_s, self._end_s = supervisor, after_s, end_s
        self._start_waiting(late=False)

    def release(self, athlete: str, sensor: str | None) -> bool:
        """End the sources that were there only for these sensors, which have left. True if there were any."""
        spent = [task for task, runner in self._running.items() if runner.served_only(athlete, sensor)]
        for task in spent:
            task.cancel()
        return bool(spent)

    def stop(self, *, replays: bool = True) -> None:
        for task, runner in self._running.items():
            if not task.cancelling() and (replays or runner.is_live):
                task.cancel()

    async def ended(self) -> None:
        while unfinished := [task for task in self._running if not task.done()]:
            await asyncio.wait(unfinished)

    def failure(self) -> StridestreamError | None:
        done = (task for task in self._running if task.done() and not task.cancelled())
        return next(filter(None, (task.result() for task in done)), None)

    def _open(self, source: Source) -> Adapter | Replay:
        opened = open_for_analysis(source)
        if self._speed != 1 and not isinstance(opened, Replay):
            raise StridestreamError(f"{source} is live, and cannot run at another speed: leave out --speed")
        for limit in getattr(opened, "limits", ()):
            self._announce(f"{source}: {limit}", None)
        if getattr(opened, "uses_batches", False):
            from .batch.router import compile_batch_path

            compile_batch_path()
        self.has_replay |= isinstance(opened, Replay)
        self.has_live_source |= not isinstance(opened, Replay)
        return opened

    def _pace(self, sources: Sequence[Source], opened: Sequence[Adapter | Replay]) -> list[Pacing]:
        """An athlete's files were recorded together, and must stay in step."""
        files: defaultdict[str, list[Replay]] = defaultdict(list)
        for source, one in zip(sources, opened, strict=True):
            if (holds_samples(source) or is_activity(source)) and isinstance(one, Replay):
                files[source.athlete.name].append(one)
        pacings = dict.fromkeys(map(id, opened), Pacing(0.0 if self._loop else None, False))
        for group in files.values():
            if len(group) > 1:
                pacing = Pacing(shared_lap_s(group) if self._loop else None, True)
                pacings |= dict.fromkeys(map(id, group), pacing)
        return list(pacings.values())

    def _start_waiting(self, *, late: bool) -> None:
        if self._supervisor is None:
            return
        self._running = {task: runner for task, runner in self._running.items() if not task.cancelled()}
        for source, opened, pacing in self._waiting:
            pacing = pacing._replace(after_s=self._after_s, end_s=self._end_s)
            if late and isinstance(opened, Replay):
                pacing = pacing._replace(offset_s=round(self._supervisor.clock.now_s(), 3), after_s=-math.inf)
            runner = SourceRunner(source, opened, self._supervisor, self._roster, self._announce)
            self._running[asyncio.create_task(self._drive(source, opened, runner, pacing))] = runner
        self._waiting.clear()

    async def _drive(
        self, source: Source, opened: Adapter | Replay, runner: SourceRunner, pacing: Pacing
    ) -> StridestreamError | None:
        told = list(getattr(opened, "limits", ()))
        try:
            failure = await runner.run(pacing)
        finally:
            for limit in getattr(opened, "limits", ()):  # some come to light only as a file is read
                if limit not in told:
                    self._announce(f"{source}: {limit}", None)
        if failure and sum(not task.done() for task in self._running) > 1:
            self._announce(f"{failure}. The other sources carry on.", None)
        return failure
