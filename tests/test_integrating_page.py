"""Runs the examples of docs/integrating.md as they are written, but for their ports."""

import asyncio
import re
import shutil
import time
import tomllib

import pytest

from stream_engine import Engine, analyze
from stream_engine.base import plugins
from stream_engine.transport.curve import write_keys
from tests.live_rig import live
from tests.support import ROOT, free_endpoint, of, shared, until

PAGE = (ROOT / "docs/integrating.md").read_text()
EXAMPLES = dict(re.findall(r"```(?:python|toml)\n# (\S+)\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(shared("data/gait/shank_run_01.csv"), tmp_path / "run.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


async def printed_by(name, endpoint=None):
    source = re.sub(r"tcp://127\.0\.0\.1:555\d", endpoint or "", EXAMPLES[name])
    lines = []
    names = {"print": lambda *values: lines.append(values)}
    await asyncio.to_thread(exec, compile(source, name, "exec"), names)
    if "socket" in names:
        names["socket"].context.destroy(linger=0)
    return lines


def contacts_s(messages):
    return [contact["t"] for contact in of(messages, "contact")]


async def assert_hears_the_run(heard):
    expected_s = contacts_s(analyze("run.csv", placement="shank"))
    await until(lambda: len(contacts_s(heard.messages)) >= len(expected_s) - 1)
    first_s, *_, last_s = got_s = contacts_s(heard.messages)
    stride_s = (expected_s[-1] - expected_s[0]) / (len(expected_s) - 1)
    assert (last_s - first_s) / (len(got_s) - 1) == pytest.approx(stride_s, abs=0.01)


def test_every_example_is_run_here():
    tests = (ROOT / "tests/test_integrating_page.py").read_text()
    assert len(EXAMPLES) == PAGE.count("```python") + PAGE.count("```toml")
    assert [name for name in EXAMPLES if f'"{name}"' not in tests] == []


async def test_a_file_and_its_arrays_give_the_same_steps():
    steps, contacts = await printed_by("analysis.py"), await printed_by("arrays.py")
    assert len(steps) > 5 and 200 < steps[-1][1] < 300
    assert [step[0] for step in steps] == pytest.approx([t for t, _ in contacts[: len(steps)]])


async def test_the_embedded_engine():
    assert 140 < (await printed_by("embedded.py"))[-1][1] < 200


@pytest.mark.parametrize(
    ("name", "keys", "lines"), [("subscriber.py", None, 10), ("locked_subscriber.py", "secrets", 1)]
)
async def test_the_plain_subscribers(folder, name, keys, lines):
    write_keys(folder / "secrets")
    async with Engine("sim://", publish="tcp://127.0.0.1:0", speed=50, keys=keys) as engine:
        assert len(await printed_by(name, engine.endpoint)) == lines


async def test_the_sender(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda _: None)
    endpoint = free_endpoint()
    async with live(endpoint.replace("tcp", "zmq")) as heard:
        await printed_by("sender.py", endpoint)
        await assert_hears_the_run(heard)
    assert {(step["athlete"], step["side"]) for step in of(heard.messages, "step")} == {("Ana", "left")}


@pytest.fixture
def installed(folder, monkeypatch):
    """The example package, laid out as an installer leaves it."""
    project = tomllib.loads(EXAMPLES["pyproject.toml"])["project"]
    ((group, points),) = project["entry-points"].items()
    metadata = folder / "line_sensor-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    (metadata / "entry_points.txt").write_text(f"[{group}]\nlines = {points['lines']}\n")
    (folder / "line_sensor.py").write_text(EXAMPLES["line_sensor.py"])
    monkeypatch.syspath_prepend(folder)
    plugins._installed.cache_clear()
    yield
    plugins._installed.cache_clear()


async def test_the_adapter_in_a_package_of_its_own(installed, folder):
    def serve(_, writer):
        writer.write((folder / "run.csv").read_bytes())
        writer.close()

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    async with server, live(f"lines://127.0.0.1:{server.sockets[0].getsockname()[1]}", "shank") as heard:
        await assert_hears_the_run(heard)
        await heard.until_status("shank", link="ended", rejected=1)  # the line of headings
