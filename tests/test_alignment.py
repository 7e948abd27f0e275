import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stream_engine import StridestreamError
from stream_engine.calibration.alignment import align
from stream_engine.sources.opening import parse_source
from tests.calibration.bench import write_table
from tests.in_process import cli_in_process
from tests.live_rig import recording
from tests.support import shared

TRUE_HZ = 200
OFFSET_S, DRIFT_PPM = 7.321, 1000


class Session:
    """What two sensors felt, on one true clock. They run on different legs, and share everything else."""

    def __init__(self):
        self._random = np.random.default_rng(4)
        self._parts = []
        self.stand(12)

    def stand(self, seconds):
        return self._add(*[np.tile([0.0, 0, 1], (int(seconds * TRUE_HZ), 1))] * 2)

    def shake(self):
        time_s = np.arange(3 * TRUE_HZ) / TRUE_HZ
        wander = np.cumsum(self._random.normal(0, 0.15, len(time_s)))
        swing_g = 2.5 * np.sin(2 * np.pi * 4 * time_s + wander) * np.sin(np.pi * time_s / 3) ** 0.5
        return self._add(*[np.outer(swing_g, [0.8, 0, 0.6]) + np.array([0, 0, 1])] * 2).stand(3)

    def jumps(self):
        """The landing is sharp at one sensor and blunt at the other, as at the shank and the back."""
        for _ in range(3):
            flight_s = self._random.uniform(0.35, 0.5)
            times_s = np.cumsum([0, 0.2, 0.25, 0.1, flight_s, 0.02, 0.03, 0.1, 0.3])
            grid_s = np.arange(0, times_s[-1], 1 / TRUE_HZ)
            shapes = [1, 0.5, 2.3, 0, 0, 9, 2, 1.5, 1], [1, 0.4, 2.2, 0, 0, 2, 3.5, 2, 1]
            self._add(*(np.outer(np.interp(grid_s, times_s, shape), [0, 0, 1]) for shape in shapes)).stand(2)
        return self

    def run(self, seconds):
        time_s, acc_g, _ = recording("outdoor_shoe")
        lap_s = 5 + np.arange(int(seconds * TRUE_HZ)) / TRUE_HZ % 280
        legs = (
            np.column_stack([np.interp(lap_s + lag_s, time_s, axis) for axis in acc_g.T])
            for lag_s in (0, 0.37)
        )
        return self._add(*legs).stand(4)

    def files(self, folder, rates_hz=(100, 104), offset_s=OFFSET_S):
        paths = folder / "a.csv", folder / "b.csv"
        clocks = (max(-offset_s, 0), 1), (max(offset_s, 0), 1 + DRIFT_PPM / 1e6)
        for which, (start_s, scale) in enumerate(clocks):
            felt_g = np.concatenate([part[which] for part in self._parts])
            true_s = np.arange(len(felt_g)) / TRUE_HZ
            own_s = np.arange(0, (true_s[-1] - start_s) / scale, 1 / rates_hz[which])
            acc_g = np.column_stack([np.interp(start_s + scale * own_s, true_s, axis) for axis in felt_g.T])
            acc_g = Rotation.random(None, self._random).apply(acc_g) + self._random.normal(
                0, 0.02, acc_g.shape
            )
            write_table(paths[which], own_s, acc_g.clip(-8, 8))
        return paths

    def _add(self, *both):
        self._parts.append(both)
        return self


def aligned(paths):
    return align(*map(parse_source, paths))


def worst_error_s(found, seconds, offset_s=OFFSET_S):
    return max(abs(found.offset_s - offset_s + (found.drift_ppm - DRIFT_PPM) / 1e6 * t) for t in (0, seconds))


def test_two_shakes_hold_an_hour_of_drift_to_two_milliseconds(tmp_path):
    found = aligned(Session().shake().run(3600).shake().files(tmp_path))
    assert worst_error_s(found, 3630) < 0.002
    assert len(found.marks) == 2 and found.warning is None


@pytest.mark.parametrize("offset_s", [OFFSET_S, -OFFSET_S])
def test_jumps_are_not_taken_for_their_neighbours(tmp_path, offset_s):
    found = aligned(Session().jumps().run(200).jumps().files(tmp_path, (200, 52), offset_s))
    assert worst_error_s(found, 240, offset_s) < 0.02


def test_sprints_do_not_put_left_and_right_in_phase(tmp_path):
    session = Session().shake()
    for _ in range(12):
        session.run(8)
    assert worst_error_s(aligned(session.shake().files(tmp_path)), 170) < 0.005
    with pytest.raises(StridestreamError, match="shake the two together"):
        aligned(Session().run(8).run(60).run(9).files(tmp_path))


def test_one_shake_gives_the_offset_and_says_that_drift_is_unknown(tmp_path):
    found = aligned(Session().shake().run(30).files(tmp_path))
    assert found.offset_s == pytest.approx(OFFSET_S, abs=0.01) and found.drift_ppm == 0
    assert "drift is unknown" in found.warning


@pytest.mark.parametrize("names", [("shank_run_00", "shank_run_01"), ("outdoor_shoe", "waist_01_jog")])
def test_unrelated_recordings_are_refused(names):
    with pytest.raises(StridestreamError, match="no shake or jumps"):
        aligned(shared(f"data/gait/{name}.csv") for name in names)


def test_the_command_and_the_flag_put_the_legs_half_a_stride_apart(tmp_path):
    paths = Session().shake().run(40).shake().files(tmp_path, offset_s=-OFFSET_S)
    printed = json.loads(cli_in_process("align", *paths, "--json").stdout)
    assert printed["offset_s"] == pytest.approx(-OFFSET_S, abs=0.02)
    # The foot's own detector times a blunter copy of a shock later, which would pass for a fault of alignment.
    flags = ["--align", "--placement", "thigh", "--name", "left", "--name", "right", "--format", "jsonl"]
    messages = map(json.loads, cli_in_process("analyze", *paths, *flags).stdout.splitlines())
    contacts = [message for message in messages if message["topic"] == "contact"]
    left_s, right_s = (
        np.array([c["t"] for c in contacts if c["sensor"] == side]) for side in ("left", "right")
    )
    assert len(left_s) > 30
    lags_s = [min(t - 0.37 - right_s, key=abs) for t in left_s]
    assert abs(np.median(lags_s)) < 0.01
