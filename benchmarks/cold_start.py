"""From launch to the first result with nothing compiled, against the first release, which is built from git."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from .live_load import subscribed
from .processes import ROOT, free_port, running
from .results import Figures

RELEASE = "89140d3"
PATIENCE_MS = 600_000


def measure(short: bool) -> Figures:
    if short:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        release = _built_release(Path(folder))
        ours_s, release_s = _first_result_s(None), _first_result_s(release) if release else None
    return {
        "cold_start_ratio": ours_s / release_s if release_s else None,
        "cold_start_s": ours_s,
        "cold_start_release_s": release_s,
    }


def _built_release(folder: Path) -> Path | None:
    """A folder to import it from, or None where this copy of the project lacks the history."""
    try:
        archive = folder / "release.zip"
        subprocess.run(
            ["git", "archive", "--output", archive, RELEASE], cwd=ROOT, check=True, capture_output=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    with zipfile.ZipFile(archive) as source:
        source.extractall(folder / "source")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", str(folder)]
    subprocess.run(build, cwd=folder / "source", check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "installed")
    compileall.compile_dir(folder / "installed", quiet=1)
    return folder / "installed"


def _first_result_s(release: Path | None) -> float:
    port = free_port()
    command = sys.executable, "-m", "stream_engine", "run", "sim://?sensors=shank", "--mass", 70
    with tempfile.TemporaryDirectory() as cache, subscribed(port, "contact/") as sub:
        env = os.environ | {"NUMBA_CACHE_DIR": cache} | ({"PYTHONPATH": str(release)} if release else {})
        started_s, endpoint = time.perf_counter(), f"tcp://127.0.0.1:{port}"
        with running(*command, "--publish", endpoint, env=env, cwd=cache, stderr=subprocess.DEVNULL):
            assert sub.poll(PATIENCE_MS), "no result came"
            return time.perf_counter() - started_s
