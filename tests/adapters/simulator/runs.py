"""Simulated runs, as samples and as truth."""

import numpy as np
from stream_engine.adapters.simulator.source import SimulatorSource

from stream_engine.entries import Samples
from stream_engine.sources.opening import parse_source


def simulator(options, athlete=None, sensor=None):
    return SimulatorSource(parse_source(f"sim://?{options}", athlete, sensor))


def truth(options, side=None):
    return [footfall for footfall in simulator(options).footfalls() if side in (None, footfall.side)]


def samples(options, block_s=8.0):
    """For each athlete and sensor, a row per sample: time, acceleration and any rotation."""
    blocks = {}
    for entry in simulator(options).entries(block_s):
        if isinstance(entry, Samples):
            rows = np.column_stack([column for column in entry.block if column is not None])
            blocks.setdefault((entry.athlete, entry.sensor), []).append(rows)
    return {name: np.vstack(rows) for name, rows in blocks.items()}
