"""A run goes in as each device's packets, through the real bleak, and its steps come out on ZeroMQ."""

import asyncio

import numpy as np
import pytest
from stream_engine.adapters.simulator.source import SimulatorSource

from stream_engine import Pipeline
from stream_engine.entries import Samples
from tests.adapters.ble import devices
from tests.adapters.ble.rig import FIRST, SECOND, running, worn
from tests.support import of, until

RUN_S = 24
WARM_UP_S, LAST_STANCE_S = 6, 1.5


async def wear(device, run, placement, side):
    """Send a simulated run, and return the touch-downs found with no Bluetooth, and the steps published."""
    label = "-".join(filter(None, (placement, side)))
    await until(lambda: device.rate_hz and any(device.name in line for line in run.said))
    runner = SimulatorSource(worn(f"sim://?speed=12&rate={device.rate_hz}&duration={RUN_S}", placement, side))
    [block] = [entry.block for entry in runner.entries(RUN_S) if isinstance(entry, Samples)]
    await device.send(device.packets(block))
    device.in_range = False
    device.lose_link()
    status = await run.reason("link was lost", label)
    assert (status["rejected"], status["lost"], status["gaps"], status["out_of_order"]) == (0, 0, 0, 0)
    steps = run.of("step", label)
    true_s = [footfall.touch_down_s for footfall in runner.footfalls() if side in (footfall.side, None)]
    assert sum(WARM_UP_S < t < RUN_S - LAST_STANCE_S for t in true_s) <= len(steps) <= len(true_s)
    direct = of(Pipeline(placement=placement, side=side).feed(*block), "step")
    return np.array([step["t"] for step in direct]), steps


def assert_same_steps(direct_s, steps, tolerance_s):
    """None is missing or added. The run's clock has its own zero, so the series are laid over each other."""
    found_s = np.array([step["t"] for step in steps[1:-1]])
    errors_s = found_s - np.lib.stride_tricks.sliding_window_view(direct_s, len(found_s))
    assert abs(errors_s - np.median(errors_s, axis=1, keepdims=True)).max(axis=1).min() < tolerance_s
    assert {step["gait"] for step in steps[1:]} == {"running"}


@pytest.mark.parametrize(
    ("kind", "url", "placement", "side", "rate_hz"),
    [
        (devices.H10, "polar://a1b2c3d4", "chest", None, 200),
        (devices.Verity, f"polar://{FIRST}", "shank", "left", 208),
        (devices.Movesense, "movesense://214530000123", "foot", "left", 208),
        (devices.Dot, f"dot://{FIRST.lower()}", "foot", "right", 60),
        (devices.WitMotion, "witmotion://WT901BLE68", "shank", "right", 200),
    ],
)
async def test_each_device_gives_the_runners_steps(bluez, kind, url, placement, side, rate_hz):
    device = bluez.add(kind(FIRST))
    async with running(worn(url, placement, side)) as run:
        direct_s, steps = await wear(device, run, placement, side)
    assert_same_steps(direct_s, steps, tolerance_s=1 / rate_hz)
    status = [status for status in run.of("status", steps[0]["sensor"]) if status["link"] == "streaming"][-1]
    assert status["rate_hz"] == pytest.approx(rate_hz, rel=0.002)
    assert status["has_gyro"] == (kind is not devices.H10)


async def test_two_devices_share_one_scan_and_connect_in_turn(bluez):
    left, right = bluez.add(devices.Movesense(FIRST)), bluez.add(devices.Verity(SECOND))
    async with running(worn(f"movesense://{FIRST}"), worn(f"polar://{SECOND}", side="right")) as run:
        await until(lambda: left.rate_hz and right.rate_hz)
        assert (bluez.scans, bluez.overlaps) == (1, 0)
        legs = await asyncio.gather(wear(left, run, "shank", "left"), wear(right, run, "shank", "right"))
    for direct_s, steps in legs:
        assert_same_steps(direct_s, steps, tolerance_s=1 / 208)


async def test_a_device_with_no_placement_has_it_worked_out(bluez):
    device = bluez.add(devices.Movesense(FIRST))
    async with running(worn(f"movesense://{FIRST}", None, None)) as run:
        await until(lambda: device.rate_hz and any(device.name in line for line in run.said))
        runner = SimulatorSource(worn(f"sim://?rate={device.rate_hz}&duration=12", "foot"))
        [block] = [entry.block for entry in runner.entries(12) if isinstance(entry, Samples)]
        await device.send(device.packets(block))
        assert (await run.status(lambda status: status["placement"], "sensor"))["placement"] == "foot"
