"""Loading kernels before the first sample, so that no block waits for Numba."""

import functools
from typing import Any, cast

import numba
import numpy as np

from ..kernels.chain import advance, note_reference, read_axial, write_block
from ..kernels.decimals import parse_decimals
from ..kernels.heart_beats import heart_alpha1
from ..kernels.jit import KERNELS, Function
from ..kernels.placement_features import FEATURES, measure_chances, measure_features
from ..kernels.similarity import compare_legs
from ..kernels.views import SensorState
from .compile_progress import showing_progress


@functools.cache
def compile_analyses() -> None:
    with showing_progress(KERNELS):
        array = SensorState().array
        advance(array)
        note_reference(array, 0.0, 0.0, 0.0)
        signal_g = np.zeros(8, np.float32)
        read_axial(array, signal_g)
        compare_legs(signal_g, signal_g, 2)
        measure_features(array["recent"]["acc_g"][0], 0, np.empty(len(FEATURES)))
        measure_chances(np.ones(1), np.ones((1, 1)), np.ones(1))
        heart_alpha1(np.ones(1))
        parse_decimals(b"", 0, 0, np.empty((1, 1)))

        # One version takes arrays of every layout, so that a read-only block cannot set off a compilation mid-run.
        times = numba.types.Array(numba.float64, 1, "A", readonly=True, aligned=False)
        triples = numba.types.Array(numba.float32, 2, "A", readonly=True, aligned=False)
        dispatcher = cast(Any, write_block)
        if not numba.config.DISABLE_JIT:
            dispatcher.compile((numba.typeof(array), times, triples, triples))
            dispatcher.disable_compile()


@functools.cache
def unchecked(compiled: Function) -> Function:
    """A compiled kernel without Numba's look at the arguments' types, which takes longer than the call."""
    compile_analyses()
    dispatcher = cast(Any, compiled)
    return compiled if numba.config.DISABLE_JIT else dispatcher.get_overload(dispatcher.signatures[0])
