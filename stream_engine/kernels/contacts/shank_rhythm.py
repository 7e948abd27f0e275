"""Whether a shank's recent motion repeats, and how often. Noise and handling, however violent, do not."""

from typing import Annotated

from ..filters import vertex_offset
from ..history import GRID_HZ
from ..jit import kernel, summing_kernel
from ..state import Floats
from ..vectors import add_scaled
from .shank_means import Totals, mean_g

BIN_SAMPLES = 4
BIN_HZ = GRID_HZ // BIN_SAMPLES
BLUR_SAMPLES = 12  # 60 ms: removes the impact, whose ringing differs from stride to stride

STRIDE_SAMPLES = (round(0.4 * GRID_HZ), round(1.7 * GRID_HZ))  # from a sprint to a stroll
SHORTEST_STRIDE_BINS, LONGEST_STRIDE_BINS = (samples // BIN_SAMPLES for samples in STRIDE_SAMPLES)
COMPARED_BINS = round(0.9 * BIN_HZ)
FEWEST_COMPARED_BINS = round(0.44 * BIN_HZ)  # while the history is still short
MOST_BINS = 124  # what the history holds

STILL_G = 0.1  # RMS
# Two strides repeat as well as one does, so a longer period has to be clearly better.
LONGER_PERIOD_MARGIN = 0.15


class ShankRhythm:
    period_samples: float
    likeness: float  # 1 when the motion repeats exactly, about 0 when it does not at all
    variance_g2: float
    bins_g: Annotated[Floats, (3 * MOST_BINS,)]  # x, y and z of each bin, newest first, less their means


@kernel
def find_rhythm(rhythm: ShankRhythm, totals: Totals, newest: int, samples: int) -> None:
    """Autocorrelate the last `samples`. All three axes count alike, so the mounting angle does not matter."""
    rhythm.likeness = 0.0
    bins = min((samples - BLUR_SAMPLES) // BIN_SAMPLES, MOST_BINS)
    if bins <= SHORTEST_STRIDE_BINS + FEWEST_COMPARED_BINS:
        return
    _fill_bins(rhythm, totals, newest, bins)
    if rhythm.variance_g2 < STILL_G**2:
        return
    before = at = 1.0
    for lag in range(SHORTEST_STRIDE_BINS - 1, min(LONGEST_STRIDE_BINS, bins - FEWEST_COMPARED_BINS) + 1):
        after = _likeness(rhythm, lag, min(COMPARED_BINS, bins - lag))
        if before < at >= after and at > rhythm.likeness + LONGER_PERIOD_MARGIN:
            rhythm.likeness = at
            rhythm.period_samples = BIN_SAMPLES * (lag - 1 + vertex_offset(before, at, after))
        before, at = at, after


@kernel
def _fill_bins(rhythm: ShankRhythm, totals: Totals, newest: int, bins: int) -> None:
    centre_g = mean_g(totals, newest, BIN_SAMPLES * min(bins, 2 * COMPARED_BINS))
    squares = 0.0
    for i in range(bins):
        x, y, z = add_scaled(mean_g(totals, newest - i * BIN_SAMPLES, BLUR_SAMPLES), centre_g, -1.0)
        rhythm.bins_g[3 * i], rhythm.bins_g[3 * i + 1], rhythm.bins_g[3 * i + 2] = x, y, z
        if i < COMPARED_BINS:
            squares += x * x + y * y + z * z
    rhythm.variance_g2 = squares / min(bins, COMPARED_BINS)


@summing_kernel
def _likeness(rhythm: ShankRhythm, lag: int, bins: int) -> float:
    """A correlation that also falls when the two stretches differ in size."""
    products = squares = 0.0
    offset = max(3 * lag, 0)  # an index known not to be negative lets the loop use vector instructions
    for i in range(3 * bins):
        now, then = rhythm.bins_g[i], rhythm.bins_g[i + offset]
        products += now * then
        squares += now * now + then * then
    return 2 * products / squares
