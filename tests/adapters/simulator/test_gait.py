"""The signals obey physics, and hold the gait that was asked for."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stream_engine.adapters.simulator.noise import fractional_gaussian_noise

from stream_engine import analyze
from stream_engine.block import STANDARD_GRAVITY_MPS2
from tests.adapters.simulator.runs import samples, truth
from tests.support import of

RATE_HZ = 500


def navigated(options, start_s, stop_s):
    """Acceleration in axes fixed at `start_s`, by integrating the gyroscope, and the last attitude."""
    (rows,) = samples(f"{options}&rate={RATE_HZ}&duration={stop_s}").values()
    rows = rows[rows[:, 0] >= start_s]
    turns = Rotation.from_rotvec((rows[:-1, 4:] + rows[1:, 4:]) / 2 / RATE_HZ, degrees=True).as_matrix()
    attitudes = np.array(list(itertools.accumulate(turns, np.matmul, initial=np.eye(3))))
    return np.einsum("nij,nj->ni", attitudes, rows[:, 1:4]), Rotation.from_matrix(attitudes[-1])


@pytest.mark.parametrize("speed_kmh", [5, 12, 18])
@pytest.mark.parametrize(
    "sensor", ["foot-left", "shank-right", "lower-back", "chest", "hip", "thigh-right", "arm"]
)
def test_over_whole_strides_a_sensor_turns_back_and_feels_only_gravity(sensor, speed_kmh):
    options = f"sensors={sensor}&speed={speed_kmh}"
    first, *_, last = truth(f"{options}&duration=6", "left")
    acc_g, attitude = navigated(options, first.touch_down_s, last.touch_down_s)
    assert np.degrees(attitude.magnitude()) < 3
    assert np.linalg.norm(acc_g.mean(axis=0)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("speed_kmh", [5, 12, 18])
def test_a_foot_rests_in_each_stance_and_travels_at_the_speed(speed_kmh):
    options = f"sensors=foot-left&speed={speed_kmh}"
    rests_s = [(f.touch_down_s + f.toe_off_s) / 2 - 0.01 for f in truth(f"{options}&duration=8", "left")]
    speeds_kmh = []
    for start_s, stop_s in itertools.pairwise(rests_s):
        acc_g, _ = navigated(options, start_s, stop_s)
        gravity_g = acc_g[:4].mean(axis=0)
        assert np.linalg.norm(gravity_g) == pytest.approx(1, abs=0.05)
        velocity_mps = np.cumsum(acc_g - gravity_g, axis=0) * STANDARD_GRAVITY_MPS2 / RATE_HZ
        speeds_kmh.append(3.6 * np.linalg.norm(velocity_mps.mean(axis=0)))
    assert np.mean(speeds_kmh) == pytest.approx(speed_kmh, rel=0.05)


@pytest.mark.parametrize("gyro", [1, 0])
@pytest.mark.parametrize("speed_kmh", [4.5, 8, 12, 20])
@pytest.mark.parametrize("sensor", ["foot-left", "shank-right", "lower-back", "chest"])
def test_the_detectors_find_every_step(sensor, speed_kmh, gyro):
    options = f"sensors={sensor}&speed={speed_kmh}&gyro={gyro}&duration=20&seed={int(speed_kmh) + gyro}"
    side = {"foot-left": "left", "shank-right": "right"}.get(sensor)
    footfalls = [footfall for footfall in truth(options, side) if 5 < footfall.touch_down_s < 18]
    first_s, last_s = footfalls[0].touch_down_s - 0.1, footfalls[-1].touch_down_s + 0.1
    steps = [step for step in of(analyze(f"sim://?{options}"), "step") if first_s < step["t"] < last_s]
    for step, footfall in zip(steps, footfalls, strict=True):
        running = footfall.style.gait == "running"
        assert step["t"] == pytest.approx(footfall.touch_down_s, abs=0.02 if running else 0.05)
        assert step["gait"] == footfall.style.gait
        assert step["side"] == (footfall.side if side or (gyro and (running or sensor != "chest")) else None)
        if running and gyro:
            assert step["t"] + step["contact_ms"] / 1e3 == pytest.approx(footfall.toe_off_s, abs=0.04)


@pytest.mark.parametrize("speed_kmh", [5, 8, 12, 20])
@pytest.mark.parametrize("sensor", ["hip-right", "thigh", "arm-left"])
def test_places_off_the_midline_feel_both_feet(sensor, speed_kmh):
    options = f"sensors={sensor}&speed={speed_kmh}&duration=20"
    footfalls = [footfall for footfall in truth(options) if 6 < footfall.touch_down_s < 18]
    steps = [step for step in of(analyze(f"sim://?{options}"), "step") if 6 < step["t"] < 18]
    assert len(steps) == pytest.approx(len(footfalls), abs=1)
    assert {step["gait"] for step in steps} == {footfalls[0].style.gait}
    assert np.mean([step["stride_ms"] for step in steps]) == pytest.approx(
        2e3 * means(footfalls)[0], rel=0.01
    )


def mean_of(key, options, topic="step", after_s=5):
    return np.mean([m[key] for m in of(analyze(f"sim://?{options}"), topic) if m["t"] > after_s])


@pytest.mark.parametrize(
    ("side", "strike", "pronation"), [("left", 20, 9), ("right", 4, 3), ("right", -8, 9)]
)
def test_foot_angles(side, strike, pronation):
    options = f"sensors=foot-{side}&strike={strike}&pronation={pronation}&duration=12"
    assert mean_of("strike_angle_deg", options) == pytest.approx(strike, abs=1.5)
    assert mean_of("pronation_deg", options) == pytest.approx(pronation, abs=1)


@pytest.mark.parametrize("sensor", ["foot", "shank", "lower-back", "chest"])
def test_impact_scales_the_peak(sensor):
    usual, harder = (mean_of("peak_g", f"sensors={sensor}&impact={pct}&duration=30") for pct in (0, 20))
    assert harder / usual == pytest.approx(1.2, abs=0.015)


def means(footfalls):
    """Stride time, contact time and impact."""
    down_s, off_s, impact = np.array([footfall[:3] for footfall in footfalls]).T
    return np.array([np.diff(down_s).mean(), (off_s - down_s).mean(), impact.mean()])


def test_asymmetry_is_left_over_right():
    left, right = (means(truth("asymmetry=6&duration=900", side)) for side in ("left", "right"))
    np.testing.assert_allclose(left / right, [1, 1.06, 1.06], atol=0.008)


def test_fatigue_builds_for_an_hour():
    fresh, tired = (truth(f"fatigue={pct}&duration=4500", "left")[-1000:] for pct in (0, 20))
    np.testing.assert_allclose(means(tired) / means(fresh), [1.02, 1.1, 1.2], atol=0.008)


def test_a_script_changes_the_run_at_its_times():
    footfalls = truth("speed=12,0@20,5@30&cadence=180,100@25&duration=60", "left")
    assert not [footfall for footfall in footfalls if 21 < footfall.touch_down_s < 30]
    assert 120 / means([f for f in footfalls if f.style.gait == "running"])[0] == pytest.approx(180, rel=0.02)
    assert 120 / means([f for f in footfalls if f.style.gait == "walking"])[0] == pytest.approx(100, rel=0.02)


def test_standing_gives_gravity_and_no_steps():
    (rows,) = samples("speed=0&duration=10").values()
    assert np.linalg.norm(rows[:, 1:4].mean(axis=0)) == pytest.approx(1, abs=0.005)
    assert not of(analyze("sim://?speed=0&duration=10"), "step")


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_fractional_noise_has_the_exact_covariance(hurst):
    rng = np.random.default_rng(0)
    series = np.array([fractional_gaussian_noise(hurst, 64, rng) for _ in range(1500)])
    # The variance of a sum of n values is n to the power 2H, which defines the process.
    for count in (1, 2, 16, 64):
        assert np.mean(series[:, :count].sum(axis=1) ** 2) == pytest.approx(count ** (2 * hurst), rel=0.12)


@pytest.mark.parametrize(("alpha", "side"), [(0.5, "left"), (0.75, "right"), (1.2, "left")])
def test_the_engine_recovers_alpha(alpha, side):
    results = of(analyze(f"sim://?alpha={alpha}&sensors=shank-{side}&duration=1500&gyro=0"), "complexity")
    assert np.mean([m["alpha"] for m in results if m["full"]]) == pytest.approx(alpha, abs=0.08)
