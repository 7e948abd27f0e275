import pytest

from stream_engine import analyze
from tests.support import of


def test_totals_are_the_sums_of_the_steps_and_of_the_oxygen():
    messages = list(analyze("sim://?sensors=lower-back&duration=30", mass_kg=60))
    load = of(messages, "load")[-1]
    earlier = messages[: messages.index(load)]
    for side in "left", "right":
        steps = [step for step in of(earlier, "step") if step["side"] == side]
        assert load[f"steps_{side}"] == len(steps) > 30
        assert load[f"impact_{side}_g"] == pytest.approx(sum(step["peak_g"] for step in steps))
        assert load[f"impulse_{side}_ns"] == pytest.approx(sum(step["impulse_ns"] or 0 for step in steps))
    oxygen_ml_kg = sum(effort["vo2_ml_kg_min"] for effort in of(earlier, "effort")) / 60
    assert load["steps"] == len(of(earlier, "step"))
    assert load["oxygen_ml_kg"] == pytest.approx(oxygen_ml_kg, abs=0.02)
    assert load["energy_kcal"] == pytest.approx(5 * 60 * oxygen_ml_kg / 1e3, abs=0.02)


def test_what_a_sensor_cannot_know_is_nil():
    load = of(analyze("sim://?sensors=shank-left&duration=10"), "load")[-1]
    assert load["steps_left"] == load["steps"] > 5
    assert [load[field] for field in ("steps_right", "impulse_ns", "energy_kcal")] == [None] * 3
