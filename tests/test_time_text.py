import pytest

from stream_engine.base.time_text import clock_text, stopwatch_text


@pytest.mark.parametrize(
    ("time_s", "clock", "stopwatch"),
    [(245, "4:05", "4:05"), (3599.6, "1:00:00", "59:59"), (-0.4, "0:00", "0:00"), (-30, "−0:30", "0:00")],
)
def test_a_clock_rounds_and_a_stopwatch_counts_whole_seconds(time_s, clock, stopwatch):
    assert (clock_text(time_s), stopwatch_text(time_s)) == (clock, stopwatch)
