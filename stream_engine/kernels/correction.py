"""Applying a six-position calibration (Charles 2024, chapter 2)."""

from .jit import kernel
from .state import Vector


class Correction:
    sensitivity: Vector
    bias_g: Vector


@kernel
def correct(correction: Correction, acc_g: Vector) -> None:
    for axis in range(3):
        acc_g[axis] = (acc_g[axis] - correction.bias_g[axis]) / correction.sensitivity[axis]
