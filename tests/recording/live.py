"""Live runs that record, for tests."""

import asyncio
import contextlib
import subprocess
from pathlib import Path

from stream_engine.entries import Samples
from tests.live_rig import listening
from tests.support import COMMAND, free_endpoint

FORMAT_1 = Path(__file__).with_name("format-1.stride")


def bits(entry):
    """In a form that `==` can compare."""
    if not isinstance(entry, Samples):
        return entry
    return entry._replace(block=[None if part is None else part.tobytes() for part in entry.block])


def results(messages):
    """By topic and sensor, since sources take their turns in no fixed order. `status` tells of the live link."""
    kept = [m for m in messages if m["topic"] not in ("status", "wave")]
    return sorted(kept, key=lambda m: (m["topic"], m["athlete"], m["sensor"], m["seq"]))


@contextlib.asynccontextmanager
async def recording_process(path, *arguments):
    """The real command, and the list of what it has published."""
    endpoint = free_endpoint()
    command = [COMMAND, "run", *arguments, "--record", str(path), "--publish", endpoint]
    async with listening(endpoint) as heard:
        process = await asyncio.create_subprocess_exec(
            *command, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
        try:
            yield process, heard
        finally:
            if process.returncode is None:
                process.kill()
            await process.communicate()
