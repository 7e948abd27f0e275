"""The command's own `main`, without the cost of starting Python and loading the kernels again."""

import contextlib
import gc
import io
import os
import sys
from subprocess import CompletedProcess
from unittest import mock

import pytest

from stream_engine.cli.main import main


def cli_in_process(*arguments, cwd="."):
    """Like `tests.support.cli`. Not for the live commands, which take over the signals."""
    command, output, errors = ["stridestream", *map(str, arguments)], io.StringIO(), io.StringIO()
    thresholds = gc.get_threshold()
    with (
        mock.patch.object(sys, "argv", command),
        mock.patch.dict(os.environ),
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(errors),
        pytest.raises(SystemExit) as ended,
    ):
        try:
            main()
        finally:
            gc.set_threshold(*thresholds)
    return CompletedProcess(command, ended.value.code or 0, output.getvalue(), errors.getvalue())
