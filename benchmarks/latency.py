"""From a block's due time to its result in another process: ours, a bare relay, and ezmsg, in turns."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Iterator

import msgpack
import numpy as np

from .base_case import BLOCK_S
from .live_load import Load, Sockets, connected, engine_under_load, receive_until
from .processes import PEERS, free_port, peer, running
from .results import Figures

SECONDS, SHORT_SECONDS = 120, 5
# The engine, the engine with ?poll=0, the relay and ezmsg each have a quarter of every block's time.
TURN_S = BLOCK_S / 4
SPIN_S, GLANCE_S = 0.0015, 0.0003
WARMING_BLOCKS = 20

Received = list[tuple[float, bytes]]


def measure(short: bool) -> Figures:
    blocks = round((SHORT_SECONDS if short else SECONDS) / BLOCK_S)
    with (
        engine_under_load(["shank"]) as ours,
        engine_under_load(["shank"], poll=False) as sleeping,
        _relay() as relay,
        _ezmsg(blocks) as ezmsg,
    ):
        assert ezmsg.stdin and ezmsg.stdout
        ours.grow_to(1)
        sleeping.grow_to(1)
        schedules = [load.schedule(blocks * BLOCK_S) for load in (ours, sleeping)]
        turns = [(ours.sockets, schedules[0]), (sleeping.sockets, schedules[1]), (relay, schedules[0])]
        start_s = time.monotonic() + 0.5
        print(start_s + 3 * TURN_S, file=ezmsg.stdin, flush=True)
        received = _take_turns(turns, blocks, start_s)
        ezmsg_p50_s = float(np.median(json.loads(ezmsg.stdout.readline())[WARMING_BLOCKS:]))

    delays_s = _delays_s(ours, received[0], start_s)
    p50_s, p99_s = np.percentile([each[0] for each in delays_s.values()], (50, 99))
    sleeping_s = np.median([each[0] for each in _delays_s(sleeping, received[1], start_s + TURN_S).values()])
    # The relay is judged on the same blocks, so that both percentiles rest on as many values.
    relayed_s = [received[2][block][0] - (start_s + 2 * TURN_S + block * BLOCK_S) for block in delays_s]
    relay_p50_s, relay_p99_s = np.percentile(relayed_s, (50, 99))
    return {
        "latency_p50_ratio": p50_s / relay_p50_s,
        "latency_p99_ratio": p99_s / relay_p99_s,
        "ezmsg_p50_ratio": p50_s / ezmsg_p50_s,
        "latency_p50_us": 1e6 * p50_s,
        "latency_p99_us": 1e6 * p99_s,
        "latency_to_last_result_p50_us": 1e6 * float(np.median([each[-1] for each in delays_s.values()])),
        "latency_without_polling_p50_us": 1e6 * float(sleeping_s),
        "relay_p50_us": 1e6 * relay_p50_s,
        "relay_p99_us": 1e6 * relay_p99_s,
        "ezmsg_p50_us": 1e6 * ezmsg_p50_s,
        "latency_blocks_with_results": len(delays_s),
    }


def _take_turns(contenders: list[tuple[Sockets, list[bytes]]], blocks: int, start_s: float) -> list[Received]:
    received: list[Received] = [[] for _ in contenders]
    for block in range(blocks):
        for turn, ((push, sub), schedule) in enumerate(contenders):
            due_s = start_s + block * BLOCK_S + turn * TURN_S
            _wait_until(due_s)
            push.send(schedule[block])
            receive_until(sub, due_s + TURN_S - 2 * SPIN_S, received[turn])
            # A result that missed its own turn should not be timed from the next, a whole block later.
            for ((_, other), _), own in zip(contenders, received, strict=True):
                receive_until(other, time.monotonic() + GLANCE_S, own)
    for ((_, sub), _), own in zip(contenders, received, strict=True):
        receive_until(sub, time.monotonic() + 0.3, own)
    return received


def _delays_s(load: Load, received: Received, start_s: float) -> dict[int, list[float]]:
    """For each block that settled any results, the delay of each."""
    delays_s: dict[int, list[float]] = {}
    for result in load.results(received):
        delay_s = result.received_s - (start_s + result.block * BLOCK_S)
        assert delay_s > 0, "a result was matched to the wrong block"
        if result.block >= WARMING_BLOCKS:
            delays_s.setdefault(result.block, []).append(delay_s)
    return delays_s


def _wait_until(due_s: float) -> None:
    time.sleep(max(due_s - SPIN_S - time.monotonic(), 0))
    while time.monotonic() < due_s:
        pass


@contextlib.contextmanager
def _relay() -> Iterator[Sockets]:
    ports = free_port(), free_port()
    with running(sys.executable, PEERS / "relay.py", *ports), connected(*ports) as relay:
        relay.sub.subscribe(b"")
        while not relay.sub.poll(100):
            relay.push.send(msgpack.packb("hello"))
        receive_until(relay.sub, time.monotonic() + 0.3, [])
        yield relay


@contextlib.contextmanager
def _ezmsg(blocks: int) -> Iterator[subprocess.Popen[str]]:
    """It says when it is ready, reads the time of its first block, and at the end prints each delay."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with running(*peer("ezmsg_chain.py"), blocks, **pipes) as process:
        assert process.stdout
        if process.stdout.readline().strip() != "ready":
            sys.exit("ezmsg did not start: remove .venv-peers and run `make bench` again.")
        yield process
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(10)
