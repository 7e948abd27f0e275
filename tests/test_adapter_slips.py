"""An adapter's slip, or a callback's, never ends the rounds that every source depends on."""

import asyncio

import numpy as np
import pytest

from stream_engine import Block, StridestreamError
from stream_engine.live.supervisor import Supervisor
from stream_engine.sources import opening
from tests.live_rig import live
from tests.signals import simulated
from tests.support import of, until


@pytest.fixture
def adapter(monkeypatch):
    """Makes `own://` a source that calls a function with its inlet, and then falls silent."""

    def install(act):
        class Own:
            async def run(self, port):
                inlet = port.open()
                inlet.push(Block.of([port.now_s()], [[0, 0, 1]]))
                act(inlet)
                await asyncio.Event().wait()

        monkeypatch.setattr(opening, "load_plugin", lambda *_: lambda source: Own())

    return install


class BrokenDelivery:
    batch_delay_s = 0.0

    @property
    def lost_samples(self):
        raise KeyError("counter")


class NumpyDelivery:
    lost_samples, batch_delay_s = np.int64(3), np.float32(0.25)


@pytest.mark.parametrize(
    ("slip", "shown"),
    [
        (lambda inlet: inlet.reject(ValueError("bad packet")), {"rejected_reason": "bad packet"}),
        (lambda inlet: inlet.reject("half a \ud83d"), {"rejected_reason": r"half a \ud83d"}),
        (lambda inlet: inlet.link("streaming", OSError("weak")), {}),
        (lambda inlet: inlet.watch(BrokenDelivery()), {"rejected": 1, "lost": None}),
        (lambda inlet: inlet.watch(NumpyDelivery()), {"lost": 3, "batch_delay_ms": 250}),
    ],
)
async def test_a_stall_is_still_noticed_after_a_slip(adapter, slip, shown, caplog):
    adapter(slip)
    async with live("own://") as heard:
        await heard.until_status(link="stalled", **shown)
    assert not caplog.records


async def test_a_callback_that_raises_is_logged_and_the_run_goes_on(adapter, caplog):
    adapter(lambda inlet: None)
    async with live("own://", announce=lambda text, link: 1 / 0) as heard:
        await heard.until_status(link="stalled")
    assert "ZeroDivisionError" in caplog.text


async def test_a_fault_in_the_rounds_is_reported_once_and_they_go_on(adapter, monkeypatch, caplog):
    adapter(lambda inlet: None)
    monkeypatch.setattr(Supervisor, "_check_recorder", lambda _: 1 / 0)
    async with live("own://") as heard:
        await heard.until_status(link="stalled")
        assert "ZeroDivisionError" in (await heard.until_status("engine", rejected=2))["rejected_reason"]
    assert len(caplog.records) == 1


@pytest.mark.parametrize("packed", [np.ndarray.tobytes, np.float64, np.float32])
async def test_push_packed_reads_an_array_by_its_own_type(adapter, packed):
    acc_g = simulated("sensors=lower-back&duration=10").acc_g
    adapter(lambda inlet: inlet.push_packed(0.5, 0.005, packed(acc_g)))
    async with live("own://") as heard:
        await until(lambda: len(of(heard.messages, "step")) > 15)
        await heard.until_status(samples=len(acc_g) + 1, invalid=0)


async def test_push_packed_refuses_part_of_a_sample(adapter):
    adapter(lambda inlet: inlet.push_packed(0.5, 0.005, bytes(13)))
    with pytest.raises(StridestreamError, match="whole x, y, z triples"):
        async with live("own://") as heard:
            await heard.until_status(link="failed")
