"""A device with no counter that does not deliver the rate that it was set to, in simulated time."""

import functools

import numpy as np
import pytest
from stream_engine.adapters.ble.feed import DeviceFeed, TooFewSamples
from stream_engine.adapters.ble.packets import DeviceSamples

from stream_engine import Pipeline
from tests.adapters.ble.rig import Notes
from tests.delivery import bursty_arrivals
from tests.signals import simulated
from tests.support import of

CADENCE_SPM, RUN_S, COUNT = 170, 70, 8


@functools.cache
def signal(placement):
    return simulated(f"sensors={placement}&cadence={CADENCE_SPM}&duration={RUN_S}&rate=1000")


def delivered(placement="shank-left", share=1.0, loss=0.0, during_s=(0, RUN_S), seed=0):
    """The inlet's notes, and when the reason in its status changed."""
    notes, changes, run = Notes(), [], signal(placement)
    feed = DeviceFeed(notes, now_s=None)
    notes.link = lambda state, reason: changes.append((arrival_s, reason))
    feed.begin(200)
    rng, start_s, packets = np.random.default_rng(seed), 0.0, []
    while start_s < RUN_S - 1:
        faulty = during_s[0] <= start_s < during_s[1]
        times_s = start_s + np.arange(COUNT + 1) / (200 * (share if faulty else 1))
        if not (faulty and rng.random() < loss):
            packets.append(times_s[:-1])
        start_s = times_s[-1]
    for times_s, arrival_s in zip(packets, bursty_arrivals(np.array(packets)[:, -1], seed), strict=True):
        rows = np.rint(1000 * times_s).astype(int)
        feed.samples(DeviceSamples(None, run.acc_g[rows], run.gyr_dps[rows]), arrival_s)
    return notes, changes


def mean_cadence_spm(blocks, placement, after_s):
    pipeline = Pipeline(placement=placement.removesuffix("-left"))
    steps = of([message for block in blocks for message in pipeline.feed(*block)], "step")
    return np.mean([step["cadence_spm"] for step in steps if step["cadence_spm"] and step["t"] > after_s])


@pytest.mark.parametrize("placement", ["shank-left", "lower-back"])
@pytest.mark.parametrize(("share", "loss"), [(0.95, 0), (0.9, 0), (0.8, 0), (1, 0.1)])
def test_a_shortfall_is_reported_and_counted_and_the_mean_cadence_holds(placement, share, loss):
    notes, [(said_s, reason)] = delivered(placement, share, loss)
    assert said_s < 6 and "cannot be trusted" in reason
    true_spm = mean_cadence_spm([signal(placement)], placement, said_s)
    # Where the holes are is not known, so under loss it is the notice that protects the user.
    within = 0.02 if loss else 0.01
    assert mean_cadence_spm(notes.blocks, placement, said_s) == pytest.approx(true_spm, rel=within)
    assert notes.delivery.lost_samples == pytest.approx(200 * (RUN_S - 1) - len(notes.times_s), rel=0.1)
    assert np.diff(notes.times_s).min() > 0


@pytest.mark.parametrize(("share", "loss"), [(0.8, 0), (1, 0.1)])
def test_a_shortfall_that_comes_later_is_noticed_and_so_is_its_end(share, loss):
    notes, [(said_s, _), (cleared_s, reason)] = delivered(share=share, loss=loss, during_s=(15, 30))
    assert 15 < said_s < 20 and 30 < cleared_s < 55 and reason is None
    true_spm = mean_cadence_spm([signal("shank-left")], "shank-left", cleared_s)
    assert mean_cadence_spm(notes.blocks, "shank-left", cleared_s) == pytest.approx(true_spm, rel=0.003)
    assert notes.times_s[-1] == pytest.approx(RUN_S - 1, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_neither_a_slow_oscillator_nor_one_outage_is_held_against_a_device(seed):
    assert not delivered(share=0.992, seed=seed)[1]
    assert not delivered(loss=1, during_s=(20, 20.2 + seed), seed=seed)[1]


def test_a_stream_that_dwindles_is_given_up():
    with pytest.raises(TooFewSamples):
        delivered(share=0.5, during_s=(20, RUN_S))
