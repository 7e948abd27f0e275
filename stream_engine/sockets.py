"""Binding and connecting ZeroMQ sockets, with errors that say what to do."""

import errno
import re
from typing import Any

import zmq

from .errors import StridestreamError

_FORM = "write it as tcp://127.0.0.1:5556"


def bind(socket: zmq.Socket[Any], endpoint: str, setting: str) -> str:
    """Returns the endpoint, with the port that was taken where it was given as 0 or *."""
    _check_port(endpoint)
    try:
        socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
    except zmq.ZMQError as error:
        if error.errno in (errno.EADDRINUSE, zmq.EADDRINUSE):
            raise StridestreamError(
                f"{endpoint} is already in use: stop the program that holds it, or give {setting} another port"
            ) from None
        cause = zmq.strerror(error.errno or 0)
        raise StridestreamError(f"cannot listen on {endpoint} ({cause}): {_FORM}") from None
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def connect(socket: zmq.Socket[Any], endpoint: str) -> None:
    _check_port(endpoint)
    try:
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        cause = zmq.strerror(error.errno or 0)
        raise StridestreamError(f"cannot connect to {endpoint} ({cause}): {_FORM}") from None


def _check_port(endpoint: str) -> None:
    """ZeroMQ would take a port such as 70000 or 55x and silently use another."""
    port = endpoint.rpartition(":")[2]
    if (
        endpoint.startswith("tcp://")
        and port != "*"
        and not (re.fullmatch("[0-9]{1,5}", port) and int(port) < 65536)
    ):
        raise StridestreamError(f"{endpoint} needs a port from 0 to 65535: {_FORM}")
