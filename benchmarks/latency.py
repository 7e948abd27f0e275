"""From a block's due time to its result in another process: ours and a bare relay, each polling or not, and ezmsg."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np

from .base_case import BLOCK_S
from .live_load import Load, engine_under_load
from .processes import peer, running
from .results import Figures
from .turns import TURN_S, Contender, Received, bare_relay, take_turns

SECONDS, SHORT_SECONDS = 60, 4
WARMING_BLOCKS = 20


def measure(short: bool) -> Figures:
    blocks = round((SHORT_SECONDS if short else SECONDS) / BLOCK_S)
    with (
        engine_under_load(["shank"]) as polling,
        engine_under_load(["shank"], poll=False) as sleeping,
        bare_relay(poll=True) as polling_relay,
        bare_relay(poll=False) as sleeping_relay,
        _ezmsg(blocks) as ezmsg,
    ):
        assert ezmsg.stdin and ezmsg.stdout
        contenders = []
        for load, relay in (polling, polling_relay), (sleeping, sleeping_relay):
            load.grow_to(1)
            schedule = load.schedule(blocks * BLOCK_S)
            contenders += [Contender(push.send, schedule, sub) for push, sub in (load.sockets, relay)]
        starts_s = time.monotonic() + 0.5 + TURN_S * np.arange(len(contenders) + 1)
        print(starts_s[-1], file=ezmsg.stdin, flush=True)
        received = take_turns(contenders, starts_s[0])
        ezmsg_p50_s = float(np.median(json.loads(ezmsg.stdout.readline())[WARMING_BLOCKS:]))

    delays_s: dict[str, list[float]] = {}
    for turn, way, load in (0, "polling", polling), (2, "sleeping", sleeping):
        ours_s = _delays_s(load, received[turn], starts_s[turn])
        delays_s[f"latency_{way}"] = [each[0] for each in ours_s.values()]
        delays_s[f"latency_{way}_to_last_result"] = [each[-1] for each in ours_s.values()]
        # The relay is judged on the same blocks, so that both percentiles rest on as many values.
        delays_s[f"relay_{way}"] = [
            received[turn + 1][n][0] - starts_s[turn + 1] - n * BLOCK_S for n in ours_s
        ]
    p50_s, p99_s = ({name: float(np.percentile(s, pct)) for name, s in delays_s.items()} for pct in (50, 99))
    return {
        "latency_sleeping_ratio": p50_s["latency_sleeping"] / p50_s["relay_sleeping"],
        "latency_p50_ratio": p50_s["latency_polling"] / p50_s["relay_sleeping"],
        "latency_p99_ratio": p99_s["latency_polling"] / p99_s["relay_sleeping"],
        "ezmsg_p50_ratio": p50_s["latency_polling"] / ezmsg_p50_s,
        "latency_both_polling_ratio": p50_s["latency_polling"] / p50_s["relay_polling"],
        "ezmsg_sleeping_ratio": p50_s["latency_sleeping"] / ezmsg_p50_s,
        **{f"{name}_p50_us": 1e6 * delay_s for name, delay_s in p50_s.items()},
        **{f"{name}_p99_us": 1e6 * delay_s for name, delay_s in p99_s.items() if "last" not in name},
        "ezmsg_p50_us": 1e6 * ezmsg_p50_s,
        "latency_blocks_with_results": len(delays_s["latency_polling"]),
    }


def _delays_s(load: Load, received: Received, start_s: float) -> dict[int, list[float]]:
    """For each block that settled any results, the delay of each."""
    delays_s: dict[int, list[float]] = {}
    for result in load.results(received):
        delay_s = result.received_s - (start_s + result.block * BLOCK_S)
        assert delay_s > 0, "a result was matched to the wrong block"
        if result.block >= WARMING_BLOCKS:
            delays_s.setdefault(result.block, []).append(delay_s)
    return delays_s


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
