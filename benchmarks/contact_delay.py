"""From a foot's true touch-down to the sample that settles its `contact`, on the public running recordings."""

import json
from collections import defaultdict

import numpy as np

import stream_engine

from .processes import ROOT
from .results import Figures

RECORDINGS = ROOT.parent / "shared/data/gait"
MATCH_S = 0.1


def measure(short: bool) -> Figures:
    delays_ms: defaultdict[str, list[float]] = defaultdict(list)
    for path in sorted(RECORDINGS.glob("*.json")):
        truth = json.loads(path.read_text())
        if "contacts" not in truth or truth.get("gait") == "walking":
            continue
        touch_downs_s = np.array(truth["contacts"])[:, 0]
        for message in stream_engine.analyze(path.with_suffix(".csv"), placement=truth["placement"]):
            if message["topic"] == "contact":
                true_s = touch_downs_s[np.abs(touch_downs_s - message["t"]).argmin()]
                if abs(true_s - message["t"]) <= MATCH_S:
                    delays_ms[truth["set"]].append(1e3 * (message["known_at"] - true_s))
    p95_ms = {f"contact_delay_{name}_p95_ms": float(np.percentile(ms, 95)) for name, ms in delays_ms.items()}
    return {"contact_delay_p95_ms": max(p95_ms.values(), default=None), **p95_ms}
