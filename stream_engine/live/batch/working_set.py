"""Fetching the parts of a sensor's state that its next block will use, all at once.

Among hundreds of sensors, that state has left the processor's caches since the last block, and waiting for each line
of it in turn takes half as long as the analysis. The parts are found from the layout, so new state needs no entry here.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...kernels.chain import Chain
from ...kernels.contacts import detectors
from ...kernels.contacts.shank.params import SLOW_SAMPLES
from ...kernels.history import HISTORY_SAMPLES, WRAP
from ...kernels.jit import kernel
from ...kernels.ring import RING_SAMPLES
from ...kernels.spectrum import TAPS
from ...kernels.state import dtype_of
from .addresses import CACHE_LINE_BYTES, prefetch

# A larger array is used seldom, and in order, which the processor foresees by itself.
LARGEST_WHOLE_BYTES = 256
BLOCK_ROWS, ROWS_BACK = 12, 4
_FURTHER_BACK = {"history.acc_g": TAPS, "detectors.shank.totals.acc_g": SLOW_SAMPLES}
# These are used once a step or once a second.
_SELDOM = (
    "axes",
    "timing",
    "hidden",
    "bouts",
    "stance",
    "dynamics",
    "impulse",
    "oxygen",
    "load",
    "running",
    "complexity",
)
_EVERY_DETECTOR = -1


def _fields(
    dtype: np.dtype[Any], path: str = "", offset: int = 0
) -> Iterator[tuple[str, int, np.dtype[Any]]]:
    for name, (inner, within, *_) in (dtype.fields or {}).items():
        if inner.names:
            yield from _fields(inner, f"{path}{name}.", offset + within)
        else:
            yield path + name, offset + within, inner


def _parts() -> tuple[list[list[int]], list[list[int]]]:
    """Fixed spans, and traces, whose rows follow the history. Each starts with the detector that uses it."""
    spans: list[list[int]] = []
    traces = []
    for path, offset, dtype in _fields(dtype_of(Chain)):
        owner, name, *_ = [*path.split("."), ""]
        if owner in _SELDOM:
            continue
        user = getattr(detectors, name.upper(), _EVERY_DETECTOR) if owner == "detectors" else _EVERY_DETECTOR
        rows = dtype.shape[0] if dtype.shape else 1
        size_bytes = BLOCK_ROWS * dtype.itemsize // rows if rows == RING_SAMPLES else dtype.itemsize
        if rows == HISTORY_SAMPLES:
            traces.append([user, offset, dtype.itemsize // rows, _FURTHER_BACK.get(path, ROWS_BACK)])
        elif size_bytes <= LARGEST_WHOLE_BYTES:
            if not (spans and spans[-1][0] == user and offset - spans[-1][-1] < CACHE_LINE_BYTES):
                spans.append([user, offset, offset])
            spans[-1][-1] = offset + size_bytes
    return spans, traces


_SPANS, _TRACES = map(np.array, _parts())


@kernel
def fetch_working_set(address: int, detector: int, newest: int) -> None:
    for part in range(len(_SPANS)):
        user, start, stop = _SPANS[part]
        if user in (_EVERY_DETECTOR, detector):
            prefetch(address + start, stop - start)
    newest &= WRAP
    for part in range(len(_TRACES)):
        user, start, row_bytes, rows_back = _TRACES[part]
        if user in (_EVERY_DETECTOR, detector):
            first = max(newest - rows_back, 0)
            prefetch(address + start + first * row_bytes, (newest + BLOCK_ROWS - first) * row_bytes)
