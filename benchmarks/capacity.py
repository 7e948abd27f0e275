"""Many live sensors on one core, with full windows: foot, shank and lower back in equal numbers.

In the base case they come 50 to a message. In the field case each block has a message of its own, stamps wander,
some blocks are lost, and the engine records.
"""

import contextlib
import functools
import gc
import math
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import zmq
from numpy.typing import NDArray

from stream_engine.metrics import WINDOWS

from .base_case import BLOCK_S
from .cores import on_one_core
from .live_load import Load, Result, engine_under_load, receive_until
from .results import BUDGETS, Figures

PLACEMENTS = ("foot", "shank", "lower-back")
BATCH_SENSORS = 50
FEW, MANY = 100, 1000
RUNS, RUN_S, SHORT_RUN_S = 2, 5, 2
# Each run is preceded by this much load, in which the sensors' links come back from idle.
SETTLING_S = 2
FIELD_TICK_S = 0.001  # the field case's messages are due at whole ticks
# The search for a limit ends when it is known to within a step, or when its time is up.
STEP_SENSORS, SEARCH_S = 125, 60


class Run(NamedTuple):
    sensors: int
    p50_ms: float
    p99_ms: float
    core_share: float
    block_us: float  # processor time, over all the engine's threads
    stolen_share: float
    dropped: int
    memory_mb: float


def measure(short: bool) -> Figures:
    if short:
        with _engine() as few:
            return _details("capacity", _run(few, FEW, SHORT_RUN_S))
    with _engine() as few, _engine() as many, _engine(field=True) as field:
        _grow_together({few: FEW, many: MANY, field: MANY})
        of_few = _run(few, FEW)
        pairs = [(_run(many, MANY), _run(field, MANY))]
        while len(pairs) < RUNS and not _copes(pairs[-1][0]):
            pairs.append((_run(many, MANY), _run(field, MANY)))
        of_many, of_field = map(_best, zip(*pairs, strict=True))
        return {
            "capacity_p99_ms": of_many.p99_ms,
            "capacity_dropped": of_many.dropped,
            "capacity_cost_ratio": of_many.block_us / of_few.block_us,
            "field_cost_ratio": float(np.median([last.block_us / base.block_us for base, last in pairs])),
            **_seek_limit(field, of_field),
            **_details("capacity", of_few),
            **_details("capacity", of_many),
        }


@contextlib.contextmanager
def _engine(*, field: bool = False) -> Iterator[Load]:
    """It is suspended between runs, so that it takes nothing from another engine's."""
    with tempfile.TemporaryDirectory() as folder:
        config, recording = Path(folder, "many.toml"), Path(folder, "run.stride") if field else None
        config.write_text("max_sensors = 100000\nretire_after_s = 3600\n")
        # Polling would add to the cost of the few sensors, and so flatter the ratio.
        with engine_under_load(PLACEMENTS, str(config), poll=False, recording=recording) as load:
            load.process.suspend()
            try:
                yield load
            finally:
                load.process.resume()


@contextlib.contextmanager
def _awake(load: Load) -> Iterator[None]:
    load.process.resume()
    yield
    load.process.suspend()


def _grow(load: Load, sensors: int) -> None:
    if sensors > load.sensors:
        print(f"  filling the windows of {sensors} sensors", file=sys.stderr, flush=True)
    with _awake(load):
        load.shrink_to(sensors)
        load.grow_to(sensors)


def _grow_together(sensors: dict[Load, int]) -> None:
    with ThreadPoolExecutor() as pool:
        list(pool.map(_grow, sensors, sensors.values()))


def _seek_limit(load: Load, first: Run) -> Figures:
    """Add sensors until there are too many, and then bisect."""
    figures, deadline_s = _details("field", first), time.monotonic() + SEARCH_S
    enough, too_many = (first.sensors, None) if _copes(first) else (0, first.sensors)
    while time.monotonic() < deadline_s and (too_many is None or too_many - enough > STEP_SENSORS):
        sensors = enough + 4 * STEP_SENSORS if too_many is None else (enough + too_many) // 2
        run = _run(load, STEP_SENSORS * round(sensors / STEP_SENSORS))
        figures |= _details("field", run)
        enough, too_many = (run.sensors, too_many) if _copes(run) else (enough, run.sensors)
    return {"field_limit_sensors": enough, "field_too_many_sensors": too_many} | figures


def _best(runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: (run.dropped, run.p99_ms))


def _copes(run: Run) -> bool:
    return bool(run.p99_ms < BUDGETS["capacity_p99_ms"]["most"] and not run.dropped)


def _details(name: str, run: Run) -> Figures:
    details = {
        "p50_ms": run.p50_ms,
        "p99_ms": run.p99_ms,
        "core_pct": 100 * run.core_share,
        "block_us": run.block_us,
        "stolen_pct": 100 * run.stolen_share,
        "process_mb": run.memory_mb,
    }
    return {f"{name}_{run.sensors}_sensors_{figure}": value for figure, value in details.items()}


def _run(load: Load, sensors: int, run_s: int = RUN_S) -> Run:
    _grow(load, sensors)
    batch_sensors = 1 if load.field else BATCH_SENSORS
    schedule = load.schedule(SETTLING_S + run_s, batch_sensors)
    batches = math.ceil(sensors / batch_sensors)
    offsets_s = np.arange(batches) * BLOCK_S / batches  # when each message is due within a block's time
    if load.field:
        offsets_s = np.floor(offsets_s / FIELD_TICK_S + 1e-9) * FIELD_TICK_S
    due_s = (BLOCK_S * np.arange(len(schedule) // batches)[:, np.newaxis] + offsets_s).ravel()
    dropped_before = load.dropped
    with _awake(load), on_one_core(load.process):
        start_s, received, (core_share, stolen_share) = _send(load, schedule, due_s.tolist())
        load.await_rest()

    results = [result for result in load.results(received) if result.block >= round(SETTLING_S / BLOCK_S)]
    due_s_of = [start_s + r.block * BLOCK_S + offsets_s[r.sensor // batch_sensors] for r in results]
    delays_ms = 1e3 * (np.array([result.received_s for result in results]) - due_s_of)
    # Lateness bends a sensor's pace, so that a block's last sample can pass for the first of one not yet sent.
    delays_ms[delays_ms <= 0] += 1e3 * BLOCK_S
    dropped = load.dropped - dropped_before + _missing(results, sensors, run_s)
    # Dropped samples shift the count of blocks, and already count as a miss.
    if not dropped:
        assert delays_ms.min() > 0, "a result was matched to the wrong block"
        strides = [result.message["strides"] for result in results if result.message["topic"] == "complexity"]
        assert np.mean(strides) > 0.95 * WINDOWS["complexity"].size, "the windows are not full"
    p50_ms, p99_ms = np.percentile(delays_ms, (50, 99)) if results else (math.inf, math.inf)
    block_us = 1e6 * core_share * BLOCK_S / sensors * len(schedule) / sum(map(bool, schedule))
    delays = f"p50 {p50_ms:.1f} ms, p99 {p99_ms:.1f} ms, {dropped} dropped"
    shares = f"{core_share:.0%} of the core; the host took {stolen_share:.0%}"
    print(f"  {sensors}{' field' * load.field} sensors: {delays}, {shares}", file=sys.stderr, flush=True)
    memory_mb = load.process.memory_info().rss / 1e6
    return Run(sensors, p50_ms, p99_ms, core_share, block_us, stolen_share, dropped, memory_mb)


def _send(
    load: Load, schedule: list[bytes], due_s: list[float]
) -> tuple[float, list[tuple[float, bytes]], NDArray[np.float64]]:
    """Returns when it began, what came back, and the shares of a core that the engine and the host took."""
    received: list[tuple[float, bytes]] = []
    before_s, latest_s = None, -1.0
    send = functools.partial(zmq.backend.Socket.send, load.push)  # pyzmq's wrapper would slow the sender
    gc.disable()
    start_s = time.monotonic() + 0.2
    for data, after_s in zip(schedule, due_s, strict=True):
        if after_s > latest_s:
            latest_s = after_s
            receive_until(load.sub, start_s + after_s, received)
            time.sleep(max(start_s + after_s - time.monotonic(), 0))
            if before_s is None and after_s >= SETTLING_S:
                before_s = _times_s(load.process)
        if data:
            send(data)
    assert before_s is not None
    *used_s, elapsed_s = _times_s(load.process) - before_s
    receive_until(load.sub, time.monotonic() + 0.3, received)
    gc.enable()
    return start_s, received, np.array(used_s) / elapsed_s


def _missing(results: list[Result], sensors: int, run_s: int) -> int:
    """Jumps in `seq`, and seconds for which a sensor gave no spectrum."""
    seqs: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for result in results:
        seqs[result.sensor, result.message["topic"]].append(result.message["seq"])
    jumps = sum(values[-1] - values[0] + 1 - len(values) for values in seqs.values())
    return jumps + sum(max(run_s - 1 - len(seqs[sensor, "spectrum"]), 0) for sensor in range(sensors))


def _times_s(process: psutil.Process) -> NDArray[np.float64]:
    """The engine's processor time, the time that a virtual machine's host took from the cores, and the clock."""
    times = process.cpu_times()
    return np.array([times.user + times.system, getattr(psutil.cpu_times(), "steal", 0.0), time.monotonic()])
