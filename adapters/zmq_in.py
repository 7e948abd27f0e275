"""`zmq://HOST:PORT`: samples from other programs, on a PULL socket. docs/integrating.md gives the format."""

import asyncio
import contextlib
import functools
import math
from dataclasses import dataclass
from typing import Any

import msgpack
import zmq

from stream_engine.adapter import Inlet, Port, Source
from stream_engine.block import HIGHEST_RATE_HZ
from stream_engine.clock import DeviceClock
from stream_engine.errors import StridestreamError
from stream_engine.security import lock_server, open_endpoint_warning
from stream_engine.sockets import bind

DEFAULT_ADDRESS = "127.0.0.1:5557"
SAMPLE_BYTES = 12
LARGEST_MESSAGE_BYTES = 2 << 20
# Past this ZeroMQ drops the sender's connection, without reading the message.
LARGEST_RECEIVED_BYTES = 8 << 20
# Messages queued from each sender. When they are full the sender waits, and nothing is lost.
QUEUE_MESSAGES = 128
# A flood gives way to other sources after this long.
TURN_S = 0.002
SWEEP_S = 5.0

_EVENTS, _READABLE, _DONT_WAIT = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.DONTWAIT)


@dataclass(slots=True)
class Sender:
    """One sensor of another program."""

    inlet: Inlet
    clock: DeviceClock
    rate_hz: float


class ZmqAdapter:
    def __init__(self, source: Source) -> None:
        source.allow_options()
        self._source = source
        self._senders: dict[tuple[Any, Any], Sender] = {}
        self._next_turn: asyncio.Handle | None = None

    async def run(self, port: Port) -> None:
        self._port, self._now_s = port, port.now_s
        self._loop = asyncio.get_running_loop()
        with contextlib.ExitStack() as stack:
            context = stack.enter_context(zmq.Context())
            socket = context.socket(zmq.PULL)
            try:
                socket.linger, socket.rcvhwm, socket.maxmsgsize = 0, QUEUE_MESSAGES, LARGEST_RECEIVED_BYTES
                if self._source.keys:
                    stack.callback(lock_server(socket, self._source.keys).close)
                endpoint = bind(socket, f"tcp://{self._source.target or DEFAULT_ADDRESS}", "zmq://")
                port.announce(f"Taking samples on {endpoint}")
                if warning := open_endpoint_warning(endpoint, self._source.keys):
                    port.announce(warning)
                await self._listen(socket)
            finally:
                socket.close()

    async def _listen(self, socket: zmq.Socket[bytes]) -> None:
        # The backend's own methods, since pyzmq's wrappers and zmq.asyncio would double the latency.
        self._receive = functools.partial(zmq.backend.Socket.recv, socket, _DONT_WAIT)
        self._events = functools.partial(zmq.backend.Socket.get, socket, _EVENTS)
        self._loop.add_reader(socket.fileno(), self._take_turn)
        try:
            while True:
                self._take_turn()
                await asyncio.sleep(SWEEP_S)
                self._senders = {
                    key: sender for key, sender in self._senders.items() if not sender.inlet.retired
                }
        finally:
            self._loop.remove_reader(socket.fileno())
            if self._next_turn:
                self._next_turn.cancel()

    def _take_turn(self) -> None:
        """The socket signals only a change, so what is left unread needs a turn of its own."""
        started_s = arrival_s = self._now_s()
        while self._events() & _READABLE:  # type: ignore[operator]
            self._take_message(self._receive(), arrival_s)
            arrival_s = self._now_s()
            if arrival_s - started_s > TURN_S:
                if self._next_turn:
                    self._next_turn.cancel()
                self._next_turn = self._loop.call_soon(self._take_turn)
                return

    def _take_message(self, data: bytes, arrival_s: float) -> None:
        if len(data) > LARGEST_MESSAGE_BYTES:
            return self._port.reject(
                f"a message is over {LARGEST_MESSAGE_BYTES >> 20} MiB: send smaller blocks"
            )
        try:
            message = msgpack.unpackb(data)
        except (ValueError, TypeError):
            return self._port.reject("a message is not msgpack: send one map, or an array of maps")
        for block in message if type(message) is list else (message,):
            sender = None
            try:
                sender = self._senders.get((block["athlete"], block["sensor"]))
                if sender is None or sender.rate_hz != block["rate_hz"] or sender.inlet.retired:
                    sender = self._meet(block, sender)
                acc_g, gyr_dps, first_s = _samples(block)
                start_s, period_s = sender.clock.place(first_s, len(acc_g) // SAMPLE_BYTES, arrival_s)
                sender.inlet.push_packed(start_s, period_s, acc_g, gyr_dps)
            except (KeyError, TypeError, StridestreamError) as error:
                (sender.inlet if sender and not sender.inlet.retired else self._port).reject(_reason(error))
        return None

    def _meet(self, block: dict[str, Any], known: Sender | None) -> Sender:
        """A sensor that is new, is back after retiring, or has changed its rate."""
        athlete, sensor, rate_hz = block["athlete"], block["sensor"], block["rate_hz"]
        if type(athlete) is not str or type(sensor) is not str:
            raise StridestreamError("athlete and sensor must be text")
        if type(rate_hz) not in (int, float) or not 1 <= rate_hz <= 1.05 * HIGHEST_RATE_HZ:
            raise StridestreamError(f"rate_hz must be a number up to {HIGHEST_RATE_HZ}")
        _samples(block)
        if known and not known.inlet.retired:
            if abs(rate_hz / known.rate_hz - 1) < 0.01:
                return known
            inlet = known.inlet
        else:
            placement = block.get("placement") or self._source.sensor.placement
            if placement is None:
                raise KeyError("placement")
            inlet = self._port.open(
                athlete=athlete,
                sensor=sensor,
                placement=placement,
                side=block.get("side"),
                retire_when_idle=True,
            )
        sender = self._senders[athlete, sensor] = Sender(inlet, DeviceClock(rate_hz), rate_hz)
        inlet.watch(sender.clock)
        return sender


def _samples(block: dict[str, Any]) -> tuple[bytes, bytes, float]:
    acc_g, gyr_dps, first_s = block["acc"], block.get("gyr") or b"", block["t"]
    if type(acc_g) is not bytes or not acc_g or len(acc_g) % SAMPLE_BYTES:
        raise StridestreamError("acc must be bin, holding n × 3 little-endian float32")
    if type(gyr_dps) is not bytes or (gyr_dps and len(gyr_dps) != len(acc_g)):
        raise StridestreamError("gyr must be bin, and as long as acc")
    if type(first_s) not in (float, int) or not math.isfinite(first_s):
        raise StridestreamError("t must be a number of seconds")
    return acc_g, gyr_dps, first_s


def _reason(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"a block has no {error.args[0]}"
    return "a block must be a map, with text for its names" if isinstance(error, TypeError) else str(error)
