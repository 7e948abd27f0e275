"""Loading every kernel before the first sample, so that no block waits for Numba."""

import functools
from typing import Any, cast

import numba
import numpy as np

from .compiling import showing_progress
from .kernels.chain import advance, read_axial, write_block, write_packet
from .kernels.decimals import parse_decimals
from .kernels.jit import KERNELS, Function
from .kernels.lanes import Lane, claim_lane, deliver
from .kernels.packets import Packet, find_packets
from .kernels.similarity import compare_legs
from .kernels.state import dtype_of
from .sensor_state import SensorState


@functools.cache
def warm_up() -> None:
    with showing_progress(KERNELS):
        _call_each_entry_point()


@functools.cache
def unchecked(entry_point: Function) -> Function:
    """A kernel without Numba's look at the arguments' types, which takes longer than the call."""
    warm_up()
    dispatcher = cast(Any, entry_point)
    return entry_point if numba.config.DISABLE_JIT else dispatcher.get_overload(dispatcher.signatures[0])


def _call_each_entry_point() -> None:
    array = SensorState().array
    advance(array)
    write_packet(array, 0.0, 0.0, b"", b"")
    signal_g = np.zeros(8, np.float32)
    read_axial(array, signal_g)
    compare_legs(signal_g, signal_g, 2)
    parse_decimals(b"", 0, 0, np.empty((1, 1)))
    packets, lanes = np.zeros(1, dtype_of(Packet)), np.zeros(1, dtype_of(Lane))
    find_packets(b"\0", packets)
    claim_lane(lanes, b"", b"")
    deliver(b"", packets, 0, 0, lanes, 0.0, 0.0)

    # One version takes arrays of every layout, so that a read-only block cannot set off a compilation mid-run.
    times = numba.types.Array(numba.float64, 1, "A", readonly=True, aligned=False)
    triples = numba.types.Array(numba.float32, 2, "A", readonly=True, aligned=False)
    dispatcher = cast(Any, write_block)
    if not numba.config.DISABLE_JIT:
        dispatcher.compile((numba.typeof(array), times, triples, triples))
        dispatcher.disable_compile()


if __name__ == "__main__":
    warm_up()
