"""Amplitude spectra of real signals whose length is twice a product of twos and fives.

NumPy's FFT cannot be called from a kernel, and at 5,000 samples would cost a third of the whole analysis. This
is the four-step algorithm: the signal is folded into a table, whose columns are transformed all at once, so
that every inner loop runs along a row and uses vector instructions.
"""

import numpy as np
from numba import uint64

from .jit import summing_kernel
from .state import Floats32

# Every length that is transformed divides this one.
LONGEST = 5000
_ANGLES = -2 * np.pi * np.arange(LONGEST) / LONGEST
_COS, _SIN = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_REAL, _IMAGINARY = 0, 1


@summing_kernel
def magnitudes(signal: Floats32, rows: int, result: Floats32) -> None:
    """Fill `result` with the first magnitudes of the DFT. `rows` divides half the length, near its root."""
    half = len(signal) // 2
    columns = half // rows
    # Even and odd samples ride as the real and imaginary parts of one transform of half the length.
    table, spare = np.empty((2, half), np.float32), np.empty((2, half), np.float32)
    for index in range(half):
        table[_REAL, index], table[_IMAGINARY, index] = signal[2 * index], signal[2 * index + 1]

    table, spare = _transform_columns(table, spare, rows)
    turn = LONGEST // half
    for row in range(rows):
        for column in range(columns):
            old, new, angle = (
                uint64(row * columns + column),
                uint64(column * rows + row),
                uint64(row * column * turn),
            )
            real, imaginary = table[_REAL, old], table[_IMAGINARY, old]
            spare[_REAL, new] = real * _COS[angle] - imaginary * _SIN[angle]
            spare[_IMAGINARY, new] = real * _SIN[angle] + imaginary * _COS[angle]
    table, spare = _transform_columns(spare, table, columns)

    result[0] = abs(table[_REAL, 0] + table[_IMAGINARY, 0])
    turn = LONGEST // len(signal)
    for index in range(1, len(result)):
        up, down, angle = uint64(index), uint64(half - index), uint64(index * turn)
        even_real = table[_REAL, up] + table[_REAL, down]
        even_imaginary = table[_IMAGINARY, up] - table[_IMAGINARY, down]
        odd_real = table[_IMAGINARY, up] + table[_IMAGINARY, down]
        odd_imaginary = table[_REAL, down] - table[_REAL, up]
        real = even_real + odd_real * _COS[angle] - odd_imaginary * _SIN[angle]
        imaginary = even_imaginary + odd_real * _SIN[angle] + odd_imaginary * _COS[angle]
        result[up] = np.float32(0.5) * np.sqrt(real * real + imaginary * imaginary)


@summing_kernel
def _transform_columns(table: Floats32, spare: Floats32, rows: int) -> tuple[Floats32, Floats32]:
    """Stockham passes down every column. Returns the buffer that holds the result, then the other."""
    width = table.shape[1] // rows
    while rows > 1:
        radix = 2 if rows % 2 == 0 else 5
        groups, turn = rows // radix, LONGEST // rows
        for group in range(groups):
            for output in range(radix):
                target = uint64((group * radix + output) * width)
                for at in range(uint64(width)):
                    spare[_REAL, target + at] = spare[_IMAGINARY, target + at] = 0
                for row in range(group, rows, groups):
                    source, angle = uint64(row * width), row * output * turn % LONGEST
                    cos, sin = _COS[angle], _SIN[angle]
                    for at in range(uint64(width)):
                        real, imaginary = table[_REAL, source + at], table[_IMAGINARY, source + at]
                        spare[_REAL, target + at] += real * cos - imaginary * sin
                        spare[_IMAGINARY, target + at] += real * sin + imaginary * cos
        table, spare, rows, width = spare, table, groups, width * radix
    return table, spare
