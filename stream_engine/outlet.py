"""Where a live run's entries become messages, and go to the publisher and the recorder."""

from .entries import Entry
from .publisher import Publisher
from .recording.recorder import Recorder
from .squad import Squad
from .wire import Message


class Outlet:
    def __init__(self, publisher: Publisher) -> None:
        self.squad = Squad()
        self.publisher = publisher
        self.recorder: Recorder | None = None

    def apply(self, entry: Entry) -> None:
        self.send(entry, self.squad.apply(entry))

    def send(self, entry: Entry | None, messages: list[Message]) -> None:
        """`entry` is None for what the engine says of itself."""
        for message in messages:
            self.publisher.publish(message)
        if self.recorder:
            self.recorder.write(entry, messages)
