"""A block that a lane takes has the same outcome as one that goes the usual way, through its clock and its inlet."""

import gc
import random
import weakref

import msgpack
import pytest

from stream_engine import Athlete, DeviceClock, Sensor
from stream_engine.entries import Joined
from stream_engine.hub import Hub
from stream_engine.lanes import Lanes
from stream_engine.outlet import Outlet
from stream_engine.run_clock import RunClock
from tests.process import packet
from tests.signals import simulated
from tests.support import of

PLACEMENTS = ("foot", "shank", "lower-back")


class Rig:
    """What `zmq://` does with a message, on a clock of the test's own, and with lanes or without."""

    def __init__(self, with_lanes):
        self.messages, self.usual_blocks, self.senders = [], 0, {}
        self.lanes, self._with_lanes = Lanes(), with_lanes
        self._hub = Hub(Outlet(self), RunClock(), 1000, 60)

    def publish(self, message):
        self.messages.append(message)

    def wants_wave(self, athlete, sensor):
        return False

    def take(self, blocks, arrival_s):
        for declined in filter(None, self.lanes.take(msgpack.packb(blocks), arrival_s)):
            self._take_usually(msgpack.unpackb(declined), arrival_s)

    def results(self):
        return [message for message in self.messages if message["topic"] != "status"]

    def _take_usually(self, block, arrival_s):
        self.usual_blocks += 1
        names = block["athlete"], block["sensor"]
        if names not in self.senders or self.senders[names][0].retired:
            joined = Joined(Athlete(name=names[0]), Sensor(name=names[1], placement=block["placement"]))
            self.senders[names] = self._hub.join(joined, live=True), DeviceClock(block["rate_hz"])
            if self._with_lanes:
                self.lanes.add(*names, *self.senders[names], block["rate_hz"])
        channel, clock = self.senders[names]
        start_s, period_s = clock.place(block["t"], len(block["acc"]) // 12, arrival_s)
        channel.push_packed(start_s, period_s, block["acc"], block.get("gyr") or b"")


def block_of(athlete, row, placement="shank", **changes):
    signal = simulated(f"sensors={placement}&duration=30")
    return packet(signal.cut(row, row + 10), athlete, placement=placement, **changes)


@pytest.mark.parametrize("seed", range(3))
def test_results_are_the_same_through_jitter_drift_loss_repeats_and_shedding(seed):
    seeded, quick, usual, sent = random.Random(seed), Rig(True), Rig(False), 0
    for row in range(0, 6000, 10):
        blocks = []
        for number in range(6):
            block = block_of(
                str(number), row, PLACEMENTS[number % 3], **({"gyr": None} if number == 3 else {})
            )
            block["t"] = 1.0005 * block["t"] + seeded.uniform(0, 0.001) * (number % 2)
            blocks += [block] * seeded.choices([0, 1, 2], [1, 300, 1])[0]
        seeded.shuffle(blocks)
        arrival_s, sent = row / 200 + 0.05 + seeded.expovariate(200), sent + len(blocks)
        for rig in quick, usual:
            rig.take(blocks, arrival_s)
            if row in (2000, 4500):
                rig.senders["1", "s"][0].hold("shed" if row == 2000 else None)
    assert quick.results() == usual.results() and len(of(quick.messages, "step")) > 200
    for field in "samples", "dropped", "gaps", "out_of_order", "link":
        assert [m[field] for m in of(quick.messages, "status")] == [
            m[field] for m in of(usual.messages, "status")
        ]
    assert max(status["dropped"] for status in of(quick.messages, "status")) > 0
    assert usual.usual_blocks == sent and quick.usual_blocks < sent / 10


def test_many_similar_names_each_keep_their_own_lane():
    names = [("ab", "c"), ("a", "bc"), ("é" * 64, "s"), *((f"r{n % 20}", f"s{n // 20}") for n in range(200))]
    rig = Rig(True)
    for row in range(0, 2200, 10):
        some = names[row // 10 :]
        rig.take([block_of(athlete, row, sensor=sensor) for athlete, sensor in some], 0.05)
    for number, name in enumerate(names):
        rig.senders[name][0].say_link()
        assert (rig.messages[-1]["athlete"], rig.messages[-1]["sensor"]) == name
        assert rig.messages[-1]["samples"] == 10 * (number + 1)
    assert rig.usual_blocks == len(names) + 2  # the name that is too long for a lane has three blocks


def test_a_stalled_sensor_streams_again_and_a_retired_one_is_let_go():
    rig = Rig(True)
    rig.take([block_of("Ana", 0)], 0.05)
    channel = rig.senders["Ana", "s"][0]
    channel.link("stalled")
    rig.take([block_of("Ana", 10)], 0.1)
    assert channel.state == "streaming"

    channel.link("retired")
    rig.take([block_of("Ana", 20), block_of("Ana", 30)], 0.2)
    channel = rig.senders.pop(("Ana", "s"))[0]
    channel.link("retired")
    assert rig.messages[-1]["samples"] == 20
    channel, rig._hub.channels = weakref.ref(channel), {}
    rig.lanes.drop_retired()
    gc.collect()
    assert channel() is None
