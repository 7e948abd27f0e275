"""Figures of one sensor's samples, gathered in constant memory."""

from typing import Any

import numpy as np

from stream_engine.block import Block

from .gravity import lengths
from .row_spacing import RowSpacing

_MOST_KEPT_ROWS = 1 << 18
_PACE_ROWS = 4096
_LARGEST_G, _LARGEST_S = 1e3, 1e10  # beyond these a number is corrupt
# A step of more than both is a gap. The engine bridges what is shorter.
_GAP_PERIODS, _SHORTEST_GAP_S = 4.5, 0.025


class FileSummary:
    def __init__(self, rate_hz: float | None = None) -> None:
        """With no rate, it is measured on the first samples."""
        self.rate_hz = rate_hz
        self.has_gyro = False
        self.opening = Block.of([], np.empty((0, 3)))  # the first samples
        self._waiting: list[Block] = []
        self._waiting_rows = self._samples = self._invalid = self._gaps = self._out_of_order = 0
        self._first_s = self._last_s = np.nan
        self._duration_s = self._gap_s = self._peak_g = 0.0
        self._kept, self._kept_every = self.opening.acc_g, 1

    def add(self, block: Block) -> None:
        self.has_gyro |= block.gyr_dps is not None
        self._waiting.append(block)
        self._waiting_rows += len(block.time_s)
        if self._waiting_rows >= _PACE_ROWS:
            self._take_waiting()

    def facts(self) -> dict[str, Any]:
        self._take_waiting()
        medians_g = None
        if len(self._kept):
            medians_g = [round(float(g), 4) + 0.0 for g in np.median(self._kept, axis=0)]  # never -0.0
        return {
            "rate_hz": self.rate_hz and round(self.rate_hz, 3),
            "samples": self._samples,
            "duration_s": round(self._duration_s, 3),
            "has_gyro": self.has_gyro,
            "median_acc_g": medians_g,
            "peak_g": round(self._peak_g, 3),
            "gaps": self._gaps,
            "gap_s": round(self._gap_s, 3),
            "invalid": self._invalid,
            "out_of_order": self._out_of_order,
        }

    def _take_waiting(self) -> None:
        if not self._waiting:
            return
        time_s = np.concatenate([block.time_s for block in self._waiting])
        acc_g = np.concatenate([block.acc_g for block in self._waiting])
        self._waiting, self._waiting_rows = [], 0
        if not self._samples:
            self.opening = Block(time_s, acc_g)
        sizes_g = lengths(acc_g)
        valid = (sizes_g < _LARGEST_G) & (np.abs(time_s) < _LARGEST_S)
        # The median of a long file is that of evenly spaced rows.
        picked = slice(-self._samples % self._kept_every, None, self._kept_every)
        self._kept = np.concatenate([self._kept, acc_g[picked][valid[picked]]])
        if len(self._kept) > _MOST_KEPT_ROWS:
            self._kept, self._kept_every = self._kept[::2], 2 * self._kept_every
        self._samples += len(valid)
        self._invalid += int(np.sum(~valid))
        if valid.any():
            self._peak_g = max(self._peak_g, float(sizes_g[valid].max()))
            self._take_times(time_s[valid])

    def _take_times(self, time_s: np.ndarray) -> None:
        if self.rate_hz is None and (pace := RowSpacing.of(time_s)):
            self.rate_hz = 1 / pace.step
        steps_s = np.diff(time_s, prepend=self._last_s)
        gaps_s = steps_s[steps_s > max(_GAP_PERIODS / (self.rate_hz or np.inf), _SHORTEST_GAP_S)]
        self._gaps += len(gaps_s)
        self._gap_s += float(gaps_s.sum())
        self._out_of_order += int(np.sum(steps_s <= 0))
        self._first_s = time_s[0] if np.isnan(self._first_s) else self._first_s
        self._last_s = time_s[-1]
        self._duration_s = max(self._duration_s, float(time_s.max() - self._first_s))
