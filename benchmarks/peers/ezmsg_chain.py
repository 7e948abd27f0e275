"""ezmsg with a source, one Butterworth filter and a sink, in three processes.

    python ezmsg_chain.py BLOCKS

Prints `ready`, reads when the first block is due on the monotonic clock, and ends by printing each block's delay.
"""

import asyncio
import json
import multiprocessing
import sys
import threading
import time
from collections.abc import AsyncGenerator
from typing import Any

import ezmsg.core as ez
import numpy as np
from ezmsg.sigproc.butterworthfilter import ButterworthFilter, ButterworthFilterSettings
from ezmsg.util.messages.axisarray import AxisArray

RATE_HZ, BLOCK_SAMPLES, CHANNELS = 200, 10, 6
BLOCK_S = BLOCK_SAMPLES / RATE_HZ
SPIN_S = 0.0025


class Plan(ez.Settings):
    blocks: int
    flowing: Any  # an event, set once a block has reached the sink
    start_s: Any  # a shared number, zero until it is known


class Source(ez.Unit):
    SETTINGS = Plan
    OUTPUT = ez.OutputStream(AxisArray)

    @ez.publisher(OUTPUT)
    async def send(self) -> AsyncGenerator[Any, None]:
        plan, data = self.SETTINGS, np.random.default_rng(0).normal(size=(BLOCK_SAMPLES, CHANNELS))

        def block(due_s: float) -> AxisArray:
            return AxisArray(data, dims=["time", "ch"], axes={"time": AxisArray.TimeAxis(RATE_HZ, due_s)})

        while not plan.start_s.value:
            yield self.OUTPUT, block(0.0)
            await asyncio.sleep(BLOCK_S)
        for number in range(plan.blocks):
            due_s = plan.start_s.value + number * BLOCK_S
            message = block(due_s)
            await asyncio.sleep(due_s - SPIN_S - time.monotonic())
            while time.monotonic() < due_s:
                pass
            yield self.OUTPUT, message


class Delays(ez.State):
    delays_s: list[float]


class Sink(ez.Unit):
    SETTINGS = Plan
    STATE = Delays
    INPUT = ez.InputStream(AxisArray)

    async def initialize(self) -> None:
        self.STATE.delays_s = []

    @ez.subscriber(INPUT)
    async def receive(self, message: AxisArray) -> None:
        now_s, due_s = time.monotonic(), message.axes["time"].offset
        if not due_s:
            return self.SETTINGS.flowing.set()
        self.STATE.delays_s.append(now_s - due_s)
        if len(self.STATE.delays_s) == self.SETTINGS.blocks:
            print(json.dumps(self.STATE.delays_s), flush=True)
            raise ez.NormalTermination
        return None


def agree_start(plan: Plan) -> None:
    plan.flowing.wait()
    print("ready", flush=True)
    plan.start_s.value = float(sys.stdin.readline())


def main(blocks: int) -> None:
    plan = Plan(blocks, multiprocessing.Event(), multiprocessing.Value("d", 0.0))
    threading.Thread(target=agree_start, args=(plan,), daemon=True).start()
    source, sink = Source(plan), Sink(plan)
    low_pass = ButterworthFilter(ButterworthFilterSettings(axis="time", order=4, cutoff=50))
    ez.run(
        components={"SOURCE": source, "FILTER": low_pass, "SINK": sink},
        connections=((source.OUTPUT, low_pass.INPUT_SIGNAL), (low_pass.OUTPUT_SIGNAL, sink.INPUT)),
        process_components=(source, low_pass, sink),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]))
