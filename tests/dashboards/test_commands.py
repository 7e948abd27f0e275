"""`stridestream web` and `tui` as processes."""

import os
import pty
import re
import signal
import socket
import subprocess
import termios
from contextlib import suppress
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support import COMMAND, PATIENCE_S, cli, free_endpoint

SIGNALS = [signal.SIGTERM, signal.SIGINT]
LISTING_IMPORTS = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
LEAVE_ALTERNATE_SCREEN, SHOW_CURSOR = b"\x1b[?1049l", b"\x1b[?25h"


@pytest.mark.parametrize("number", SIGNALS)
def test_web_prints_its_address_and_stops_cleanly_without_numba(number, tmp_path):
    command, log = [COMMAND, "web", "--port", "0", "--connect", free_endpoint()], tmp_path / "stderr"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=LISTING_IMPORTS
        ) as web,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", web.stdout.readline())[0]
            with build_opener(ProxyHandler({})).open(address) as response:
                assert b"<title>Stridestream" in response.read()
        finally:
            web.send_signal(number)
        assert web.wait(PATIENCE_S) == 0
    assert all(line.startswith("import time") for line in log.read_text().splitlines())
    assert "aiohttp" in log.read_text()
    assert "numba" not in log.read_text()


@pytest.mark.parametrize("number", SIGNALS)
def test_tui_restores_the_terminal_without_numba(number):
    ours, theirs = pty.openpty()
    modes, seen = termios.tcgetattr(ours), b""
    command = [COMMAND, "tui", "--connect", free_endpoint()]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=LISTING_IMPORTS) as tui:
        os.close(theirs)
        try:
            while b"Waiting" not in seen:
                seen += os.read(ours, 65536)
            assert termios.tcgetattr(ours) != modes
        finally:
            tui.send_signal(number)
        with suppress(OSError):  # Linux ends a closed terminal's output with an error
            while more := os.read(ours, 65536):
                seen += more
        assert tui.wait(PATIENCE_S) == 0
    assert termios.tcgetattr(ours) == modes
    os.close(ours)
    assert SHOW_CURSOR in seen[seen.index(LEAVE_ALTERNATE_SCREEN) :]
    assert b"Traceback" not in seen
    assert b"numba" not in seen


def test_each_mistake_gets_one_line_with_the_fix():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        mistakes = {
            "already in use: give another": ["web", "--port", taken.getsockname()[1]],
            "write it as tcp://": ["web", "--port", 0, "--connect", "5556"],
            "stridestream tail": ["tui"],
        }
        for fix, arguments in mistakes.items():
            result = cli(*arguments)
            assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
            assert fix in result.stderr
