"""The `complexity` topic."""

from ..kernels.views import Fields, SensorState
from ..settings import StrideRules
from ..wire import Message, blank

_RESULT = Fields("complexity.result")
_BLANK = blank("complexity", *_RESULT.names)


class ComplexityTopic:
    def __init__(self, state: SensorState, rules: StrideRules) -> None:
        self._state = state
        for name, limit in rules:
            setattr(state.chain.complexity.limits, name, limit)

    def result(self) -> Message:
        return _RESULT.fill(_BLANK.copy(), self._state.buffer)
