"""A process for heavy work, so that the page stays live while a report is made."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from stream_engine.errors import StridestreamError


class JobWorker:
    """It starts with its first job, and takes one at a time. A job is named after a function of `jobs`."""

    def __init__(self) -> None:
        self._process: BaseProcess | None = None
        self._turn = threading.Lock()
        self._waiting = asyncio.Lock()  # so that a queue of jobs does not hold a thread each

    async def do(self, job: str, *arguments: Any) -> Any:
        async with self._waiting:
            succeeded, result = await asyncio.to_thread(self._exchange, job, arguments)
        if not succeeded:
            raise StridestreamError(result)
        return result

    def close(self) -> None:
        if process := self._process:
            process.kill()
            process.join()

    def _exchange(self, job: str, arguments: tuple[Any, ...]) -> Any:
        with self._turn:
            if not (self._process and self._process.is_alive()):
                context = multiprocessing.get_context("spawn")
                self._pipe, theirs = context.Pipe()
                process = context.Process(target=_take_jobs, args=[theirs], daemon=True)
                with theirs:
                    process.start()
                self._process = process
            try:
                self._pipe.send((job, arguments))
                return self._pipe.recv()
            except (EOFError, OSError):
                self.close()
                return False, "the work was cut short, perhaps for want of memory: try again"


def _take_jobs(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from . import jobs

    while True:
        try:
            name, arguments = pipe.recv()
        except (EOFError, OSError):
            return
        job: Callable[..., Any] = getattr(jobs, name)
        try:
            pipe.send((True, job(*arguments)))
        except StridestreamError as error:
            pipe.send((False, str(error)))
        except Exception as error:
            pipe.send((False, f"that failed: {error!r}"))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
