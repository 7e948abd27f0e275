"""`sensorlogger://HOST:PORT`: a server for the Sensor Logger app's HTTP push."""

import asyncio
import re
import secrets

from stream_engine.adapter import Port, Source
from stream_engine.errors import StridestreamError
from stream_engine.transport.addresses import host_and_port, link_host
from stream_engine.transport.curve import is_loopback
from stream_engine.wire import DEFAULT_ATHLETE

from .sensor_logger_phone import Phone
from .sensor_logger_server import PushDoor, serving

DEFAULT_PORT = 8000
TICK_S = 0.25


def push_url(host: str, port: int, token: str | None) -> str:
    """What to enter in the app, or to show as a QR code, for the source `sensorlogger://HOST:PORT?token=TOKEN`."""
    return f"http://{link_host(host)}:{port}/{token or ''}"


class SensorLoggerAdapter:
    def __init__(self, source: Source) -> None:
        source.allow_options("token", "signs")
        self._source = source
        self._host, self._port = host_and_port(str(source), DEFAULT_PORT)
        self._signs = source.options.get("signs")
        if self._signs not in (None, "ios", "android"):
            raise StridestreamError(f"{source}: signs is {self._signs!r}: use ios or android")
        self._token = source.options.get("token")
        if self._token is not None and not re.fullmatch(r"[\w-]{16,128}", self._token, re.ASCII):
            raise StridestreamError(
                f"{source}: give a token of 16 to 128 letters and digits, or leave it out"
            )
        if self._token is None and not is_loopback(self._host):
            self._token = secrets.token_hex(10)

    async def run(self, port: Port) -> None:
        inlet = port.open(placement="auto")
        phone = Phone(port, inlet, self._signs)
        door = PushDoor(port, phone, self._token)
        try:
            async with serving(door, self._host, self._port):
                self._invite(port)
                inlet.link("connecting", "waiting for the phone: start a recording in Sensor Logger")
                while True:
                    await asyncio.sleep(TICK_S)
                    phone.release(port.now_s())
        except (OSError, UnicodeError) as error:
            raise StridestreamError(
                f"{self._source}: cannot listen there ({error}): the host is this computer's address, such as "
                "0.0.0.0, and the port must be free, or shared by sources that each have their own ?token="
            ) from None

    def _invite(self, port: Port) -> None:
        link = push_url(self._host, self._port, self._token)
        if is_loopback(self._host):
            port.announce(
                f"Taking pushes at {link} from this computer alone. "
                f"For a phone on the Wi-Fi, run sensorlogger://0.0.0.0:{self._port} instead."
            )
        else:
            name = self._source.athlete.name
            whose = "" if name == DEFAULT_ATHLETE else f" on {name}'s phone"
            port.announce(f"In Sensor Logger{whose}, turn on HTTP Push and enter this URL:", link)
