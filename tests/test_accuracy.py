"""What the engine must achieve on the public recordings, and the page that reports it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import accuracy, accuracy_tables
from benchmarks.accuracy_cases import read_sets
from benchmarks.accuracy_field import read_figures
from benchmarks.accuracy_scores import agreement, score, unbroken_windows
from tests.support import shared


@pytest.fixture(scope="module")
def sets():
    return read_sets(shared("data/gait"))


@pytest.mark.parametrize("rate_hz", [60, 100])
@pytest.mark.parametrize("name", accuracy_tables.TITLES)
def test_contacts_survive_a_slow_sensor_at_any_angle_that_clips(sets, name, rate_hz):
    assert score(case.degraded(rate_hz) for case in sets[name]).f1 >= 0.97


@pytest.mark.parametrize("name", ["shank_run", "back_run"])
def test_default_peak_force_is_within_a_fifth_of_body_weight(sets, name):
    result = score(sets[name])
    assert np.isfinite(result.values("peak_force_error_bw")).mean() > 0.9
    assert result.mae("peak_force_error_bw") <= 0.2


def test_shoe_and_hip_agree_on_alpha_outdoors(sets):
    hip, shoe = ([window["alpha"] for window in unbroken_windows(case)] for case in sets["outdoor"])
    assert hip
    assert shoe
    assert np.mean(hip) == pytest.approx(np.mean(shoe), abs=0.15)


def test_the_score_sees_a_shifted_truth_and_a_missing_contact(sets):
    case = sets["shank_run"][0]
    true_s = np.array(case.truth["contacts"])
    wrong = replace(case, truth=case.truth | {"contacts": np.delete(true_s, 8, axis=0) - 0.02})
    right, shifted = score([case]), score([wrong])
    assert (shifted.true, shifted.found) == (right.true - 1, right.found)
    assert shifted.f1 < right.f1
    biases_ms = [agreement(one.values("touch_down_error_ms"))[0] for one in (right, shifted)]
    assert biases_ms[1] - biases_ms[0] == pytest.approx(20, abs=0.5)


def test_the_page_is_written_from_whichever_sets_there_are(sets, tmp_path):
    few = {"shank_run": sets["shank_run"][1:3], "virtual_foot": sets["virtual_foot"][2:5]}
    printed = "hip running_covered 0.985 bar 0.97..1 ok\nbroken alpha_error 0.071 bar 0..0.06 MISSED"
    page = accuracy.write_page(few, tmp_path, read_figures(printed)).read_text("utf-8")
    assert f"| Shank, real | {score(few['shank_run']).true} | 1.000 |" in page
    assert "| Foot, computed | `young` |" in page
    assert "| Lower back, real" not in page
    assert "| Hip | 98.5 | – |" in page
    assert "change in alpha | 0.071 |" in page
    pictures = [(tmp_path / path).read_bytes() for path in re.findall(r"\((images/.+?)\)", page)]
    assert [picture[1:4] for picture in pictures] == [b"PNG", b"PNG"]
