"""Keeping malformed HTTP requests from printing a traceback."""

import logging
from collections.abc import Callable

from aiohttp.http import HttpProcessingError


class BadRequestLog(logging.Logger):
    """A logger for an aiohttp server, which itself answers such a request with 400. `refused` is told of each."""

    def __init__(self, refused: Callable[[], None] = lambda: None) -> None:
        super().__init__(__name__)
        self._refused = refused

    def handle(self, record: logging.LogRecord) -> None:
        if record.exc_info and isinstance(record.exc_info[1], HttpProcessingError):
            self._refused()
        elif record.levelno >= logging.WARNING:
            logging.getLogger("stream_engine").handle(record)
