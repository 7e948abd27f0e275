"""Many live sensors on one core, with full windows: foot, shank and lower back in equal numbers."""

import contextlib
import gc
import itertools
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from .base_case import BLOCK_S
from .cores import on_one_core, pin
from .live_load import Load, Result, engine_under_load, receive_until
from .results import BUDGETS, Figures

PLACEMENTS = ("foot", "shank", "lower-back")
BATCH_SENSORS = 50
FEW, MANY = 100, 1000
RUNS, RUN_S, SHORT_RUN_S = 3, 10, 2
# Each run is preceded by this much load, in which the sensors' links come back from idle.
SETTLING_S = 3
LIMIT_STEP_SENSORS = 250


class Run(NamedTuple):
    p50_ms: float
    p99_ms: float
    core_share: float
    dropped: int
    memory_mb: float


def measure(short: bool) -> Figures:
    with on_one_core() as other_core, tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "many.toml")
        config.write_text("max_sensors = 100000\nretire_after_s = 3600\n")
        if short:
            return _details(FEW, *_best_runs((FEW,), 1, SHORT_RUN_S, other_core, config))
        few, many = _best_runs((FEW, MANY), RUNS, RUN_S, other_core, config)
        figures: Figures = {
            "capacity_p99_ms": many.p99_ms,
            "capacity_dropped": many.dropped,
            "capacity_cost_ratio": (many.core_share / MANY) / (few.core_share / FEW),
            **_details(MANY, many),
        }
        # The limit is sought upward from a size that copes, and downward from one that does not.
        sensors, coped = MANY, {MANY: _copes(many)}
        step = LIMIT_STEP_SENSORS if coped[MANY] else -LIMIT_STEP_SENSORS
        while coped[sensors] == coped[MANY] and (sensors := sensors + step):
            (run,) = _best_runs((sensors,), RUNS, RUN_S // 2, other_core, config)
            coped[sensors] = _copes(run)
            figures |= _details(sensors, run)
    return figures | {"capacity_limit_sensors": max(filter(coped.get, coped), default=None)}


def _copes(run: Run) -> bool:
    return bool(run.p99_ms < BUDGETS["capacity_p99_ms"]["most"] and not run.dropped)


def _details(sensors: int, run: Run) -> Figures:
    details = {
        "p50_ms": run.p50_ms,
        "p99_ms": run.p99_ms,
        "core_pct": 100 * run.core_share,
        "process_mb": run.memory_mb,
    }
    return {f"capacity_{sensors}_sensors_{name}": value for name, value in details.items()}


def _best_runs(sizes: tuple[int, ...], tries: int, run_s: int, core: set[int], config: Path) -> list[Run]:
    """An engine of each size takes its turn, while the others are suspended."""
    with contextlib.ExitStack() as stack:
        loads = []
        for size in sizes:
            placements = list(itertools.islice(itertools.cycle(PLACEMENTS), size))
            # Polling would add to the cost of the few sensors, and so flatter the ratio.
            loads.append(load := stack.enter_context(engine_under_load(placements, str(config), poll=False)))
            load.fill_windows()
            pin(load.process, core)
            load.process.suspend()
            stack.callback(load.process.resume)
        runs = [[_run(load, run_s) for load in loads] for _ in range(tries)]
    return [min(own, key=lambda run: (run.dropped, run.p99_ms)) for own in zip(*runs, strict=True)]


def _run(load: Load, run_s: int) -> Run:
    batches = [
        range(first, min(first + BATCH_SENSORS, load.sensors))
        for first in range(0, load.sensors, BATCH_SENSORS)
    ]
    first_block, settling_blocks = load.next_block_number(), round(SETTLING_S / BLOCK_S)
    blocks = settling_blocks + round(run_s / BLOCK_S)
    schedule = [load.next_blocks(batch) for _ in range(blocks) for batch in batches]
    received: list[tuple[float, bytes]] = []
    load.process.resume()
    gc.disable()
    start_s, batch_s = time.monotonic() + 0.2, BLOCK_S / len(batches)
    for number, data in enumerate(schedule):
        if number == settling_blocks * len(batches):
            cpu_s = _cpu_s(load.process)
        due_s = start_s + number * batch_s
        receive_until(load.sub, due_s, received)
        time.sleep(max(due_s - time.monotonic(), 0))
        load.push.send(data)
    cpu_s = _cpu_s(load.process) - cpu_s
    receive_until(load.sub, time.monotonic() + 0.5, received)
    gc.enable()
    statuses = load.await_all_sent()
    memory_mb = load.process.memory_info().rss / 1e6
    load.process.suspend()

    results = [result for result in load.results(received) if result.block >= first_block + settling_blocks]
    due_s_of = [
        start_s + (r.block - first_block) * BLOCK_S + r.sensor // BATCH_SENSORS * batch_s for r in results
    ]
    delays_ms = 1e3 * (np.array([result.received_s for result in results]) - due_s_of)
    assert delays_ms.min() > 0, "a result was matched to the wrong block"
    full = [result.message["full"] for result in results if result.message["topic"] == "complexity"]
    dropped = sum(status["dropped"] + status["lost"] for status in statuses) + _missing(
        results, load.sensors, run_s
    )
    # Dropped samples empty the windows, and already count as a miss.
    assert dropped or np.mean(full) > 0.9, "the windows are not full"
    p50_ms, p99_ms = np.percentile(delays_ms, (50, 99))
    return Run(p50_ms, p99_ms, cpu_s / run_s, dropped, memory_mb)


def _missing(results: list[Result], sensors: int, run_s: int) -> int:
    """Jumps in `seq`, and seconds for which a sensor gave no spectrum."""
    seqs: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for result in results:
        seqs[result.sensor, result.message["topic"]].append(result.message["seq"])
    jumps = sum(values[-1] - values[0] + 1 - len(values) for values in seqs.values())
    return jumps + sum(max(run_s - 1 - len(seqs[sensor, "spectrum"]), 0) for sensor in range(sensors))


def _cpu_s(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system
