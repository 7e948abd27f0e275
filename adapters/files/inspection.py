"""What a file holds, and how it was understood."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stream_engine.adapter import Source
from stream_engine.block import Block

from .gravity import lengths
from .source import FileSource

_MOST_KEPT_ROWS = 1 << 18
_GAP_PERIODS, _SHORTEST_GAP_S = 4.5, 0.025


def inspect_file(path: str | Path, options: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Reads the whole file, in constant memory. `options` are those of `FileSource`."""
    source = FileSource(Source("file", str(path), options or {}))
    motion = source.motion
    return {
        "format": motion.format,
        "rate_hz": round(motion.rate_hz, 3),
        "has_gyro": motion.has_gyro,
        "has_gravity": motion.has_gravity,
        **summarise(source.chunks(), motion.rate_hz),
        "understood": motion.understood,
        "limits": source.limits,
    }


def summarise(blocks: Iterable[Block], rate_hz: float) -> dict[str, Any]:
    samples = invalid = gaps = out_of_order = 0
    last_s, gap_s, peak_g = np.nan, 0.0, 0.0
    duration_s = 0.0
    kept, every = np.empty((0, 3), np.float32), 1
    for block in blocks:
        sizes_g = lengths(block.acc_g)
        valid = np.isfinite(sizes_g) & np.isfinite(block.time_s)
        # The median of a long file is that of evenly spaced rows.
        picked = slice(-samples % every, None, every)
        kept = np.concatenate([kept, block.acc_g[picked][valid[picked]]])
        if len(kept) > _MOST_KEPT_ROWS:
            kept, every = kept[::2], 2 * every
        samples += len(valid)
        invalid += int(np.sum(~valid))
        if valid.any():
            time_s = block.time_s[valid]
            steps_s = np.diff(time_s, prepend=last_s)
            long_s = steps_s[steps_s > max(_GAP_PERIODS / rate_hz, _SHORTEST_GAP_S)]
            gaps, gap_s = gaps + len(long_s), gap_s + float(long_s.sum())
            out_of_order += int(np.sum(steps_s <= 0))
            duration_s = max(duration_s, float(time_s.max()))
            last_s, peak_g = time_s[-1], max(peak_g, float(sizes_g[valid].max()))
    return {
        "samples": samples,
        "duration_s": round(duration_s, 3),
        "median_acc_g": [round(float(g), 4) + 0.0 for g in np.median(kept, axis=0)] if len(kept) else None,
        "peak_g": round(peak_g, 3),
        "gaps": gaps,
        "gap_s": round(gap_s, 3),
        "invalid": invalid,
        "out_of_order": out_of_order,
    }
