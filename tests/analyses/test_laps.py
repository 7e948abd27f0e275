import pytest

from stream_engine import Athlete, Rule, analyze
from tests.support import of, shared


def laps(source, **settings):
    return [(lap["kind"], lap["start_s"], lap["t"]) for lap in of(analyze(source, **settings), "lap")]


def near(kind, start_s, end_s, within_s):
    return kind, pytest.approx(start_s, abs=within_s), pytest.approx(end_s, abs=within_s)


@pytest.mark.parametrize("extra", ["sensors=shank", "sensors=lower-back", "sensors=foot&loss=5"])
def test_reps_with_standing_rests_are_found(extra):
    assert laps(f"sim://?{extra}&rest=30/90&duration=230") == [
        near("work", 0, 60, 3),
        near("rest", 60, 90, 3),
        near("work", 90, 150, 3),
        near("rest", 150, 180, 3),
        near("work", 180, 230, 3),
    ]


@pytest.mark.parametrize("sensor", ["foot", "lower-back"])
def test_a_warm_up_is_no_rep_and_a_jog_between_reps_is_rest(sensor):
    source = f"sim://?sensors={sensor}&speed=9,17@60,9@100,17@160,9@200&duration=260"
    assert laps(source) == [near("work", 60, 100, 6), near("rest", 100, 160, 6), near("work", 160, 200, 6)]


def test_a_steady_run_is_one_rep_with_its_own_means():
    messages = list(analyze("sim://?sensors=foot&speed=12&cadence=170&away=20/90&duration=300"))
    (lap,) = of(messages, "lap")
    assert (lap["cadence_spm"], lap["speed_kmh"]) == pytest.approx((170, 12), rel=0.02)
    assert lap["distance_m"] == pytest.approx(of(messages, "load")[-1]["distance_m"], rel=0.01)


def test_the_first_rep_of_a_real_run_is_its_unbroken_stretch():
    found = laps(shared("data/gait/outdoor_hip.csv"), placement="hip")
    assert found[0] == near("work", 4, 294, 5)


def test_the_share_on_target_follows_a_change():
    athlete = Athlete(alerts=[Rule.from_text("cadence=162..178")])
    targets = of(analyze("sim://?sensors=shank&cadence=170,190@60&duration=120", athlete=athlete), "target")
    assert targets[40]["off_pct"] == 0 and targets[40]["on_target_pct"] > 95
    assert targets[-1]["off_pct"] == pytest.approx(100 * 12 / 178, abs=2.5)
    assert targets[-1]["on_target_pct"] == pytest.approx(49, abs=6)
