"""The `load` topic: totals since the sensor joined. `kernels/totals.py` keeps them."""

from ..kernels.views import Fields, SensorState
from ..wire import Message, blank

_RESULT = Fields("load.result")
_BLANK = blank("load", *_RESULT.names)


def load_so_far(state: SensorState) -> Message:
    """A total is None until something has been added to it: a leg sensor never sees the other side."""
    load = _RESULT.fill(_BLANK.copy(), state.buffer)
    load["steps_left"], load["steps_right"] = load["steps_left"] or None, load["steps_right"] or None
    return load
