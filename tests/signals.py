"""Signals for tests of the analyses, and ways to feed them."""

import functools

import numpy as np
from stream_engine.adapters.simulator.source import SimulatorSource

from stream_engine import Block, Pipeline
from stream_engine.entries import Samples
from stream_engine.sources.opening import parse_source

PLAIN_HEADING = "time_s,acc_x_g,acc_y_g,acc_z_g"
GYRO_HEADING = ",gyr_x_dps,gyr_y_dps,gyr_z_dps"


@functools.cache
def simulated(options):
    """The whole signal of `sim://?options`, which has one sensor and a duration. Copy it before changing it."""
    entries = SimulatorSource(parse_source(f"sim://?{options}")).entries(60)
    blocks = [entry.block for entry in entries if isinstance(entry, Samples)]
    columns = [None if parts[0] is None else np.concatenate(parts) for parts in zip(*blocks, strict=True)]
    return Block(*columns)


def true_footfalls(options):
    return list(SimulatorSource(parse_source(f"sim://?{options}")).footfalls())


def copied(block):
    return Block(*(None if values is None else values.copy() for values in block))


def chosen(block, rows):
    return Block(*(None if values is None else values[rows] for values in block))


def results(block, placement="shank", **settings):
    return Pipeline(placement=placement, **settings).feed(*block)


def write_table(path, block):
    heading = PLAIN_HEADING + GYRO_HEADING * (block.gyr_dps is not None)
    table = np.column_stack([values for values in block if values is not None])
    np.savetxt(path, table, "%.5f", ",", header=heading, comments="")
    return path


def upright(time_s, vertical_g, forward_g=0.0, lateral_g=0.0):
    """A sensor whose z axis points up, with these accelerations added to gravity."""
    return Block.of(time_s, np.column_stack(np.broadcast_arrays(forward_g, lateral_g, 1 + vertical_g)))
