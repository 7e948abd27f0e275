"""Reading sensors' samples with their times, and bringing those of separate files onto one clock."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .time_columns import Clock
from .timeline import JUMP_S, Piece, Times, Unwrapper, Vectors, spread_batches
from .triple import Triple

# No value is interpolated over a gap longer than both of these.
_LONGEST_GAP_S, _LONGEST_GAP_PERIODS = 0.05, 2.5
_LAST_ROWS = 5
_RESTART_S = 1e6  # longer than any recording


class Track(NamedTuple):
    """Sensors that share their rows, by quantity."""

    triples: dict[str, Triple]
    clock: Clock
    counter: int | None = None  # a column to pass on with the vectors, as `counter`

    def pieces(self) -> Iterator[Piece]:
        """Values are in the file's units."""
        pieces = self._stamped()
        return spread_batches(pieces, 1 / self.clock.rate_hz) if self.clock.batched else pieces

    def _stamped(self) -> Iterator[Piece]:
        clock, lead = self.clock, next(iter(self.triples.values()))
        wanted = {index for triple in self.triples.values() for index in triple.columns}
        wanted |= {column for column in (clock.column, self.counter) if column is not None}
        unwrapper, count = Unwrapper(clock.wraps, clock.longest_wrap_step), 0
        for cells, progress in lead.table.read(sorted(wanted)):
            rows = lead.rows(cells)
            vectors = {quantity: triple.vectors(cells)[rows] for quantity, triple in self.triples.items()}
            if self.counter is not None:
                vectors["counter"] = cells[self.counter][rows]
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
    supply = _rising(piece._replace(time_s=time_s) for piece, time_s in _across_restarts(follower.pieces()))
    known = next(supply, None)
    for piece, time_s in _across_restarts(lead):
        added = {
            quantity: np.full((len(piece.time_s), 3), np.nan, np.float32) for quantity in follower.triples
        }
        end_s = _end_s(time_s)
        while known:
            for quantity, values in added.items():
                _fill(values, time_s, known.time_s, known.vectors[quantity], longest_gap_s)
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


def _across_restarts(pieces: Iterator[Piece]) -> Iterator[tuple[Piece, Times]]:
    """Each piece with times that leap ahead where its own start again, by the same amount for every sensor."""
    before_s, added_s = np.full(2, np.nan), 0.0
    for piece, following in itertools.pairwise(itertools.chain(pieces, [None])):
        assert piece
        around_s = np.concatenate([before_s, piece.time_s, following.time_s[:1] if following else [np.nan]])
        with np.errstate(invalid="ignore", over="ignore"):
            steps_s = np.diff(around_s)
            before, own, after = steps_s[:-2], steps_s[1:-1], steps_s[2:]
            # One wild time, early or late, is no restart.
            restarts = (own < -JUMP_S) & (before + own < -JUMP_S) & (after > 0) & (after <= JUMP_S)
            time_s = piece.time_s + added_s
            if restarts.any():
                leaps_s = np.cumsum(np.where(restarts, _RESTART_S * (1 + np.rint(-own / _RESTART_S)), 0))
                time_s, added_s = time_s + leaps_s, added_s + leaps_s[-1]
        before_s = around_s[-3:-1]
        yield piece, time_s


def _rising(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Only samples that are later than all before, each piece starting with the last sample of the one before."""
    last = None
    for piece in pieces:
        piece = last.then(piece) if last else piece
        piece = piece.rows(np.isfinite(piece.time_s))
        is_wild = np.diff(piece.time_s, append=np.inf) < -JUMP_S
        piece = piece.rows(~is_wild)
        piece = piece.rows(np.diff(np.maximum.accumulate(piece.time_s), prepend=-np.inf) > 0)
        if len(piece.time_s):
            yield piece
            last = piece.rows(slice(-1, None))


def _end_s(time_s: Times) -> float:
    """The last time, unless it is a wild one."""
    last_s = time_s[np.isfinite(time_s)][-_LAST_ROWS:]
    return float(last_s[last_s <= np.median(last_s) + JUMP_S].max()) if len(last_s) else np.nan


def _fill(into: Vectors, time_s: Times, known_s: Times, known: Vectors, longest_gap_s: float) -> None:
    rows = np.flatnonzero((time_s >= known_s[0]) & (time_s <= known_s[-1]))
    after = np.searchsorted(known_s, time_s[rows])
    gap_s = known_s[after] - known_s[np.maximum(after - 1, 0)]
    rows = rows[(gap_s <= longest_gap_s) | (known_s[after] == time_s[rows])]
    for axis in range(3):
        into[rows, axis] = np.interp(time_s[rows], known_s, known[:, axis])
