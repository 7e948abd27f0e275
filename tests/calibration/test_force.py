import numpy as np
import pytest
from scipy.optimize import check_grad

from stream_engine import Athlete, Sensor, StridestreamError, analyze
from stream_engine.calibration import network_fit
from stream_engine.calibration.force import Study
from stream_engine.calibration.trials import read_trial, runners_of
from stream_engine.entries import Joined, Samples
from stream_engine.offline import stances
from stream_engine.recording.recorder import Recorder
from stream_engine.settings.calibrations import ForceModel
from stream_engine.sources.opening import parse_source
from tests.calibration.bench import calibrate
from tests.signals import simulated
from tests.support import of, shared

KINDS = ("linear", "log", "network")


def gait(name):
    return shared("data/gait") / name


@pytest.fixture(scope="module")
def trials():
    return [read_trial(parse_source(gait(f"shank_run_{number}.csv"))) for number in ("00", "06", "14")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Models fitted to two runners, from a pattern that also takes in the force files."""
    folder = tmp_path_factory.mktemp("force")
    calibrate("force", *sorted(gait("").glob("shank_run_0*.csv")), "-o", folder / "force.json")
    return folder


@pytest.mark.parametrize("kind", KINDS)
def test_each_model_runs_on_a_runner_that_it_never_saw(folder, trials, kind):
    model, unseen = ForceModel.load(folder / f"force-{kind}.json"), trials[2]
    assert (model.scores.left_out, model.scores.runners) == ("runner", 2)
    messages = analyze(
        gait("shank_run_14.csv"), sensor=Sensor(placement="shank", force_model=model), mass_kg=65.4
    )
    steps = {step["t"]: step for step in of(messages, "step")}
    pairs = [(steps[stance.step["t"]], stance) for stance in unseen.stances]
    assert len(pairs) >= 6 and {step["force_model"] for step, _ in pairs} == {kind}
    assert np.mean([abs(step["peak_force_bw"] - stance.peak_bw) for step, stance in pairs]) < 0.2
    dose_ns = 65.4 * 9.80665 * sum(stance.impulse_bw_s for _, stance in pairs)
    assert sum(step["impulse_ns"] for step, _ in pairs) == pytest.approx(dose_ns, rel=0.1)
    for step, stance in pairs if kind == "network" else ():
        assert np.corrcoef(step["force_bw"], stance.force_bw)[0, 1] > 0.9
        assert 0.5 < step["loading_rate_bw_s"] / stance.loading_rate_bw_s < 2


def test_a_runner_never_helps_to_predict_their_own_force(trials):
    """With a constant input, a line predicts the mean of its training, here always 1 body weight off."""

    def with_peak(trial, peak_bw):
        stances = [s._replace(step=s.step | {"axial_peak_g": 8.0}, peak_bw=peak_bw) for s in trial.stances]
        return trial._replace(stances=stances)

    model = Study([with_peak(trials[0], 2.0), with_peak(trials[1], 3.0)]).fit("linear")
    assert model.scores.peak_error_bw == pytest.approx(1.0) and 2 < model.peak_bw.intercept < 3


@pytest.mark.parametrize(("kind", "law"), [("linear", lambda g: g), ("log", lambda g: np.log2(g + 1))])
def test_a_known_law_is_recovered(trials, kind, law):
    lawful = [
        trial._replace(
            stances=[s._replace(peak_bw=1 + 0.3 * law(s.step["axial_peak_g"])) for s in trial.stances]
        )
        for trial in trials
    ]
    model = Study(lawful).fit(kind)
    assert (model.peak_bw.intercept, model.peak_bw.slope, model.scores.peak_r2) == pytest.approx((1, 0.3, 1))


def test_scores_say_when_they_are_not_across_runners(trials):
    assert Study(trials[1:2]).fit("log").scores.left_out == "third"
    assert Study([trials[0], trials[1]._replace(runner="a")]).fit("log").scores.left_out == "trial"
    nameless = [trials[0]._replace(runner=None, mass_kg=mass_kg) for mass_kg in (71.0, 90.0, 90.5)]
    assert runners_of([trials[0], *nameless]) == ["a", "a", "90 kg", "90 kg"]


def test_the_networks_gradient_is_that_of_its_loss():
    random = np.random.default_rng(6)
    data = random.normal(size=(30, 7)), random.normal(size=30)
    parts = [lambda weights, part=part: network_fit._loss(weights, *data)[part] for part in (0, 1)]
    assert check_grad(*parts, random.normal(size=81)) < 1e-4


def force_file(folder, heading, change):
    time_s, force_n = np.loadtxt(gait("shank_run_00.force.csv"), delimiter=",", skiprows=1).T
    np.savetxt(
        folder / "plate.csv",
        np.column_stack(change(time_s, force_n)),
        "%.4f",
        ",",
        header=heading,
        comments="",
    )
    return folder / "plate.csv"


def test_a_plate_may_point_down_and_use_other_units(tmp_path, trials):
    plate = force_file(tmp_path, "Time (ms),Fx (N),Fz (kN)", lambda t, f: (1000 * t + 500, f / 9, -f / 1000))
    found = read_trial(parse_source(gait("shank_run_00.csv")), plate)
    assert [s.peak_bw for s in found.stances] == pytest.approx([s.peak_bw for s in trials[0].stances])


@pytest.mark.parametrize(
    ("heading", "change", "cause"),
    [
        ("time_s,force_n", lambda t, f: (t, np.roll(f, 30)), "must start with"),
        ("time_s,force_n", lambda t, f: (t, f / 9.81), "check its unit"),
        ("time_s,force", lambda t, f: (t, f), "names no unit"),
    ],
)
def test_force_that_does_not_fit_the_steps_is_refused(tmp_path, heading, change, cause):
    with pytest.raises(StridestreamError, match=cause):
        read_trial(parse_source(gait("shank_run_00.csv")), force_file(tmp_path, heading, change))


def test_too_little_and_mixed_trials_are_refused(trials, folder):
    with pytest.raises(StridestreamError, match="too few walking"):
        Study(trials, "walking")
    with pytest.raises(StridestreamError, match="fit each apart"):
        Study([trials[0], read_trial(parse_source(gait("back_run_00.csv")))])
    with pytest.raises(StridestreamError, match="not a file"):
        read_trial(parse_source("sim://"))
    with pytest.raises(StridestreamError, match="already exists"):
        calibrate("force", gait("shank_run_06.csv"), "-o", folder / "force.json")


def test_each_step_of_a_recording_gets_its_own_stance_however_long_its_blocks(tmp_path):
    signal, found = simulated("sensors=lower-back&duration=10"), []
    for samples in 10, 400:
        recorder = Recorder(path := tmp_path / f"{samples}.stride")
        recorder.write(Joined(Athlete(), Sensor(placement="lower-back")), [])
        for row in range(0, len(signal.time_s), samples):
            recorder.write(Samples("runner", "lower-back", signal.cut(row, row + samples)), [])
        recorder.close()
        found.append([axial_g.tolist() for _, axial_g in stances(path)])
    assert len(found[0]) > 20 and found[0] == found[1]
