"""Which channels of an LSL stream hold motion, and in what units."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_engine.adapter import Source
from stream_engine.block import STANDARD_GRAVITY_MPS2
from stream_engine.errors import StridestreamError

# Units are looked up by their letters alone, so that m/s², m/s^2 and ms-2 are one.
TO_G = {
    **dict.fromkeys(("g", "gs"), 1.0),
    **dict.fromkeys(("mg", "millig"), 1e-3),
    **dict.fromkeys(("ms", "mss", "mps", "meterspersecondsquared"), 1 / STANDARD_GRAVITY_MPS2),
    "mms": 1e-3 / STANDARD_GRAVITY_MPS2,
}
TO_DPS = {
    **dict.fromkeys(("degs", "dps", "degsec", "degreess", "degreessecond", "degreespersecond"), 1.0),
    **dict.fromkeys(("rads", "radsec", "radianss", "radianssecond", "radianspersecond"), math.degrees(1)),
}
PLAUSIBLE_MEDIAN_G = (0.6, 5.0)
# These are not the reading: gravity has been taken out, or the last letter only looks like an axis.
_NOT_READINGS = re.compile("lin|free|user|accuracy|battery|frequency|quality|sensitivity")


class Channel(NamedTuple):
    label: str
    unit: str


class ChannelLayout(NamedTuple):
    acc: list[int]
    to_g: float
    gyr: list[int]
    to_dps: float | None  # None where the unit is not known


def check_options(source: Source) -> None:
    for option, units, fix in (
        ("acc_unit", TO_G, "g, mg, m/s2 or mm/s2"),
        ("gyro_unit", TO_DPS, "deg/s or rad/s"),
    ):
        if option in source.options and _letters(source.options[option]) not in units:
            raise StridestreamError(f"{source}: {option} is {source.options[option]!r}: use {fix}")


def find_layout(source: Source, channels: Sequence[Channel], first: NDArray[np.float64]) -> ChannelLayout:
    """From the source's options, the stream's description and its `first` samples, in that order."""
    labels = [channel.label for channel in channels]
    if "columns" in source.options:
        chosen = [_index(source, name.strip(), labels) for name in source.options["columns"].split(",")]
        if len(set(chosen)) < len(chosen):
            raise StridestreamError(f"{source}: ?columns= names a channel twice: give each once")
        acc, gyr = chosen[:3], chosen[3:]
    elif acc := _labelled("acc", labels):
        gyr = _labelled("gyr", labels)
    else:
        plain = len(labels) in (3, 6) and _letters("".join(labels)) in ("", "xyz")
        acc, gyr = ([0, 1, 2], list(range(3, len(labels)))) if plain else ([], [])
    if len(acc) != 3 or len(gyr) not in (0, 3):
        raise StridestreamError(
            f"{source}: name three or six of its {len(labels)} channels with ?columns=ax,ay,az[,gx,gy,gz]"
        )
    to_g = TO_G.get(_letters(source.options.get("acc_unit", channels[acc[0]].unit)))
    to_dps = TO_DPS.get(_letters(source.options.get("gyro_unit", channels[gyr[0]].unit))) if gyr else None
    return ChannelLayout(acc, to_g or _scale_from_gravity(source, first[:, acc]), gyr, to_dps)


def _scale_from_gravity(source: Source, acc: NDArray[np.float64]) -> float:
    sizes = np.hypot.reduce(acc[np.isfinite(acc).all(axis=1)], axis=1)
    for unit in ("g", "ms", "mg"):
        if len(sizes) and PLAUSIBLE_MEDIAN_G[0] < np.median(sizes) * TO_G[unit] < PLAUSIBLE_MEDIAN_G[1]:
            return TO_G[unit]
    raise StridestreamError(
        f"{source}: send acceleration with gravity in it, and name its unit with ?acc_unit="
    )


def _labelled(stem: str, labels: Sequence[str]) -> list[int]:
    """The x, y and z channels among labels such as `AccX`, `acc_x_g` and `X Acceleration`."""
    found: dict[str, int] = {}
    for index, label in enumerate(map(str.lower, labels)):
        axis = re.search(r"([xyz])(?![a-z])", label)
        if stem in label and axis and not _NOT_READINGS.search(label):
            found.setdefault(axis[1], index)
    return [found[axis] for axis in "xyz"] if len(found) == 3 else []


def _index(source: Source, name: str, labels: list[str]) -> int:
    if name and name in labels:
        return labels.index(name)
    if name in map(str, range(1, len(labels) + 1)):
        return int(name) - 1
    raise StridestreamError(f"{source} has no channel {name!r}: give a label, or 1 to {len(labels)}")


def _letters(text: str) -> str:
    return re.sub("[^a-z]", "", text.lower().replace("°", "deg"))
