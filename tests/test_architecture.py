"""The import directions of docs/architecture.md."""

import ast
import importlib.util
import subprocess
import sys

import pytest

from tests.support import ROOT

PACKAGES = {
    "stream_engine": "stream_engine",
    "adapters": "stream_engine.adapters",
    "dashboards": "stream_engine.dashboards",
}
SHARED_TYPES = {"errors", "model", "settings", "text", "time_text", "wire"}
# The modules of the engine that each folder may import, besides its own.
ALLOWED = {
    "stream_engine/kernels": {"kernels"},
    "stream_engine/analyses": SHARED_TYPES
    | {"analyses", "kernels", "block", "calibration.formats", "sensor_state"},
    "stream_engine/alerts": SHARED_TYPES | {"alerts"},
    "adapters": SHARED_TYPES
    | {
        "adapters",
        "adapter",
        "alerts.rules",
        "recording.reader",
        "block",
        "clock",
        "entries",
        "kernels.decimals",
        "kernels.lanes",
        "lanes",
        "network",
        "security",
        "sockets",
    },
    "dashboards": SHARED_TYPES
    | {"dashboards", "network", "qr", "recording", "review", "security", "sockets", "subscriber"},
}


def imports(folder):
    """Each module that a file of `folder` imports, by its full name."""
    for path in (ROOT / folder).rglob("*.py"):
        top, *inner = path.relative_to(ROOT).parent.parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), ".".join([PACKAGES[top], *inner])
                )
                yield from ((path, f"{base}.{alias.name}") for alias in node.names)


def within(name, modules):
    return f"{name}.".startswith(tuple(f"stream_engine.{module}." for module in modules))


@pytest.mark.parametrize("folder", ALLOWED)
def test_a_folder_imports_only_what_lies_below_it(folder):
    ours = [(path, name) for path, name in imports(folder) if name.startswith("stream_engine.")]
    assert ours and not [(path, name) for path, name in ours if not within(name, ALLOWED[folder])]


def test_the_engine_reaches_adapters_and_dashboards_only_through_entry_points():
    assert not [found for found in imports("stream_engine") if within(found[1], ("adapters", "dashboards"))]


def test_only_commands_import_commands():
    assert {
        path.name
        for path, name in imports("stream_engine")
        if within(name, ["cli"]) and "cli" not in path.parts
    } == {"__main__.py"}


def test_kernels_use_only_numerical_libraries():
    outside = {name.split(".")[0] for path, name in imports("stream_engine/kernels") if path.name != "jit.py"}
    assert outside <= {
        "stream_engine",
        "math",
        "typing",
        "collections",
        "numba",
        "llvmlite",
        "numpy",
        "scipy",
    }


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        ("from stream_engine import Pipeline", {"asyncio", "zmq", "sqlite3"}),
        ("from stream_engine import subscribe", {"numba"}),
        ("import stream_engine.dashboards.web.server, stream_engine.dashboards.terminal.app", {"numba"}),
        (
            "from stream_engine.cli.main import build_app; build_app()",
            {"numpy", "pydantic", "zmq", "asyncio"},
        ),
    ],
)
def test_heavy_libraries_load_only_where_they_are_needed(program, unwanted):
    command = [sys.executable, "-c", f"{program}; import sys; print(*sys.modules)"]
    assert not unwanted & set(
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    )
