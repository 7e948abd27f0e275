"""Windowed results for stretches of a run, each as if it were a run of its own.

A live window that straddles two stretches belongs to neither. So the run is played again with the samples
between stretches blanked, which makes the pipeline start its windows afresh in each.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..adapter import Replay
from ..entries import Entry, Samples
from ..kernels.screening import NEVER_BRIDGED_S
from ..offline import play
from .logs import AthleteLog, gather
from .series import Values

Spans = Mapping[str, Sequence[tuple[float, float]]]  # in time order, by athlete

# Blanked at the start of each stretch: a little more than the longest gap that is ever bridged.
BLANK_S = 1.2 * NEVER_BRIDGED_S


def isolated(
    replays: Sequence[Replay], logs: Mapping[str, AthleteLog], spans: Spans, duration_s: float | None
) -> dict[str, AthleteLog]:
    """`logs` are those of the run as it was."""
    return gather(play([_Blanked(replay, logs, spans) for replay in replays], duration_s))


class _Blanked:
    def __init__(self, replay: Replay, logs: Mapping[str, AthleteLog], spans: Spans) -> None:
        self._replay, self._logs = replay, logs
        self._samples: Counter[tuple[str, str]] = Counter()
        self._edges_s = {
            athlete: np.array([(min(start_s + BLANK_S, end_s), end_s) for start_s, end_s in own]).ravel()
            for athlete, own in spans.items()
        }

    def entries(self, block_s: float) -> Iterator[Entry]:
        for entry in self._replay.entries(block_s):
            if not isinstance(entry, Samples):
                yield entry
            elif entry.athlete in self._edges_s:
                inside = np.searchsorted(self._edges_s[entry.athlete], self._run_times_s(entry)) % 2 == 1
                acc_g = np.where(inside[:, None], entry.block.acc_g, np.float32("nan"))
                yield entry._replace(block=entry.block._replace(acc_g=acc_g))

    def _run_times_s(self, samples: Samples) -> Values:
        log, time_s = self._logs[samples.athlete].sensors[samples.sensor], samples.block.time_s
        if not log.clock_restarted:
            return time_s
        # The samples' own times repeat, so they are placed by their count, which each status gives.
        key, status = (samples.athlete, samples.sensor), log.topics["status"].having("samples")
        self._samples[key] += len(time_s)
        return np.interp(self._samples[key] - np.arange(len(time_s))[::-1], status["samples"], status.t)
