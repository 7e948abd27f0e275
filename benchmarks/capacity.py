"""Many live sensors on one core, with full windows: foot, shank and lower back in equal numbers."""

import contextlib
import gc
import math
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from numpy.typing import NDArray

from .base_case import BLOCK_S
from .cores import on_one_core, pin
from .live_load import Load, Result, engine_under_load, receive_until
from .results import BUDGETS, Figures

PLACEMENTS = ("foot", "shank", "lower-back")
BATCH_SENSORS = 50
FEW, MANY = 100, 1000
RUNS, RUN_S, LIMIT_RUN_S, SHORT_RUN_S = 3, 10, 5, 2
# Each run is preceded by this much load, in which the sensors' links come back from idle.
SETTLING_S = 3
LIMIT_STEP_SENSORS = 250


class Run(NamedTuple):
    p50_ms: float
    p99_ms: float
    core_share: float
    stolen_share: float
    dropped: int
    memory_mb: float


def measure(short: bool) -> Figures:
    with on_one_core() as core, _engine(core, FEW) as few:
        if short:
            return _details(FEW, _run(few, SHORT_RUN_S))
        with _engine(core, MANY) as many:
            runs = [(_run(few, RUN_S), _run(many, RUN_S)) for _ in range(RUNS)]
            of_few, of_many = map(_best, zip(*runs, strict=True))
            figures: Figures = {
                "capacity_p99_ms": of_many.p99_ms,
                "capacity_dropped": of_many.dropped,
                "capacity_cost_ratio": (of_many.core_share / MANY) / (of_few.core_share / FEW),
                **_details(FEW, of_few),
                **_details(MANY, of_many),
            }
            return figures | (_seek_limit(many, of_many) if _copes(of_many) else _seek_limit(few, of_few))


@contextlib.contextmanager
def _engine(core: set[int], sensors: int) -> Iterator[Load]:
    """It is suspended between runs, so that it takes nothing from the other engine's."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "many.toml")
        config.write_text("max_sensors = 100000\nretire_after_s = 3600\n")
        # Polling would add to the cost of the few sensors, and so flatter the ratio.
        with engine_under_load(PLACEMENTS, str(config), poll=False) as load:
            pin(load.process, core)
            load.process.suspend()
            try:
                _grow(load, sensors)
                yield load
            finally:
                load.process.resume()


@contextlib.contextmanager
def _awake(load: Load) -> Iterator[None]:
    load.process.resume()
    yield
    load.process.suspend()


def _grow(load: Load, sensors: int) -> None:
    print(f"  filling the windows of {sensors} sensors", file=sys.stderr, flush=True)
    with _awake(load):
        load.grow_to(sensors)


def _seek_limit(load: Load, run: Run) -> Figures:
    """Add sensors until none of three runs copes."""
    figures: Figures = {}
    limit = None
    while _copes(run):
        limit = load.sensors
        _grow(load, (limit // LIMIT_STEP_SENSORS + 1) * LIMIT_STEP_SENSORS)
        runs = [_run(load, LIMIT_RUN_S)]
        while len(runs) < RUNS and not _copes(runs[-1]):
            runs.append(_run(load, LIMIT_RUN_S))
        run = _best(runs)
        figures |= _details(load.sensors, run)
    return figures | {"capacity_limit_sensors": limit}


def _best(runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: (run.dropped, run.p99_ms))


def _copes(run: Run) -> bool:
    return bool(run.p99_ms < BUDGETS["capacity_p99_ms"]["most"] and not run.dropped)


def _details(sensors: int, run: Run) -> Figures:
    details = {
        "p50_ms": run.p50_ms,
        "p99_ms": run.p99_ms,
        "core_pct": 100 * run.core_share,
        "stolen_pct": 100 * run.stolen_share,
        "process_mb": run.memory_mb,
    }
    return {f"capacity_{sensors}_sensors_{name}": value for name, value in details.items()}


def _run(load: Load, run_s: int) -> Run:
    schedule = load.schedule(SETTLING_S + run_s, BATCH_SENSORS)
    batch_s = (SETTLING_S + run_s) / len(schedule)
    received: list[tuple[float, bytes]] = []
    with _awake(load):
        gc.disable()
        start_s = time.monotonic() + 0.2
        for number, data in enumerate(schedule):
            if number == round(SETTLING_S / batch_s):
                before_s = _times_s(load.process)
            due_s = start_s + number * batch_s
            receive_until(load.sub, due_s, received)
            time.sleep(max(due_s - time.monotonic(), 0))
            load.push.send(data)
        core_share, stolen_share = (_times_s(load.process) - before_s) / run_s
        receive_until(load.sub, time.monotonic() + 0.5, received)
        gc.enable()
        statuses = load.await_rest()

    results = [result for result in load.results(received) if result.block >= round(SETTLING_S / BLOCK_S)]
    due_s_of = [start_s + r.block * BLOCK_S + r.sensor // BATCH_SENSORS * batch_s for r in results]
    delays_ms = 1e3 * (np.array([result.received_s for result in results]) - due_s_of)
    # Lateness bends a sensor's pace, so that a block's last sample can pass for the first of one not yet sent.
    delays_ms[delays_ms <= 0] += 1e3 * BLOCK_S
    dropped = sum(status["dropped"] + status["lost"] for status in statuses)
    dropped += _missing(results, load.sensors, run_s)
    # Dropped samples empty the windows and shift the count of blocks, and already count as a miss.
    if not dropped:
        assert delays_ms.min() > 0, "a result was matched to the wrong block"
        full = [result.message["full"] for result in results if result.message["topic"] == "complexity"]
        assert np.mean(full) > 0.9, "the windows are not full"
    p50_ms, p99_ms = np.percentile(delays_ms, (50, 99)) if results else (math.inf, math.inf)
    delays = f"p50 {p50_ms:.1f} ms, p99 {p99_ms:.1f} ms, {dropped} dropped"
    shares = f"{core_share:.0%} of the core; the host took {stolen_share:.0%}"
    print(f"  {load.sensors} sensors: {delays}, {shares}", file=sys.stderr, flush=True)
    return Run(p50_ms, p99_ms, core_share, stolen_share, dropped, load.process.memory_info().rss / 1e6)


def _missing(results: list[Result], sensors: int, run_s: int) -> int:
    """Jumps in `seq`, and seconds for which a sensor gave no spectrum."""
    seqs: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for result in results:
        seqs[result.sensor, result.message["topic"]].append(result.message["seq"])
    jumps = sum(values[-1] - values[0] + 1 - len(values) for values in seqs.values())
    return jumps + sum(max(run_s - 1 - len(seqs[sensor, "spectrum"]), 0) for sensor in range(sensors))


def _times_s(process: psutil.Process) -> NDArray[np.float64]:
    """The engine's processor time, and the time for which a virtual machine's host kept the cores from it."""
    times = process.cpu_times()
    return np.array([times.user + times.system, getattr(psutil.cpu_times(), "steal", 0.0)])
