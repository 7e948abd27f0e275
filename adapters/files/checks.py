"""Checks all the way down a file of what was decided from its top."""

from collections.abc import Iterator

import numpy as np

from stream_engine.block import Block

from .gravity import LEAST_GRAVITY_G, MOST_REST_G, MOST_STEADY_G, lengths
from .timeline import Piece, Vectors
from .units import MOST_DPS

_SHORTEST_STUCK_S = 0.5  # longer than any flight, in which a sensor may truly read nothing
_FEWEST_STUCK_ROWS = 8
_WINDOW_S = 2.0
_LEAST_STEADY_G = 0.3  # as in the engine, which finds no steps below it
_SHORTEST_REPORTED_S = 6.0


class StuckRows:
    """Blanks the rows of a sensor that sleeps or has failed: one value, held, that gravity cannot explain."""

    def __init__(self, rate_hz: float) -> None:
        self._fewest = max(_FEWEST_STUCK_ROWS, round(_SHORTEST_STUCK_S * rate_hz))
        self.count = 0

    def blanked(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        """Acceleration is in g. A stretch at the end of a piece is held back until its length is known."""
        held = None
        for piece in pieces:
            piece, held = held.then(piece) if held else piece, None
            acc_g = piece.vectors["acc"]
            if (start := self._last_start(acc_g)) < len(acc_g):
                # Enough is held to be known as stuck on its own.
                start = max(start, len(acc_g) - self._fewest)
                held = piece.rows(np.arange(len(acc_g)) >= start)
            if len((piece := self._blank(piece, start)).time_s):
                yield piece
        if held:
            yield self._blank(held, len(held.time_s))

    def note(self) -> str:
        return f"{self.count:,} samples were left out, since the sensor slept or stuck at an impossible value"

    def _last_start(self, acc_g: Vectors) -> int:
        """Where the value that ends the piece began to be held, if it may be stuck."""
        if len(acc_g) < 2 or acc_g[-1].tolist() != acc_g[-2].tolist() or not _is_impossible(acc_g[-1:])[0]:
            return len(acc_g)
        differing = np.flatnonzero((acc_g[-self._fewest :] != acc_g[-1]).any(axis=1))
        return max(len(acc_g) - self._fewest, 0) + (int(differing[-1]) + 1 if len(differing) else 0)

    def _blank(self, piece: Piece, stop: int) -> Piece:
        acc_g = piece.vectors["acc"]
        # Any stuck stretch holds two of these rows, so most pieces need no closer look.
        spaced = acc_g[:: self._fewest // 2]
        if (spaced[1:] == spaced[:-1]).all(axis=1).any():
            starts = np.flatnonzero(np.append(True, (acc_g[1:] != acc_g[:-1]).any(axis=1)))
            counts = np.diff(starts, append=len(acc_g))
            stuck = np.repeat((counts >= self._fewest) & _is_impossible(acc_g[starts]), counts)
            acc_g[stuck] = np.nan
            self.count += int(stuck[:stop].sum())
        return piece.rows(slice(stop))


def _is_impossible(acc_g: Vectors) -> np.ndarray:
    sizes_g = lengths(acc_g)
    return (sizes_g < LEAST_GRAVITY_G) | (sizes_g > MOST_REST_G)


class UnitCheck:
    """Notices where gravity, or the size of the rotation, no longer fits the units that were chosen."""

    def __init__(self, rate_hz: float, has_gravity: bool) -> None:
        self._rows, self._has_gravity = max(1, round(_WINDOW_S * rate_hz)), has_gravity
        self._seen = 0
        self._doubts: dict[str, tuple[int, int]] = {}  # the first sample, and how many windows

    def add(self, block: Block) -> None:
        windows = len(block.time_s) // self._rows
        with np.errstate(all="ignore"):
            acc_g = block.acc_g[: windows * self._rows].reshape(windows, self._rows, 3)
            steady_g = lengths(np.full(self._rows, 1 / self._rows, np.float32) @ acc_g)
            self._count("acceleration is too large for its unit", steady_g > MOST_STEADY_G)
            if self._has_gravity:
                self._count("gravity is missing, or in a smaller unit", steady_g < _LEAST_STEADY_G)
            if (
                block.gyr_dps is not None
                and not -MOST_DPS < block.gyr_dps.min() <= block.gyr_dps.max() < MOST_DPS
            ):
                gyr_dps = np.abs(block.gyr_dps[: windows * self._rows]).reshape(windows, 3 * self._rows)
                self._count("rotation is too large for its unit", gyr_dps.max(axis=1) > MOST_DPS)
        self._seen += len(block.time_s)

    def notes(self) -> list[str]:
        return [
            f"for {windows * _WINDOW_S:,.0f} s, starting near sample {first + 1:,}, {doubt}: "
            "if two recordings were joined, save each in its own file"
            for doubt, (first, windows) in self._doubts.items()
            if windows * _WINDOW_S >= _SHORTEST_REPORTED_S
        ]

    def _count(self, doubt: str, applies: np.ndarray) -> None:
        if applies.any():
            first, windows = self._doubts.get(doubt, (self._seen + self._rows * int(applies.argmax()), 0))
            self._doubts[doubt] = first, windows + int(applies.sum())
