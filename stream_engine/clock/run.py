"""The run's clock, which follows the wall clock at a chosen speed."""

import asyncio
from time import perf_counter


class RunClock:
    def __init__(self, start_s: float = 0.0, speed: float = 1.0) -> None:
        self.start_s, self.speed = start_s, speed
        self.restart()

    def restart(self) -> None:
        self._origin_s = perf_counter()

    def now_s(self) -> float:
        return self.start_s + self.speed * (perf_counter() - self._origin_s)

    def at(self, wall_s: float) -> float:
        """The run's time at a reading of `perf_counter`."""
        return self.start_s + self.speed * (wall_s - self._origin_s)

    async def wait_until(self, time_s: float) -> None:
        """Other tasks get a turn even when that time has passed."""
        await asyncio.sleep(max(time_s - self.now_s(), 0) / self.speed)
