import asyncio
import json

import msgpack
import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from stream_engine import Sensor, StridestreamError, analyze
from stream_engine.calibration.guided import guide
from stream_engine.calibration.tilt import TiltTest
from stream_engine.settings.calibrations import SensorCalibration, Vo2Line
from stream_engine.sources.opening import open_source, parse_source
from tests.calibration.bench import calibrate, write_table
from tests.in_process import cli_in_process
from tests.support import free_endpoint, of

RATE_HZ = 40
# Charles 2024, Table 2: each device's six readings in g, then its sensitivities and biases.
BLUE = [
    (-0.01881, 1.07949, -0.00075),
    (0.98131, 0.02517, -0.04105),
    (0.02327, -0.95726, -0.04476),
    (-0.97648, 0.08687, -0.04158),
    (-0.00141, 0.03688, 0.99204),
    (0.00409, 0.07991, -1.02920),
    (0.97890, 1.01838, 1.01062),
    (0.00179, 0.05721, -0.03203),
]
RED = [
    (0.00749, 1.02039, 0.14658),
    (0.94248, -0.01225, -0.02966),
    (-0.04740, -0.98092, 0.00606),
    (-0.98519, 0.04127, 0.15762),
    (0.08966, -0.02065, 1.12326),
    (-0.10812, 0.07562, -0.94939),
    (0.96384, 1.00066, 1.03632),
    (-0.01459, 0.02100, 0.07015),
]


def session(readings_g, noise_g=0.0):
    """Each rest comes after handling, and after a briefer pause at a slant that must not count."""
    random = np.random.default_rng(5)
    parts = []
    for reading_g in np.array(readings_g):
        parts.append(reading_g + random.normal(0, 0.4, (2 * RATE_HZ + 7, 3)))
        parts.append(np.tile(reading_g + 0.1, (3 * RATE_HZ, 1)))
        parts.append(reading_g + random.normal(0, 0.4, (RATE_HZ, 3)))
        parts.append(reading_g + random.normal(0, noise_g, (8 * RATE_HZ, 3)))
    acc_g = np.concatenate(parts)
    return np.arange(len(acc_g)) / RATE_HZ, acc_g


@pytest.mark.parametrize("device", [BLUE, RED])
def test_the_studys_table_is_reproduced_from_a_recording(tmp_path, device):
    calibrate("sensor", write_table(tmp_path / "tilt.csv", *session(device[:6])), "-o", tmp_path / "out.json")
    found = SensorCalibration.load(tmp_path / "out.json")
    assert found.sensitivity == pytest.approx(device[6], abs=6e-6)
    assert found.bias_g == pytest.approx(device[7], abs=6e-6)


def test_the_worked_example_holds_and_the_engine_applies_the_correction(tmp_path):
    blue = SensorCalibration(sensitivity=BLUE[6], bias_g=BLUE[7])
    assert blue.correct(np.array([7.48026, 0, 0]))[0] == pytest.approx(7.63967, abs=5e-6)
    blue.save(tmp_path / "blue.json")
    still = write_table(tmp_path / "still.csv", np.arange(200) / RATE_HZ, np.tile(BLUE[0], (200, 1)))
    sensor = Sensor(placement="chest", calibration=tmp_path / "blue.json")
    effort = of(analyze(still, sensor=sensor), "effort")[-1]
    assert effort["rms_raw_g"] == pytest.approx(np.linalg.norm(blue.correct(np.array(BLUE[0]))), abs=1e-4)


@given(st.permutations(BLUE[:6]), st.integers(7, 500))
def test_neither_the_order_nor_the_blocks_matter(readings_g, block):
    time_s, acc_g = session(readings_g, noise_g=0.01)
    test = TiltTest()
    for start in range(0, len(time_s), block):
        test.add(time_s[start : start + block], acc_g[start : start + block])
    assert test.result().sensitivity + test.result().bias_g == pytest.approx(BLUE[6] + BLUE[7], abs=0.002)


async def test_a_live_sensor_is_guided_through_its_faces():
    endpoint, said = free_endpoint(), []
    adapter = open_source(parse_source(endpoint.replace("tcp", "zmq")))
    acc_g = np.repeat(BLUE[:6], 3 * RATE_HZ, axis=0).astype("<f4")
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.linger = 0
        sender.connect(endpoint)
        for second, part in enumerate(np.split(acc_g, 18)):
            for name, sign in ("other", -1), ("blue", 1):
                block = {"athlete": "Ana", "sensor": name, "placement": "foot", "rate_hz": RATE_HZ}
                sender.send(msgpack.packb(block | {"t": second, "acc": (sign * part).tobytes()}))
        test = await asyncio.wait_for(guide(adapter, "blue", lambda text, _: said.append(text)), 120)
    assert test.result().bias_g == pytest.approx(BLUE[7], abs=1e-5)
    assert [text[:12] for text in said if " of 6" in text][:2] == ["1 of 6: y up", "2 of 6: x up"]


def test_a_missing_face_is_named_in_one_line(tmp_path):
    done = cli_in_process(
        "calibrate", "sensor", write_table(tmp_path / "tilt.csv", *session(BLUE[:5])), cwd=tmp_path
    )
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "never rested with z down" in done.stderr and not (tmp_path / "sensor.json").exists()


def test_an_existing_file_is_never_replaced(tmp_path):
    tilt = write_table(tmp_path / "tilt.csv", *session(BLUE[:6]))
    before = tilt.read_bytes()
    with pytest.raises(StridestreamError, match="already exists"):
        calibrate("sensor", tilt, "-o", tilt)
    with pytest.raises(StridestreamError, match="name another file"):
        SensorCalibration(sensitivity=BLUE[6], bias_g=BLUE[7]).save(tilt)
    assert tilt.read_bytes() == before


GOOD = {
    "version": 1,
    "kind": "vo2",
    "placement": "chest",
    "intercept_ml_kg_min": 4,
    "slope_ml_kg_min_per_g": 30,
}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(GOOD)[:-9], "not valid JSON"),
        ("[" * 50_000, "not valid JSON"),
        (json.dumps(GOOD | {"version": 2}), "too new"),
        (json.dumps(GOOD | {"kind": "sensor"}), "not 'vo2'"),
        (json.dumps(GOOD | {"slope_ml_kg_min_per_g": float("nan")}), "slope_ml_kg_min_per_g"),
    ],
    ids=["cut", "nested", "newer", "kind", "nan"],
)
def test_a_file_that_cannot_be_used_says_why(tmp_path, text, cause):
    (tmp_path / "line.json").write_text(text)
    with pytest.raises(StridestreamError, match=cause):
        Vo2Line.load(tmp_path / "line.json")
