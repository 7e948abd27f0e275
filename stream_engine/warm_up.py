"""Loading every kernel before the first sample, so that no block waits for Numba."""

import functools
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np

from .compiling import showing_progress
from .kernels.chain import advance, read_axial, write_block, write_packet
from .kernels.decimals import parse_decimals
from .kernels.jit import KERNELS
from .kernels.similarity import compare_legs
from .sensor_state import SensorState


@functools.cache
def warm_up() -> None:
    with showing_progress(KERNELS):
        _call_each_entry_point()


@functools.cache
def packet_kernels() -> tuple[Callable[..., None], Callable[..., int]]:
    """`write_packet` and `advance` without Numba's look at the arguments' types, which takes longer than the call."""
    warm_up()
    write, step = cast(Any, write_packet), cast(Any, advance)
    if numba.config.DISABLE_JIT:
        return write, step
    return write.get_overload(write.signatures[0]), step.get_overload(step.signatures[0])


def _call_each_entry_point() -> None:
    array = SensorState().array
    advance(array)
    write_packet(array, 0.0, 0.0, b"", b"")
    signal_g = np.zeros(8, np.float32)
    read_axial(array, signal_g)
    compare_legs(signal_g, signal_g, 2)
    parse_decimals(b"", 0, 0, np.empty((1, 1)))

    # One version takes arrays of every layout, so that a read-only block cannot set off a compilation mid-run.
    times = numba.types.Array(numba.float64, 1, "A", readonly=True, aligned=False)
    triples = numba.types.Array(numba.float32, 2, "A", readonly=True, aligned=False)
    dispatcher = cast(Any, write_block)
    if not numba.config.DISABLE_JIT:
        dispatcher.compile((numba.typeof(array), times, triples, triples))
        dispatcher.disable_compile()


if __name__ == "__main__":
    warm_up()
