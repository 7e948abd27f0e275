"""Refits `RunningOdds`, the rhythm tracker's model of running against walking."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from stream_engine.kernels.history import GRID_HZ, WRAP, History
from stream_engine.kernels.rhythm import LOOK_SAMPLES, RUNNING_ODDS, Rhythm, RunningOdds, look
from stream_engine.kernels.state import Floats, dtype_of

# Few of these people jog slowly or walk fast. Each counts at these shares of their stride time too, so that the
# model does not lean on cadence more than it must.
TEMPOS = (0.93, 1.0, 1.07)
TYPICAL, SPREAD = np.array([0.85, 0.2]), np.array([0.05, 0.2])  # of the stride time and the unloading
SHRINKAGE = 1e-4
LOOKS_AVERAGED = 15  # about as many as the tracker averages
SETTLED_S = 4.0


class LabelledStrides(NamedTuple):
    """What the tracker saw in one recording of one gait."""

    name: str
    person: str
    running: bool
    figures: Floats  # the stride time and the unloading, over each few seconds


def read(data: Path) -> Iterator[LabelledStrides]:
    for path in sorted([*data.glob("field/*.json"), *data.glob("gait/*.json")]):
        truth = json.loads(path.read_text())
        if truth.get("gait") in ("running", "walking") and not truth["set"].startswith("virtual"):
            figures = np.array(list(_figures(path.with_suffix(".csv"), truth)))
            if len(figures):
                parts = np.array_split(figures, max(len(figures) // LOOKS_AVERAGED, 1))
                figures = np.array([part.mean(axis=0) for part in parts])
                person = str(truth.get("runner", truth["set"]))
                yield LabelledStrides(path.stem, person, truth["gait"] == "running", figures)


def _figures(path: Path, truth: dict[str, Any]) -> Iterator[tuple[float, float]]:
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(4), max_rows=20_000)
    grid_s = np.arange(table[-1, 0] * GRID_HZ) / GRID_HZ
    acc_g = np.column_stack([np.interp(grid_s, table[:, 0], column) for column in table[:, 1:].T])
    spans = truth.get("spans", [(SETTLED_S, np.inf)])
    history, rhythm = (np.zeros(1, dtype_of(layout))[0] for layout in (History, Rhythm))
    for newest in range(LOOK_SAMPLES, len(acc_g), LOOK_SAMPLES):
        fresh = np.arange(newest - LOOK_SAMPLES, newest + 1)
        history["newest"], history["acc_g"][fresh & WRAP] = newest, acc_g[fresh]
        look(rhythm, history)
        if rhythm["confirmed"] and any(span[0] <= grid_s[newest] < span[1] for span in spans):
            yield rhythm["shape"]["stride_s"], rhythm["shape"]["unloading"]


def fit(recordings: Sequence[LabelledStrides]) -> RunningOdds:
    """Logistic regression, in which both gaits count alike, and so does each recording of a gait."""
    figures = np.vstack([one.figures * (tempo, 1) for one in recordings for tempo in TEMPOS])
    counts = [len(one.figures) * len(TEMPOS) for one in recordings]
    signs = np.repeat([1 if one.running else -1 for one in recordings], counts)
    gaits = Counter(one.running for one in recordings)
    weights = np.repeat([1 / gaits[one.running] for one in recordings] / np.array(counts), counts)
    signed = signs[:, None] * np.column_stack([np.ones(len(signs)), (figures - TYPICAL) / SPREAD])

    def loss(values: Floats) -> float:
        return float(weights @ np.logaddexp(0, -signed @ values) + SHRINKAGE * values[1:] @ values[1:])

    constant, *scaled = minimize(loss, np.zeros(3)).x
    slopes = scaled / SPREAD
    return RunningOdds(constant - slopes @ TYPICAL, *slopes)


def margin(odds: RunningOdds, recording: LabelledStrides) -> float:
    """The median log odds of the recording's own gait."""
    return float(np.median(odds[0] + recording.figures @ odds[1:])) * (1 if recording.running else -1)


def main(data: Path) -> None:
    recordings = list(read(data))
    for name, now, refitted in zip(RunningOdds._fields, RUNNING_ODDS, fit(recordings), strict=True):
        print(f"{name}: {refitted:.1f} (now {now})")
    people = {one.person for one in recordings}
    without = {person: fit([one for one in recordings if one.person != person]) for person in people}
    margins = sorted((margin(without[one.person], one), one.name) for one in recordings)
    right = sum(value > 0 for value, _ in margins)
    print(f"With each of {len(people)} people left out, {right} of {len(margins)} recordings get their gait.")
    print("The narrowest log odds:", ", ".join(f"{name} {value:.1f}" for value, name in margins[:6]))
