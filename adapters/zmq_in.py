"""`zmq://HOST:PORT`: samples from other programs, on a PULL socket. docs/integrating.md gives the format."""

import asyncio
import contextlib
import math
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import msgpack
import zmq

from stream_engine.adapter import Inlet, Port, Source
from stream_engine.block import HIGHEST_RATE_HZ
from stream_engine.clock import DeviceClock
from stream_engine.errors import StridestreamError
from stream_engine.security import open_endpoint_warning
from stream_engine.sockets import bind, server_socket

from .zmq_receiver import Receiver

DEFAULT_ADDRESS = "127.0.0.1:5557"
SAMPLE_BYTES = 12
LARGEST_MESSAGE_BYTES = 2 << 20
# Past this ZeroMQ drops the sender's connection, without reading the message.
LARGEST_RECEIVED_BYTES = 8 << 20
# Messages queued from each sender. When they are full the sender waits, and nothing is lost.
QUEUE_MESSAGES = 128
SWEEP_S = 5.0

_REQUIRED = itemgetter("athlete", "sensor", "rate_hz", "t", "acc")
_NUMBERS = (float, int)


@dataclass(slots=True)
class Sender:
    """One sensor of another program."""

    inlet: Inlet
    clock: DeviceClock
    rate_hz: float


class ZmqAdapter:
    def __init__(self, source: Source) -> None:
        source.allow_options("poll")
        self._source = source
        self._polls = bool(source.number("poll", 1, 0, 1))
        self._senders: dict[tuple[Any, Any], Sender] = {}

    async def run(self, port: Port) -> None:
        self._port = port
        with server_socket(zmq.PULL, self._source.keys) as socket:
            socket.linger, socket.rcvhwm, socket.maxmsgsize = 0, QUEUE_MESSAGES, LARGEST_RECEIVED_BYTES
            endpoint = bind(socket, f"tcp://{self._source.target or DEFAULT_ADDRESS}", "zmq://")
            port.announce(f"Taking samples on {endpoint}")
            if warning := open_endpoint_warning(endpoint, self._source.keys):
                port.announce(warning)
            with contextlib.closing(Receiver(socket, port.now_s, self._take_message, self._polls)):
                while True:
                    await asyncio.sleep(SWEEP_S)
                    self._senders = {key: one for key, one in self._senders.items() if not one.inlet.retired}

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
                athlete, sensor, rate_hz, first_s, acc_g = _REQUIRED(block)
                sender, gyr_dps = self._senders.get((athlete, sensor)), block.get("gyr") or b""
                if type(acc_g) is not bytes or not acc_g or len(acc_g) % SAMPLE_BYTES:
                    raise StridestreamError("acc must be bin, holding n × 3 little-endian float32")
                if type(gyr_dps) is not bytes or (gyr_dps and len(gyr_dps) != len(acc_g)):
                    raise StridestreamError("gyr must be bin, and as long as acc")
                if type(first_s) not in _NUMBERS or not math.isfinite(first_s):
                    raise StridestreamError("t must be a number of seconds")
                if sender is None or sender.rate_hz != rate_hz or sender.inlet.retired:
                    sender = self._meet(block, sender)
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
        if type(rate_hz) not in _NUMBERS or not 1 <= rate_hz <= 1.05 * HIGHEST_RATE_HZ:
            raise StridestreamError(f"rate_hz must be a number up to {HIGHEST_RATE_HZ}")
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


def _reason(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"a block has no {error.args[0]}"
    return "a block must be a map, with text for its names" if isinstance(error, TypeError) else str(error)
