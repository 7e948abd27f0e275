"""Noticing when the speed or the incline has changed, which makes baselines useless."""

from ..wire import Message

# Each field's least change: a share of its value, and an amount. Both lie above a foot pod's jitter.
_LEAST_CHANGES = {"speed_kmh": (0.035, 0.2), "incline_pct": (0.0, 0.7)}
_WEIGHT = 0.3  # of each reading in the average


class Conditions:
    """What one source of context has said. Two sources may disagree without anything having changed."""

    def __init__(self) -> None:
        self._anchors: dict[str, float] = {}
        self._averages: dict[str, float] = {}

    def changed_by(self, context: Message) -> bool:
        changed = False
        for field, (share, amount) in _LEAST_CHANGES.items():
            if (value := context.get(field)) is None:
                continue
            anchor = self._anchors.setdefault(field, value)
            average = self._averages.get(field, value)
            average = self._averages[field] = average + _WEIGHT * (value - average)
            if abs(average - anchor) > max(share * abs(anchor), amount):
                self._anchors[field] = self._averages[field] = value
                changed = True
        return changed
