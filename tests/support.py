"""Helpers that tests of several parts share."""

import asyncio
import contextlib
import itertools
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
COMMAND = str(Path(sys.executable).with_name("stridestream"))
PATIENCE_S = 120
# A port that the system chose could be given to another socket before the test binds it. These lie below the ones
# that it chooses from, and each worker has its own.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "0").removeprefix("gw"))
_FIRST_PORT = 20_000 + 1000 * (_WORKER % 12)
_PORTS = itertools.cycle(range(_FIRST_PORT, _FIRST_PORT + 1000))


def shared(relative):
    """A path among the public recordings and scorers, which lie beside the checkout."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        reason = f"the public recordings are not at {path}"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return path


def free_port():
    return next(filter(_is_free, _PORTS))


def _is_free(port):
    with socket.socket() as probe, contextlib.suppress(OSError):
        probe.bind(("127.0.0.1", port))
        return True
    return False


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


def cli(*arguments, **options):
    """Run the real command to its end."""
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)


def of(messages, topic):
    return [message for message in messages if message["topic"] == topic]


async def until(condition):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.01)
    return value
