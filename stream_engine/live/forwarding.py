"""Passing the engine's messages on to other tools.

An output is a class in the entry-point group `stream_engine.outputs`, called with its URL as a `Source`. One that
works only from certain topics names them in `needed_topics`.
"""

import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Protocol
from urllib.parse import parse_qsl, unquote

from ..adapter import Source
from ..base.plugins import known_topics, load_plugin
from ..base.validation import check_topics
from ..errors import StridestreamError
from ..subscriber import subscribe
from ..wire import Message

DEFAULT_TOPICS = tuple(topic for topic in known_topics() if topic not in ("status", "wave"))


class Output(Protocol):
    def send(self, message: Message) -> None:
        """Pass one message on without blocking."""

    def close(self) -> None: ...


async def forward(urls: Sequence[str], endpoint: str, keys: Path | None = None) -> None:
    """Forward until cancelled."""
    with ExitStack() as stack:
        routes = []
        for url in urls:
            output, topics = open_output(url)
            routes.append((stack.enter_context(closing(output)), topics))
        wanted = sorted({topic for _, topics in routes for topic in topics})
        malformed = 0
        try:
            async for message in subscribe(endpoint, topics=wanted, keys=keys):
                try:
                    for output, topics in routes:
                        if message["topic"] in topics:
                            output.send(message)
                except (KeyError, TypeError, ValueError):
                    malformed += 1
        finally:
            if malformed:
                print(f"{malformed} messages from {endpoint} were not of the wire format", file=sys.stderr)


def open_output(url: str) -> tuple[Output, Sequence[str]]:
    """The output that `url` names, and the topics that it is to get."""
    scheme, separator, rest = url.partition("://")
    if not separator:
        raise StridestreamError(f"{url!r} is not an output: write osc://HOST:PORT, lsl://NAME or footpod://")
    target, _, query = rest.partition("?")
    options = dict(parse_qsl(query, keep_blank_values=True))
    topics = options.pop("topics").split(",") if "topics" in options else DEFAULT_TOPICS
    check_topics(topics)
    output = load_plugin("outputs", scheme.lower())(Source(scheme.lower(), unquote(target), options))
    return output, getattr(output, "needed_topics", topics)
