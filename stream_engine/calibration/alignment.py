"""Two files on one clock, from a shake or jumps that both sensors felt (Charles 2024, section 2.6).

Departure: she cut the files at one peak of each shake. Here whole movements are matched by correlation.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..adapter import Source
from ..errors import StridestreamError
from .marks import Mark, SizeTrace, shared_marks
from .recorded import read_recorded

LARGEST_DRIFT = 0.02
SHORTEST_SPAN_S = 20.0  # marks closer than this say too little of drift
AGREEMENT_S = 0.04
MOST_MARKS = 200
BEST_CORRELATION = 0.99  # no match counts for more than one this good
CLEAR_LEAD = 0.5  # in the units of `_evidence`, where the weakest mark has 0.67
FIX = "shake the two together for a few seconds, or jump three times, at the start and at the end"


@dataclass(frozen=True)
class Alignment:
    """Time in the reference = `offset_s` + (1 + `drift_ppm` / 1e6) × time in the other file."""

    offset_s: float
    drift_ppm: float
    marks: tuple[Mark, ...]

    @property
    def warning(self) -> str | None:
        if _span_s(self.marks) >= SHORTEST_SPAN_S:
            return None
        return (
            f"the files share a movement only at {self.marks[0].reference_s:.0f} s, so drift is unknown and "
            "taken as zero: next time, shake or jump at both ends"
        )


def align(reference: Source, other: Source) -> Alignment:
    """Raises `StridestreamError` where the two share no movement, or could be matched in several ways."""
    unshifted = {
        name: value for name, value in other.options.items() if name not in ("offset_s", "drift_ppm")
    }
    traces = [_trace(reference), _trace(replace(other, options=unshifted))]
    marks = sorted(shared_marks(*traces), key=lambda mark: -mark.correlation)[:MOST_MARKS]
    if not marks:
        raise StridestreamError(f"{reference} and {other} share no shake or jumps: {FIX}")
    best, *rivals = sorted(_agreeing_sets(marks), key=_evidence, reverse=True)
    offset_s, scale = _line(best)
    for rival in rivals:
        if _evidence(best) - _evidence(rival) >= CLEAR_LEAD:
            break
        if any(abs(offset_s + scale * m.other_s - m.reference_s) > 2 * AGREEMENT_S for m in rival):
            raise StridestreamError(f"{reference} and {other} can be matched in more than one way: {FIX}")
    return Alignment(round(offset_s, 4), round((scale - 1) * 1e6, 2), best)


def _trace(source: Source) -> SizeTrace:
    recorded = read_recorded(source)
    trace = SizeTrace(recorded.time_s, recorded.acc_g)
    if not trace.bursts:
        raise StridestreamError(f"{source} has no shake or jumps that stand out: {FIX}")
    return trace


def _agreeing_sets(marks: list[Mark]) -> set[tuple[Mark, ...]]:
    """For each clock that one or two marks suggest, all the marks that agree with it."""
    clocks = [(mark, 1.0) for mark in marks]
    for first, last in combinations(marks, 2):
        if abs(last.other_s - first.other_s) >= SHORTEST_SPAN_S:
            scale = (last.reference_s - first.reference_s) / (last.other_s - first.other_s)
            if abs(scale - 1) <= LARGEST_DRIFT:
                clocks.append((first, scale))
    reference_s, other_s, _ = np.array(marks).T
    sets = set()
    for anchor, scale in clocks:
        errors_s = reference_s - anchor.reference_s - scale * (other_s - anchor.other_s)
        # One burst may have been found through two neighbours in the other file, and counts once.
        agreeing = {marks[at].reference_s: marks[at] for at in np.flatnonzero(abs(errors_s) <= AGREEMENT_S)}
        sets.add(tuple(sorted(agreeing.values())))
    return sets


def _evidence(marks: tuple[Mark, ...]) -> float:
    """Grows steeply with correlation, so that one true shake outweighs several chance likenesses."""
    return sum(-math.log(1 - min(mark.correlation, BEST_CORRELATION) ** 2) for mark in marks)


def _line(marks: tuple[Mark, ...]) -> tuple[float, float]:
    reference_s, other_s, _ = np.array(marks).T
    scale = np.polyfit(other_s, reference_s, 1)[0] if _span_s(marks) >= SHORTEST_SPAN_S else 1.0
    return float(np.mean(reference_s - scale * other_s)), float(scale)


def _span_s(marks: tuple[Mark, ...]) -> float:
    return marks[-1].reference_s - marks[0].reference_s
