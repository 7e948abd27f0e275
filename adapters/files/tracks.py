"""Reading sensors' samples with their times, and bringing those of separate files onto one clock."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .time_columns import Clock
from .timeline import Piece, Times, Unwrapper, Vectors, spread_batches
from .triple import Triple

# No value is interpolated over a gap longer than both of these.
_LONGEST_GAP_S, _LONGEST_GAP_PERIODS = 0.05, 2.5
_LAST_ROWS = 5
_WILD_STEP_S = 1.0


class Track(NamedTuple):
    """Sensors that share their rows, by quantity."""

    triples: dict[str, Triple]
    clock: Clock

    def pieces(self) -> Iterator[Piece]:
        """Values are in the file's units."""
        pieces = self._stamped()
        return spread_batches(pieces, 1 / self.clock.rate_hz) if self.clock.batched else pieces

    def _stamped(self) -> Iterator[Piece]:
        clock, lead = self.clock, next(iter(self.triples.values()))
        wanted = {index for triple in self.triples.values() for index in triple.axes}
        if clock.column is not None:
            wanted.add(clock.column)
        if lead.label:
            wanted.add(lead.label[0])
        unwrapper, count = Unwrapper(clock.wraps, clock.longest_wrap_step), 0
        for cells, progress in lead.table.read(sorted(wanted)):
            rows = lead.rows(cells)
            vectors = {quantity: triple.vectors(cells)[rows] for quantity, triple in self.triples.items()}
            size = len(next(iter(vectors.values())))
            if clock.column is None:
                ticks = np.arange(count, count + size, dtype=np.float64)
            else:
                ticks = cells[clock.column][rows]
            count += size
            if size:
                yield Piece(unwrapper.unwrap(ticks) * clock.tick_s, vectors, progress)


def joined(lead: Iterator[Piece], follower: Track) -> Iterator[Piece]:
    """`lead` with the follower's values at its times, and NaN where the follower has none."""
    longest_gap_s = max(_LONGEST_GAP_S, _LONGEST_GAP_PERIODS / follower.clock.rate_hz)
    supply = _rising(follower.pieces())
    known = next(supply, None)
    for piece in lead:
        added = {
            quantity: np.full((len(piece.time_s), 3), np.nan, np.float32) for quantity in follower.triples
        }
        end_s = _end_s(piece.time_s)
        while known:
            for quantity, values in added.items():
                _fill(values, piece.time_s, known.time_s, known.vectors[quantity], longest_gap_s)
            if not known.time_s[-1] < end_s:
                break
            known = next(supply, None)
        yield piece._replace(vectors=piece.vectors | added)


def recounted(pieces: Iterator[Piece], rate_hz: float) -> Iterator[Piece]:
    """With the times replaced by a count of the rows."""
    count = 0
    for piece in pieces:
        rows = np.arange(count, count + len(piece.time_s), dtype=np.float64)
        count += len(rows)
        yield piece._replace(time_s=rows * (1 / rate_hz))


def _rising(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Only samples that are later than all before, each piece starting with the last sample of the one before."""
    last = None
    for piece in pieces:
        piece = last.then(piece) if last else piece
        piece = piece.rows(np.isfinite(piece.time_s))
        is_wild = np.diff(piece.time_s, append=np.inf) < -_WILD_STEP_S
        piece = piece.rows(~is_wild)
        piece = piece.rows(np.diff(np.maximum.accumulate(piece.time_s), prepend=-np.inf) > 0)
        if len(piece.time_s):
            yield piece
            last = piece.rows(slice(-1, None))


def _end_s(time_s: Times) -> float:
    """The last time, unless it is a wild one."""
    last_s = time_s[np.isfinite(time_s)][-_LAST_ROWS:]
    return float(last_s[last_s <= np.median(last_s) + _WILD_STEP_S].max()) if len(last_s) else np.nan


def _fill(into: Vectors, time_s: Times, known_s: Times, known: Vectors, longest_gap_s: float) -> None:
    rows = np.flatnonzero((time_s >= known_s[0]) & (time_s <= known_s[-1]))
    after = np.searchsorted(known_s, time_s[rows])
    gap_s = known_s[after] - known_s[np.maximum(after - 1, 0)]
    rows = rows[(gap_s <= longest_gap_s) | (known_s[after] == time_s[rows])]
    for axis in range(3):
        into[rows, axis] = np.interp(time_s[rows], known_s, known[:, axis])
