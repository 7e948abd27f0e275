import json

import numpy as np
import pytest

from stream_engine import Sensor, SpeedFit, StridestreamError, analyze
from tests.in_process import cli_in_process
from tests.signals import simulated, write_table
from tests.support import of

STAGES = "sim://?sensors=hip&speed=9,16@30&duration=60"


def calibrate(folder, *arguments):
    return cli_in_process("calibrate", "speed", *arguments, cwd=folder)


def later_run(folder, options):
    sensor = Sensor(speed_fit=folder / "speed.json")
    messages = list(analyze(f"sim://?{options}&seed=1&duration=60&alpha=0.3", sensor=sensor))
    steps = [step for step in of(messages, "step") if step["t"] > 6]
    return np.mean([step["speed_kmh"] or 0 for step in steps]), {step["speed_source"] for step in steps}


@pytest.mark.parametrize("arguments", [[f"{STAGES}&context=1"], [STAGES, "--known-speed", "9,3:45@30"]])
def test_a_fit_from_a_reference_serves_a_later_run(tmp_path, arguments):
    done = calibrate(tmp_path, *arguments)
    assert 'speed_fit = "speed.json"' in done.stdout and "3:45" in done.stdout, done.stderr
    saved = json.loads((tmp_path / "speed.json").read_text())
    assert (saved["version"], saved["kind"], saved["placement"]) == (1, "speed", "hip")
    assert [point["speed_kmh"] for point in saved["points"]] == [9, 16]
    assert later_run(tmp_path, "sensors=hip&speed=12") == (pytest.approx(12, rel=0.04), {"learnt"})
    with pytest.raises(StridestreamError, match="made at the hip"):
        later_run(tmp_path, "sensors=arm")


@pytest.mark.parametrize(("placement", "source"), [("shank", "calibrated"), ("lower-back", "learnt")])
def test_a_known_distance_sets_the_scale(tmp_path, placement, source):
    """The runner covers 400 m between the two times, and is said to have covered a tenth more."""
    run = f"sim://?sensors={placement}&speed=5,12@15&duration=160&loss=1&alpha=0.3"
    done = calibrate(tmp_path, run, "--distance", "0.44km", "--start", 20, "--end", 140)
    assert not done.returncode, done.stderr
    assert later_run(tmp_path, f"sensors={placement}") == (pytest.approx(13.2, rel=0.015), {source})


def test_a_fit_made_with_a_gyroscope_is_not_used_without_one(tmp_path):
    calibrate(tmp_path, "sim://?sensors=foot&duration=30", "--known-speed", 12)
    assert later_run(tmp_path, "sensors=foot&gyro=0") == (0, {None})


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        ([STAGES], "give --distance, --known-speed"),
        ([STAGES, "--distance", "far"], "such as 400m"),
        ([STAGES, "--distance", "5"], "check the unit"),
        ([STAGES, "--distance", "50", "--end", "15"], "needs 20 s"),
        ([STAGES, "--distance", "200", "--start", "40", "--end", "30"], "--start comes first"),
        (["sim://?speed=5,12@30&duration=60", "--distance", "140"], "mixes walking and running"),
        (["sim://?speed=0&duration=20", "--known-speed", "12"], "no walking or running"),
        (["sim://?sensors=hip,arm&duration=20", "--known-speed", "12"], "pick one with --sensor"),
        (
            [STAGES.replace("sensors=hip&", ""), "--distance", "200", "--placement", "auto"],
            "give --placement",
        ),
        (["sim://", "--known-speed", "12"], "never ends"),
    ],
)
def test_a_run_that_cannot_give_a_fit_is_refused(tmp_path, arguments, fix):
    done = calibrate(tmp_path, *arguments)
    assert done.returncode == 2 and fix in done.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize("points", [[], [{"gait": "running", "signal": 0, "speed_kmh": 12, "seconds": 9}]])
def test_a_damaged_fit_is_refused(tmp_path, points):
    fit = {"version": 1, "kind": "speed", "placement": "hip", "signal": "intensity", "points": points}
    (tmp_path / "speed.json").write_text(json.dumps(fit))
    with pytest.raises(StridestreamError, match="points"):
        SpeedFit.load(tmp_path / "speed.json")


def test_a_watchs_file_beside_the_sensors_is_a_reference(tmp_path):
    write_table(tmp_path / "hip.csv", simulated("sensors=hip&gyro=0&rate=50&duration=40"))
    points = "".join(
        f'<trkpt lat="{t * 3.5 / 111_195:.8f}" lon="0"><time>2026-05-01T10:00:{t:02}Z</time></trkpt>'
        for t in range(40)
    )
    (tmp_path / "watch.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    done = calibrate(tmp_path, "hip.csv", "watch.gpx?offset_s=0", "--placement", "hip")
    assert not done.returncode, done.stderr
    assert later_run(tmp_path, "sensors=hip") == (pytest.approx(12.6, rel=0.02), {"learnt"})
