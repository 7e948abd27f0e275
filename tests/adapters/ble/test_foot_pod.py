"""Being a foot pod: through the stand-in BlueZ, and back in through our own `footpod://`."""

import asyncio
import contextlib
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stream_engine.adapters.ble import pod_output
from stream_engine.adapters.ble.pod_record import STOPPED_S, PodReadings
from stream_engine.adapters.ble.standard import decode_foot_pod

from stream_engine import analyze
from stream_engine.errors import StridestreamError
from stream_engine.live.forwarding import open_output
from tests.adapters.ble.bluez import ADAPTER_PATH, ADVERTISING
from tests.adapters.ble.devices import sig
from tests.adapters.ble.rig import running
from tests.support import of, until


def message(topic, athlete="Ana", sensor="left", t=0.0, **fields):
    return {"topic": topic, "athlete": athlete, "sensor": sensor, "t": t, **fields}


def step(speed_kmh=12.0, **fields):
    usual = {"speed_kmh": speed_kmh, "stride_length_m": 2.32, "cadence_spm": 172.0, "gait": "running"}
    return message("step", **usual | fields)


def fed(readings, now_s, *messages):
    for each in messages:
        readings.add(each, now_s)
    return decode_foot_pod(readings.record(now_s))


@contextlib.asynccontextmanager
async def pod(url):
    output, _ = await asyncio.to_thread(open_output, url)  # the stand-in answers on this loop
    try:
        yield output
    finally:
        await asyncio.to_thread(output.close)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(pod_output, "NOTIFY_EVERY_S", 0.02)


def test_the_record_is_the_specifications():
    readings = PodReadings(None, steps_per_count=2)
    fed(readings, 0, step(), message("load", distance_m=1234.5))
    assert readings.record(0).hex() == "07550356e80039300000"


@pytest.mark.parametrize("options", ["", "?cadence=strides"])
async def test_our_own_source_reads_the_chosen_athletes_speed_and_cadence(bluez, options):
    async with pod(f"footpod://Ana{options}") as output, running(f"footpod://Stridestream{options}") as run:

        def heard():
            output.send(step(athlete="Ben", speed_kmh=20))
            output.send(step())
            return [one for one in run.of("context") if one["speed_kmh"]]

        [reading, *_] = await until(heard)
    assert (reading["speed_kmh"], reading["cadence_spm"]) == (pytest.approx(12, abs=0.01), 172)
    assert bluez.served.advertised == [sig("1814")] and bluez.served.read(sig("2a54")) == b"\x07\x00"


async def test_a_runs_own_messages_become_its_pace_cadence_and_distance(bluez):
    messages = list(analyze("sim://?sensors=lower-back,foot-left&speed=12&cadence=170&duration=30"))
    output, topics = await asyncio.to_thread(open_output, "footpod://")
    with contextlib.closing(output):
        async with running("footpod://Stridestream") as run:
            await until(lambda: run.of("context"))
            for each in messages:
                if each["topic"] in topics:
                    output.send(each)
            record = decode_foot_pod(output._record())
            await until(lambda: run.of("context")[-1]["speed_kmh"] == round(3.6 * record.speed_mps, 2))
    foot = [each for each in messages if each["sensor"] == "foot-left"]
    assert record.running and record.distance_m == pytest.approx(of(foot, "load")[-1]["distance_m"], abs=0.1)
    assert 3.6 * record.speed_mps == pytest.approx(of(foot, "step")[-1]["speed_kmh"], rel=0.03)
    assert record.cadence_per_min == pytest.approx(170, rel=0.03)
    assert record.stride_m == pytest.approx(120 * record.speed_mps / 170, rel=0.03)


async def test_it_advertises_again_once_bluetooth_is_back(bluez, capsys):
    async with pod("footpod://?name=Shed"):
        first = bluez.served
        bluez.power(False)
        await until(lambda: "Bluetooth is off" in capsys.readouterr().err)
        bluez.power(True)
        await until(lambda: bluez.served is not first and bluez.served.name == "Shed")


def test_the_lead_sensor_speaks_and_another_takes_over_without_a_jump_in_distance():
    readings = PodReadings(None, 1)
    places = [message("status", sensor=name, placement=name) for name in ("lower-back", "shank")]
    back, shank = step(11, sensor="lower-back"), step(12, sensor="shank")
    loads = (
        message("load", sensor="lower-back", distance_m=90),
        message("load", sensor="shank", distance_m=100),
    )
    first = fed(readings, 0, *places, back, shank, step(20, athlete="Ben"), *loads)
    assert (first.speed_mps, first.distance_m) == (pytest.approx(12 / 3.6, abs=0.01), 100)
    later = fed(readings, 10, back, message("load", sensor="lower-back", distance_m=120))
    assert (later.speed_mps, later.distance_m) == (pytest.approx(11 / 3.6, abs=0.01), 130)
    assert fed(readings, 10 + STOPPED_S) == (False, 0, 0, None, 130)


def test_a_sensor_with_no_speed_still_gives_its_cadence():
    readings = PodReadings(None, 1)
    steps = [step(None, t=n / 2, stride_length_m=None, cadence_spm=120, gait="walking") for n in range(40)]
    assert fed(readings, 0, *steps) == (False, 0, 120, None, None) and readings.lacks_speed(0)


@given(st.lists(st.none() | st.floats(-1e300, 1e300) | st.just(float("nan")), min_size=4, max_size=4))
def test_any_numbers_make_a_record_that_decodes(numbers):
    speed_kmh, stride_m, cadence_spm, distance_m = numbers
    odd = step(speed_kmh, stride_length_m=stride_m, cadence_spm=cadence_spm)
    assert fed(PodReadings(None, 1), 0, odd, message("load", distance_m=distance_m)).running


async def test_what_stands_in_the_way_is_said_at_the_start(bluez, monkeypatch):
    async def refusal(url="footpod://"):
        with pytest.raises(StridestreamError) as caught:
            await asyncio.to_thread(open_output, url)
        return str(caught.value)

    assert "give steps or strides" in await refusal("footpod://?cadence=rpm")
    assert "1 to 29 bytes" in await refusal("footpod://?name=" + "é" * 15)
    bluez.adverts_left = 0
    assert "Maximum advertisements reached" in await refusal()
    bluez.withdraw(ADAPTER_PATH, ADVERTISING)
    assert "cannot advertise" in await refusal()
    bluez.power(False)
    assert "Bluetooth is off" in await refusal()
    await bluez.close()
    assert "service is not running" in await refusal()
    monkeypatch.setattr(sys, "platform", "darwin")
    assert "not supported on this system" in await refusal()
