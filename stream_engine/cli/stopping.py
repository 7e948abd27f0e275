"""Running a command until it ends or is told to stop."""

import asyncio
import contextlib
import os
import signal
import threading
import time
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

from ..base.children import LEASE_VARIABLE
from ..core import compile_progress

PARENT_CHECK_S = 0.1
# A signal's handler runs only once the loop wakes, and on Windows a signal does not wake it.
WAKING_S = 0.1


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """Ctrl-C and SIGTERM cancel `work`, which cleans up, and then this returns as usual."""
    # ZeroMQ's sockets need a selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()
        task = loop.create_task(work)

        def stop(*_: object) -> None:
            if compile_progress.under_way.is_set():
                os._exit(0)  # Numba cannot be interrupted, and nothing is open yet
            if not task.done():
                loop.call_soon_threadsafe(lambda: task.cancelling() or task.cancel())

        def keep_waking() -> None:
            loop.call_later(WAKING_S, keep_waking)

        keep_waking()
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, stop)
        # nohup leaves it ignored, and so it stays.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, stop)
        with contextlib.suppress(asyncio.CancelledError):
            loop.run_until_complete(task)


def stop_with(parent: int) -> None:
    """Stop this process when its parent removes its lease, or is gone, even if it was killed.

    A file serves as the sign because Windows has no gentle signal. There it goes with the process that made it.
    """
    lease = os.environ.get(LEASE_VARIABLE)
    threading.Thread(target=_watch, args=(parent, Path(lease) if lease else None), daemon=True).start()


def _watch(parent: int, lease: Path | None) -> None:
    while (lease is None or lease.exists()) and (os.name != "posix" or os.getppid() == parent):
        time.sleep(PARENT_CHECK_S)
    if lease:
        with contextlib.suppress(OSError):  # a parent that was killed has left it behind
            lease.unlink()
    signal.raise_signal(signal.SIGTERM)
