"""What the connection loop needs to know of a kind of device."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from bleak.backends.scanner import AdvertisementData

from stream_engine.adapter import Source
from stream_engine.errors import StridestreamError

from .feed import DeviceFeed
from .link import GattLink
from .troubles import LINK_LOST


class Driver(ABC):
    """Made once for each source, and started again on each new connection."""

    service: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    usual_placement: ClassVar[str | None] = None  # None for a source of context
    silence_fix: ClassVar[str] = "check the device and its battery"
    link_lost: ClassVar[str] = LINK_LOST
    stall_s = 3.0  # a stream with no packet for this long is connected afresh

    def __init__(self, source: Source) -> None:
        source.allow_options(*self.options)
        self._source = source

    @classmethod
    def recognises(cls, name: str, advert: AdvertisementData) -> bool:
        return cls.service in advert.service_uuids

    @abstractmethod
    async def start(self, link: GattLink, feed: DeviceFeed) -> str:
        """Start the stream, and say in a few words what it holds."""

    async def stop(self, link: GattLink) -> None:  # noqa: B027 - most devices stop when the link closes
        """Called while the link is still up, even if `start` did not finish."""

    def _choice(self, option: str, choices: Sequence[object]) -> str:
        """An option's value. The first choice is the default."""
        allowed = [str(choice) for choice in choices]
        value = self._source.options.get(option, allowed[0])
        if value not in allowed:
            raise StridestreamError(f"{self._source}: {option} is {value!r}: give {' or '.join(allowed)}")
        return value
