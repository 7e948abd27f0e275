"""The engine as a child process, which no page can stall and which ends with the app."""

import asyncio
import contextlib
import os
import re
import subprocess
import tempfile
import threading
import time
from collections import deque
from pathlib import Path
from typing import IO, Any

import zmq

from stream_engine.base.children import start_child
from stream_engine.controller import request
from stream_engine.transport.addresses import usual_or_free_port

POLL_S = 0.05
KEPT_LINES = 200
STOPPING_S = 15.0  # more than the engine gives its sensors to disconnect
_COMPILING = re.compile(r"Compiling |Compiled (\d+) %")


class EngineProcess:
    def __init__(self, config: Path, publish: str, keys: Path | None, recording: Path | None) -> None:
        self.compiled_pct: int | None = None  # None unless it is compiling
        self.reason = ""  # why it refused to go on
        self.last_lines: deque[str] = deque(maxlen=KEPT_LINES)
        self._keys = keys
        self._private = contextlib.ExitStack()
        if zmq.has("ipc") and os.name == "posix":
            folder = self._private.enter_context(tempfile.TemporaryDirectory(prefix="stridestream-"))
            self._control = f"ipc://{folder}/control"
        else:
            self._control = f"tcp://127.0.0.1:{usual_or_free_port(0)}"
        self._lease = tempfile.NamedTemporaryFile(prefix="stridestream-")  # noqa: SIM115
        arguments = ["run", "--config", str(config), "--control", self._control, "--publish", publish]
        self._process = start_child(
            [*arguments, *(["--record", str(recording), "--resume"] if recording else [])],
            self._lease.name,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the app, which then stops the engine
        )
        self._listener = threading.Thread(target=self._listen, args=[self._process.stderr], daemon=True)
        self._listener.start()

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    async def ask(self, command: str, timeout_s: float = 10.0, /, **arguments: Any) -> Any:
        return await request(self._control, command, keys=self._keys, timeout_s=timeout_s, **arguments)

    async def stop(self) -> None:
        """It is asked first, so that it closes its recording and lets go of its sensors."""
        with contextlib.suppress(FileNotFoundError):  # a cleaner of temporary files took it
            self._lease.close()
        deadline_s = time.monotonic() + STOPPING_S
        while not self.has_ended:
            if time.monotonic() > deadline_s:
                self._process.kill()
            await asyncio.sleep(POLL_S)
        self._listener.join(POLL_S)
        self._private.close()

    def _listen(self, errors: IO[bytes]) -> None:
        with errors:
            for line in errors:
                text = line.decode(errors="replace").rstrip()
                self.last_lines.append(text)
                if found := _COMPILING.match(text):
                    self.compiled_pct = None if found[1] == "100" else int(found[1] or 0)
                elif text.startswith("stridestream: "):
                    self.reason = text.removeprefix("stridestream: ")
