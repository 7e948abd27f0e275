"""`sensorlogger://HOST:PORT`: a server for the Sensor Logger app's HTTP push."""

import asyncio
import re
import secrets

from aiohttp import web
from aiohttp.http import HttpProcessingError

from stream_engine.adapter import Port, Source
from stream_engine.errors import StridestreamError
from stream_engine.transport.addresses import host_and_port, link_host
from stream_engine.transport.curve import is_loopback
from stream_engine.transport.http_log import BadRequestLog

from .sensor_logger_batch import decode
from .sensor_logger_phone import Phone

DEFAULT_PORT = 8000
LARGEST_BODY_BYTES = 2_000_000
BYTES_PER_S = 1_000_000
LEAST_CHARGE_BYTES = 20_000  # which allows 50 requests a second
BURST_S = 10
BODY_TIMEOUT_S = 10
TICK_S = 0.25
SHOWN_TO_USER = 499  # the app displays the text of a reply with this status
NOT_HTTP = "Sensor Logger: a request was not HTTP: the push URL starts with http://"


class SensorLoggerAdapter:
    def __init__(self, source: Source) -> None:
        source.allow_options("token", "signs")
        source.require_placement()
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
        inlet = port.open()
        phone = Phone(port, inlet, self._signs)
        door = _Door(port, phone, self._token)
        log = BadRequestLog(lambda: port.reject(NOT_HTTP))
        server = web.Server(door.answer, logger=log, access_log=None, auto_decompress=False)
        runner = web.ServerRunner(server, shutdown_timeout=TICK_S)
        await runner.setup()
        try:
            await self._listen(runner)
            self._invite(port)
            inlet.link("connecting", "waiting for the phone: start a recording in Sensor Logger")
            while True:
                await asyncio.sleep(TICK_S)
                phone.release(port.now_s())
        finally:
            await runner.cleanup()

    async def _listen(self, runner: web.ServerRunner) -> None:
        try:
            await web.TCPSite(runner, self._host, self._port).start()
        except (OSError, UnicodeError) as error:
            raise StridestreamError(
                f"{self._source}: cannot listen there ({error}): "
                "the host is this computer's address, such as 0.0.0.0, and the port must be free"
            ) from None

    def _invite(self, port: Port) -> None:
        link = f"http://{link_host(self._host)}:{self._port}/{self._token or ''}"
        if is_loopback(self._host):
            port.announce(
                f"Taking pushes at {link} from this computer alone. "
                f"For a phone on the Wi-Fi, run sensorlogger://0.0.0.0:{self._port} instead."
            )
        else:
            port.announce("In Sensor Logger, turn on HTTP Push and enter this URL:", link)


class _Door:
    """Checks each request's token, size and rate before the phone's batch is read."""

    def __init__(self, port: Port, phone: Phone, token: str | None) -> None:
        self._port, self._phone, self._token = port, phone, token
        self._paid_until_s = 0.0

    async def answer(self, request: web.BaseRequest) -> web.Response:
        given = request.raw_path.partition("?")[0].strip("/").encode(errors="replace")
        if self._token and not secrets.compare_digest(given, self._token.encode()):
            return self._refuse(403, "the push URL has the wrong token: enter the URL that was printed")
        if request.method != "POST":
            return web.Response(text="Copy this page's address into Sensor Logger as its push URL.\n")
        if "Origin" in request.headers:
            return self._refuse(403, "a web page may not push samples")
        size = LARGEST_BODY_BYTES if request.content_length is None else request.content_length
        if not self._afford(min(size, LARGEST_BODY_BYTES)):
            return self._refuse(
                429, "pushes come too fast: lengthen the batch period, or turn off other sensors"
            )
        try:
            async with asyncio.timeout(BODY_TIMEOUT_S):
                if size > LARGEST_BODY_BYTES:
                    raise web.HTTPRequestEntityTooLarge(LARGEST_BODY_BYTES, size)
                batch = decode(await request.clone(client_max_size=LARGEST_BODY_BYTES).read())
        except web.HTTPRequestEntityTooLarge:
            return self._refuse(413, "a push is over 2 MB: shorten the batch period")
        except (ValueError, OSError, HttpProcessingError, web.RequestPayloadError):
            return self._refuse(400, "a push was cut short, or is not Sensor Logger's JSON")
        advice = self._phone.receive(batch, request.headers.get("User-Agent", ""))
        return web.Response(status=SHOWN_TO_USER, text=advice) if advice else web.Response(text="ok")

    def _afford(self, size_bytes: int) -> bool:
        now_s = self._port.now_s()
        until_s = max(self._paid_until_s, now_s) + max(size_bytes, LEAST_CHARGE_BYTES) / BYTES_PER_S
        if until_s > now_s + BURST_S:
            return False
        self._paid_until_s = until_s
        return True

    def _refuse(self, status: int, reason: str) -> web.Response:
        self._port.reject(f"Sensor Logger: {reason}")
        return web.Response(status=status, text=reason)
