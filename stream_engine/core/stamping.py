"""Turning an athlete's results into numbered messages, each followed by the alerts that it causes."""

from collections.abc import Callable

from ..alerts.watcher import Watcher
from ..base.plugins import known_topics
from ..wire import Message, blank

# Takes each message as soon as it is made, so that it need not wait for the rest of its block.
Emit = Callable[[Message], object]

_UNWATCHED = {"contact", "wave"}


class Stamper:
    """The messages of one athlete and sensor name."""

    def __init__(self, athlete: str, sensor: str, watcher: Watcher | None = None) -> None:
        self.athlete, self.sensor = athlete, sensor
        self._watcher = watcher
        self.stamped = dict.fromkeys(known_topics(), 0)

    def stamp(self, emit: Emit, t: float, known_at: float, message: Message) -> Message:
        """Complete the header of a message that began as a `blank`, and give the message away."""
        topic = message["topic"]
        message["athlete"], message["sensor"] = self.athlete, self.sensor
        message["t"], message["known_at"] = t, known_at
        message["seq"] = seq = self.stamped[topic]
        self.stamped[topic] = seq + 1
        emit(message)
        if (
            topic not in _UNWATCHED
            and self._watcher is not None
            and (alerts := self._watcher.observe(message))
        ):
            self.announce(emit, t, known_at, alerts)
        return message

    def announce(self, emit: Emit, t: float, known_at: float, alerts: list[Message]) -> None:
        for alert in alerts:
            emit(blank("alert") | {"athlete": self.athlete, "t": t, "known_at": known_at} | alert)
