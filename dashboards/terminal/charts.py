"""Charts made of characters."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

BLOCKS = " ▁▂▃▄▅▆▇█"
EIGHTHS = len(BLOCKS) - 1
BRAILLE = 0x2800
# The bit of each dot in a Braille cell, by column and then by row from the top.
DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))
DOTS_ACROSS, DOTS_DOWN = len(DOTS), len(DOTS[0])

Values = Sequence[float | None]


def sparkline(values: Values, width: int, least_span: float) -> str:
    """All of `values`, on a scale no finer than `least_span`, so that noise does not look like a trend."""
    means = [fmean(group) if group else None for group in _grouped(values, min(width, len(values)))]
    known = [mean for mean in means if mean is not None]
    if not known:
        return ""
    span = max(max(known) - min(known), least_span) or 1.0
    low = (min(known) + max(known) - span) / 2
    return "".join(
        " " if mean is None else BLOCKS[1 + int((mean - low) / span * (EIGHTHS - 1))] for mean in means
    )


def bars(values: Values, width: int, height: int) -> list[str]:
    """The tallest value in each column, from zero. The top row comes first."""
    tops = [max(group, default=0.0) for group in _grouped(values, width)]
    tallest = max([*tops, 0.0]) or 1.0
    filled = [max(round(top / tallest * height * EIGHTHS), 1) for top in tops]
    return [
        "".join(BLOCKS[min(max(eighths - row * EIGHTHS, 0), EIGHTHS)] for eighths in filled)
        for row in reversed(range(height))
    ]


def curve(values: Values, width: int, height: int, least_span: float) -> list[str]:
    """A line of Braille dots, broken where values are missing."""
    groups = _grouped(values, width * DOTS_ACROSS)
    known = [value for group in groups for value in group] or [0.0]
    high = max(known)
    dots_per_unit = (height * DOTS_DOWN - 1) / max(high - min(known), least_span)
    cells = [[0] * width for _ in range(height)]
    for x, group in enumerate(groups):
        if not group:
            continue
        joined = [*group, *(groups[x - 1][-1:] if x else ())]
        top, bottom = (round((high - end) * dots_per_unit) for end in (max(joined), min(joined)))
        for y in range(top, bottom + 1):
            cells[y // DOTS_DOWN][x // DOTS_ACROSS] |= DOTS[x % DOTS_ACROSS][y % DOTS_DOWN]
    return ["".join(chr(BRAILLE + bits) if bits else " " for bits in row) for row in cells]


def _grouped(values: Values, count: int) -> list[list[float]]:
    """`count` even slices, which repeat values if there are too few."""
    starts = [index * len(values) // count for index in range(count + 1)] if count > 0 else []
    return [
        [value for value in values[start : max(stop, start + 1)] if value is not None]
        for start, stop in pairwise(starts)
    ]
