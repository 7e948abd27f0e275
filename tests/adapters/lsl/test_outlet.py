import json
import math
import re
import socket

import pytest
from stream_engine.adapters.lsl.discovery import DISCOVERY_PORT
from stream_engine.adapters.lsl.outlet import STEP_CHANNELS

from stream_engine.live.forwarding import open_output
from tests.live_rig import recording, steps_of
from tests.support import PATIENCE_S


def open_inlet(pylsl, name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=PATIENCE_S)[0], recover=False)
    inlet.open_stream(PATIENCE_S)
    return inlet


def test_steps_come_out_as_markers_and_as_numbers_stamped_at_touch_down(pylsl, name):
    first, *steps = steps_of(*recording("virtual_back_01_3mps"))
    output, _ = open_output(f"lsl://{name}")
    before_s = pylsl.local_clock()
    output.send(first)
    markers, numbers = open_inlet(pylsl, name), open_inlet(pylsl, f"{name}/runner/lower-back")
    assert numbers.info(PATIENCE_S).get_channel_labels() == list(STEP_CHANNELS)
    for step in steps:
        output.send(step)
        after_s = pylsl.local_clock()
        (text,), _ = markers.pull_sample(PATIENCE_S)
        values, stamp_s = numbers.pull_sample(PATIENCE_S)
        assert json.loads(text) == step
        expected = [math.nan if step[field] is None else step[field] for field in STEP_CHANNELS]
        assert values == pytest.approx(expected, rel=1e-6, nan_ok=True)
        assert stamp_s + step["known_at"] - step["t"] <= after_s + 1e-6
    assert stamp_s + step["known_at"] - step["t"] >= before_s - 1e-6
    output.close()


def test_one_query_to_the_discovery_port_finds_every_stream(pylsl, name):
    """That is all that a consumer with liblsl's own settings sends to this computer."""
    step = steps_of(*recording("virtual_back_01_3mps"))[0]
    output, _ = open_output(f"lsl://{name}")
    for sensor in "ab":
        output.send(step | {"sensor": sensor})
    with socket.socket(type=socket.SOCK_DGRAM) as consumer:
        consumer.bind(("127.0.0.1", 0))
        consumer.settimeout(PATIENCE_S)
        query = f"LSL:shortinfo\r\nstarts-with(name,'{name}')\r\n{consumer.getsockname()[1]} 1\r\n"
        consumer.sendto(query.encode(), ("127.0.0.1", DISCOVERY_PORT))
        found = {re.search("<name>(.*)</name>", consumer.recv(65536).decode())[1] for _ in range(3)}
    output.close()
    assert found == {name, f"{name}/runner/a", f"{name}/runner/b"}
