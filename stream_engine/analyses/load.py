"""The `load` topic: totals since the sensor joined. `kernels/totals.py` keeps them."""

from ..kernels.views import Fields, SensorState
from ..wire import blank
from .status import Shaped

_RESULT = Fields("load.result")
_BLANK = blank("load", *_RESULT.names)


def load_so_far(state: SensorState) -> Shaped:
    """A total is None until something has been added to it: a leg sensor never sees the other side."""
    nans = _RESULT.fill(load := _BLANK.copy(), state.buffer)
    load["steps_left"] = left = load["steps_left"] or None
    load["steps_right"] = right = load["steps_right"] or None
    return load, (nans, not left, not right)
