import numpy as np
import pytest

from stream_engine import analyze
from stream_engine.review.overview import change
from stream_engine.review.run import Run
from tests.review.runs import block_of, plain_table, simulated
from tests.support import of


def test_each_segment_is_measured_as_if_it_were_alone(tmp_path):
    options = "duration=330&speed=9,16@215&cadence=160,180@215"
    slow, fast = (part.figures for part in simulated(options, 215).sessions[0].parts)
    time_s, acc_g, _ = block_of(options).cut(21_500, 33_000)
    end = Run([plain_table(tmp_path / "end.csv", time_s, acc_g)])
    (alone,) = (part.figures for part in end.sessions[0].parts)
    assert (slow["step.cadence_spm"], fast["step.cadence_spm"]) == pytest.approx((160, 180), rel=0.01)
    assert (slow["spectrum.fundamental_hz"], fast["spectrum.fundamental_hz"]) == pytest.approx(
        (160 / 120, 180 / 120), rel=0.01
    )
    assert fast["effort.vo2_ml_kg_min"] == pytest.approx(alone["effort.vo2_ml_kg_min"], rel=0.002)
    assert (
        fast["spectrum.purity_hz"] == pytest.approx(alone["spectrum.purity_hz"], rel=0.01)
        and fast["spectrum.full"]
    )
    assert (slow["complexity.full"], fast["complexity.full"]) == (True, False)
    assert slow["complexity.alpha"] == pytest.approx(0.75, abs=0.2)


def test_segments_add_up_to_the_runs_load():
    options = "duration=40&sensors=shank-left,shank-right"
    parts = simulated(options, 20).sessions[0].parts
    steps = of(analyze(f"sim://?rate=100&{options}", mass_kg=70), "step")
    assert sum(part.figures["load.steps"] for part in parts) == len(steps)
    assert sum(part.figures["load.impact_g"] for part in parts) == pytest.approx(
        sum(m["peak_g"] for m in steps)
    )
    legs = [figures["step.contact_ms"] for figures in parts[0].by_sensor.values()]
    both = parts[0].figures
    assert both.get("step.contact_ms") == pytest.approx(np.mean(legs))
    assert (both.get("complexity.alpha"), both["spectrum.full"]) == (None, False)


def test_a_clock_that_restarts_does_not_mix_up_the_segments(tmp_path):
    time_s, acc_g, _ = block_of("duration=80&speed=9,0@30,16@40")
    runs = (Run([plain_table(tmp_path / "run.csv", times, acc_g)]) for times in (time_s, time_s % 35))
    whole, restarted = (
        [part.figures["effort.vo2_ml_kg_min"] for part in run.sessions[0].parts] for run in runs
    )
    assert len(whole) == 2 and restarted == pytest.approx(whole, rel=0.03)


def test_a_change_from_start_to_finish_is_found_only_where_there_is_one():
    (session,) = simulated("duration=150&impact=25@80").sessions
    assert change(session, "peak_g").rise_pct.low > 0
    assert not change(session, "cadence_spm").rise_pct.clear
    assert change(simulated("duration=100&speed=10,14@50&context=1").sessions[0], "peak_g") is None
