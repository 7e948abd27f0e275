import asyncio
import shlex

import pytest
from stream_engine.adapters.ble.scan import scan

from stream_engine.errors import StridestreamError
from tests.adapters.ble import devices
from tests.adapters.ble.bluez import Peripheral
from tests.adapters.ble.rig import FIRST, SECOND
from tests.support import COMMAND, cli, until

LONGER_AND_LONGER_S = (0.3, 3, 30)  # a loaded machine may advertise nothing within a short scan


async def test_each_kind_is_recognised_and_the_nearest_comes_first(bluez):
    kinds = {
        devices.H10: ["polar", "hr"],
        devices.Verity: ["polar", "hr"],
        devices.Movesense: ["movesense"],
        devices.Dot: ["dot"],
        devices.WitMotion: ["witmotion"],
        devices.Strap: ["hr"],
        devices.Pod: ["footpod"],
        devices.Treadmill: ["treadmill"],
        Peripheral: [],
    }
    for number, kind in enumerate(kinds):
        bluez.add(kind(f"AA:00:00:00:01:0{number}"))
    bluez.add(devices.Treadmill(FIRST)).service_data = {devices.sig("1826"): b"\x01\x20\x00"}  # a bike
    bluez.connect(bluez.add(devices.Strap(SECOND)))
    for duration_s in LONGER_AND_LONGER_S:
        if len(found := await scan(duration_s)) == len(kinds) + 2:
            break
    assert [[use.partition(":")[0] for use in one.uses] for one in found] == [["hr"], *kinds.values(), []]
    assert (found[0].address, found[0].signal_dbm) == (SECOND, None)


async def test_a_scan_with_bluetooth_off_says_so(bluez):
    bluez.power(False)
    with pytest.raises(StridestreamError, match="Bluetooth is off: switch it on"):
        await scan(0.1)


async def test_the_printed_line_runs_the_sensor_and_a_signal_stops_its_stream(bluez):
    bluez.connect(device := bluez.add(devices.H10(FIRST)))
    bluez.add(lamp := Peripheral(SECOND)).name = "Lamp\x1b[2J"
    for duration_s in LONGER_AND_LONGER_S:
        lines = (await asyncio.to_thread(cli, "scan", "--duration", duration_s, "--all")).stdout.splitlines()
        if any(lamp.address in line for line in lines):
            break
    assert lines[0] == f"Polar H10 A1B2C3D4 ({FIRST}, connected)"
    assert rf"Lamp\x1b[2J ({SECOND}, -51 dBm)" in lines
    process = await asyncio.create_subprocess_exec(
        COMMAND, *shlex.split(lines[1])[1:], "--publish", "tcp://127.0.0.1:0"
    )
    try:
        await until(lambda: device.rate_hz)
    finally:
        process.terminate()
        await process.wait()
    assert (device.running, device.connected) == ({}, False)


def test_a_scan_without_bluetooth_is_one_line():
    result = cli("scan")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "install BlueZ" in result.stderr
