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

SECONDS, SHORT_SECONDS = 40, 6
# Each of the three has a third of every block's time to itself.
TURN_S = BLOCK_S / 3
SPIN_S = 0.0015
WARMING_BLOCKS = 20


def measure(short: bool) -> Figures:
    blocks = round((SHORT_SECONDS if short else SECONDS) / BLOCK_S)
    with engine_under_load(["shank"]) as load, _relay() as relay, _ezmsg(blocks) as ezmsg:
        assert ezmsg.stdin and ezmsg.stdout
        load.fill_windows()
        start_s = time.monotonic() + 0.5
        print(start_s + 2 * TURN_S, file=ezmsg.stdin, flush=True)
        first_s, last_s, relayed_s = _take_turns(load, relay, start_s, blocks)
        ezmsg_s = json.loads(ezmsg.stdout.readline())[WARMING_BLOCKS:]

    # The relay is judged on the same blocks, so that both percentiles rest on as many values.
    answered = [block for block in first_s if block >= WARMING_BLOCKS]
    p50_s, p99_s = np.percentile([first_s[block] for block in answered], (50, 99))
    relay_p50_s, relay_p99_s = np.percentile([relayed_s[block] for block in answered], (50, 99))
    return {
        "latency_p50_ratio": p50_s / relay_p50_s,
        "latency_p99_ratio": p99_s / relay_p99_s,
        "ezmsg_p50_ratio": float(p50_s / np.median(ezmsg_s)),
        "latency_p50_us": 1e6 * p50_s,
        "latency_p99_us": 1e6 * p99_s,
        "latency_to_last_result_p50_us": 1e6 * float(np.median([last_s[block] for block in answered])),
        "relay_p50_us": 1e6 * relay_p50_s,
        "relay_p99_us": 1e6 * relay_p99_s,
        "ezmsg_p50_us": 1e6 * float(np.median(ezmsg_s)),
        "latency_blocks_with_results": len(answered),
    }


def _take_turns(
    load: Load, relay: Sockets, start_s: float, blocks: int
) -> tuple[dict[int, float], dict[int, float], dict[int, float]]:
    """By block: the delay of our first result, of our last, and of the relay's answer."""
    ours: list[tuple[float, bytes]] = []
    relayed: list[tuple[float, bytes]] = []
    for block in range(blocks):
        due_s, data = start_s + block * BLOCK_S, load.next_blocks(range(1))
        for push, sub, received, at_s in (
            (load.push, load.sub, ours, due_s),
            (*relay, relayed, due_s + TURN_S),
        ):
            _wait_until(at_s)
            push.send(data)
            receive_until(sub, at_s + TURN_S - 2 * SPIN_S, received)
    receive_until(load.sub, time.monotonic() + 0.5, ours)
    receive_until(relay.sub, time.monotonic() + 0.5, relayed)

    first_s: dict[int, float] = {}
    last_s: dict[int, float] = {}
    for result in load.results(ours):
        last_s[result.block] = result.received_s - (start_s + result.block * BLOCK_S)
        first_s.setdefault(result.block, last_s[result.block])
    assert min(first_s.values()) > 0, "a result was matched to the wrong block"
    relayed_s = {
        block: at_s - (start_s + block * BLOCK_S + TURN_S) for block, (at_s, _) in enumerate(relayed)
    }
    return first_s, last_s, relayed_s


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
