"""Receiving an engine's messages."""

import asyncio
import os
from collections.abc import AsyncGenerator, Iterable
from pathlib import Path

import msgpack
import zmq
import zmq.asyncio

from .base.plugins import known_topics
from .base.validation import check_topics
from .transport.curve import unlock_client
from .transport.sockets import LOOKING_S, connect, loop_can_wait_for
from .wire import DEFAULT_ENDPOINT, Message, first_frame

QUEUE_MESSAGES = 20_000
LARGEST_MESSAGE_BYTES = 1 << 20
# Messages taken before other tasks get a turn.
BURST = 200


async def subscribe(
    endpoint: str = DEFAULT_ENDPOINT,
    topics: Iterable[str] | None = None,
    *,
    athlete: str | None = None,
    keys: str | os.PathLike[str] | None = None,
) -> AsyncGenerator[Message, None]:
    """Messages as plain dicts, for ever: it waits for an engine to start, and carries on when one restarts.

    By default it takes every topic but `wave`. `keys` is the folder of CURVE keys of a locked endpoint.
    """
    wanted = (
        [topics] if isinstance(topics, str) else list(topics or (t for t in known_topics() if t != "wave"))
    )
    check_topics(wanted)
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.linger, socket.rcvhwm, socket.maxmsgsize = 0, QUEUE_MESSAGES, LARGEST_MESSAGE_BYTES
        if keys is not None:
            unlock_client(socket, Path(keys))
        for topic in wanted:
            socket.subscribe(first_frame(topic) if athlete is None else first_frame(topic, athlete))
        connect(socket, endpoint)
        waiting = zmq.asyncio.Socket.from_socket(socket) if loop_can_wait_for(socket) else None
        try:
            while True:
                if waiting:
                    await waiting.poll()
                elif not socket.poll(0):
                    await asyncio.sleep(LOOKING_S)
                for _ in range(BURST):
                    try:
                        frames = socket.recv_multipart(zmq.DONTWAIT)
                    except zmq.Again:
                        break
                    # The names `a/b` and `a%2Fb` have the same first frame.
                    if (message := decode(frames)) and athlete in (None, message["athlete"]):
                        yield message
                await asyncio.sleep(0)
        finally:
            if waiting:
                waiting.close()


def decode(frames: list[bytes]) -> Message | None:
    """None for anything that is not a message of the wire format."""
    try:
        message = msgpack.unpackb(frames[-1])
    except (ValueError, TypeError):
        return None
    is_message = isinstance(message, dict) and {"topic", "athlete", "sensor", "t"} <= message.keys()
    return message if is_message else None
