"""The `complexity` topic."""

from ..kernels.views import Fields, SensorState
from ..settings import StrideRules
from ..wire import blank
from .status import Shaped

_RESULT = Fields("complexity.result")
_BLANK = blank("complexity", *_RESULT.names)


class ComplexityTopic:
    def __init__(self, state: SensorState, rules: StrideRules) -> None:
        self._state = state
        for name, limit in rules:
            setattr(state.chain.complexity.limits, name, limit)

    def result(self) -> Shaped:
        complexity = _BLANK.copy()
        return complexity, _RESULT.fill(complexity, self._state.buffer)
