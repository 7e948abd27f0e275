"""Keeping a process, with all its threads, to one core. macOS offers no way to, so there it is left free."""

import contextlib
import os
from collections.abc import Iterator

import psutil


def pin(process: psutil.Process, cores: set[int]) -> None:
    if hasattr(os, "sched_setaffinity"):
        for thread in process.threads():
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(thread.id, cores)


@contextlib.contextmanager
def on_one_core() -> Iterator[set[int]]:
    """Pins this process, and gives another core for what it measures."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
    pin(psutil.Process(), {min(cores)})
    try:
        yield {max(cores)}
    finally:
        pin(psutil.Process(), cores)
