"""Keeping a process, with all its threads, to one core. macOS offers no way to, so there it is left free."""

import contextlib
import os
from collections.abc import Iterator

import psutil


def _pin(process: psutil.Process, cores: set[int]) -> None:
    if hasattr(os, "sched_setaffinity"):
        for thread in process.threads():
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(thread.id, cores)


@contextlib.contextmanager
def on_one_core(*measured: psutil.Process) -> Iterator[None]:
    """Pins this process to one core, and those that it measures to another."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
    _pin(psutil.Process(), {min(cores)})
    for process in measured:
        _pin(process, {max(cores)})
    try:
        yield
    finally:
        for process in psutil.Process(), *measured:
            _pin(process, cores)
