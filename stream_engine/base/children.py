"""Starting another `stridestream` command that cannot outlive this one. `cli.stopping` is the child's half."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any

PARENT_VARIABLE = "STRIDESTREAM_PARENT"
# Names a file that lasts for as long as the parent wants the child.
LEASE_VARIABLE = "STRIDESTREAM_LEASE"


def start_child(
    arguments: Sequence[str], lease: str, variables: Mapping[str, str] | None = None, **options: Any
) -> "subprocess.Popen[bytes]":
    """The child stops gently when the file `lease` is removed, or this process is gone. `options` are Popen's."""
    bond = {PARENT_VARIABLE: str(os.getpid()), LEASE_VARIABLE: lease}
    command = [sys.executable, "-P", "-m", "stream_engine", *arguments]
    return subprocess.Popen(command, env={**os.environ, **(variables or {}), **bond}, **options)
