"""The unit of each sensor: from a flag, its heading, its vendor or its values, and checked against its values."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stream_engine.errors import StridestreamError

from .gravity import LEAST_GRAVITY_G, MOST_REST_G, Evidence, lengths, spreads, windows
from .hints import Unit
from .timeline import Vectors
from .triple import Triple

_ACC_FIX = "give --acc-unit g, mg, m/s2 or mm/s2, or counts as in 4096/g"
_GYRO_FIX = "give --gyro-unit deg/s or rad/s, or counts as in 16.4/dps"
# Gyroscopes end at 2000 °/s, which is 35 rad/s, or at twice that.
_MOST_RAD_S, MOST_DPS = 40.0, 4000.0
# Whoever shakes a sensor this much also turns it at more than `_LEAST_GAIT_DPS`.
_GAIT_SPREAD_G, _LEAST_GAIT_DPS = 0.4, 25.0
_FEWEST_GAIT_WINDOWS = 3
_LARGEST_LINEAR_MPS2 = 100.0


class Found(NamedTuple):
    unit: Unit
    basis: str
    assumed: bool = False


def find_acc_unit(triple: Triple, evidence: Evidence, given: Unit | None) -> Found:
    if given:
        return Found(given, "as given")
    at_rest, gravity = evidence.unit_at_rest(), evidence.still or evidence.steady
    if triple.meaning.unit:
        unit = Unit.of(triple.meaning.unit)
        too_large = evidence.is_too_large_for(unit) or (evidence.still or 0) * unit.size > MOST_REST_G
        differs = at_rest and abs(np.log2(at_rest.size / unit.size)) > 1
        if too_large or (differs and not triple.meaning.gravity_removed):
            raise StridestreamError(
                f"{triple} says {unit.name}, but gravity reads {gravity:.4g} in it: {_ACC_FIX}"
            )
        return Found(unit, "from the heading")
    if at_rest:
        return Found(at_rest, "from gravity at rest")
    if triple.vendor.acc_unit and not evidence.is_too_large_for(unit := Unit.of(triple.vendor.acc_unit)):
        return Found(unit, f"as {triple.vendor.name} writes it")
    if not triple.meaning.gravity_removed and (in_motion := evidence.unit_in_motion()):
        return Found(in_motion, "from the size of the values", assumed=True)
    no_gravity = triple.meaning.gravity_removed or not evidence.one_sided or evidence.steady < LEAST_GRAVITY_G
    if no_gravity and evidence.magnitude < _LARGEST_LINEAR_MPS2:
        return Found(Unit.of("m/s²"), "as is usual without gravity", assumed=True)
    raise StridestreamError(f"{triple} has no unit, and gravity reads about {gravity:.4g} in it: {_ACC_FIX}")


def find_gyro_unit(
    triple: Triple, samples: Iterable[tuple[Vectors, Vectors]], rate_hz: float, given: Unit | None, acc: Unit
) -> Found:
    """`samples` are pieces of acceleration in g and raw rotation. They are read only until they show the unit."""
    if given:
        return Found(given, "as given")
    if acc.name.startswith("counts") and not triple.meaning.unit:
        raise StridestreamError(f"{triple} has no unit, and is probably in counts too: {_GYRO_FIX}")
    stated, shown = triple.meaning.unit or triple.vendor.gyro_unit, None
    for acc_g, rotation in samples:
        peak, in_gait = _peak(acc_g, rotation, rate_hz)
        if peak * Unit.of(triple.meaning.unit or "°/s").size > MOST_DPS:
            raise StridestreamError(
                f"{triple} reaches {peak:.4g}, too much for {stated or '°/s'}: {_GYRO_FIX}"
            )
        shown = "°/s" if peak > _MOST_RAD_S else "rad/s" if in_gait and peak < _LEAST_GAIT_DPS else None
        if shown or (stated and peak):
            break
    if triple.meaning.unit:
        doubtful = shown == "rad/s" and triple.meaning.unit == "°/s"
        doubt = ", though the values are small enough for rad/s" if doubtful else ""
        return Found(Unit.of(triple.meaning.unit), f"from the heading{doubt}", assumed=doubtful)
    if stated and (shown != "°/s" or stated == shown):
        return Found(Unit.of(stated), f"as {triple.vendor.name} writes it")
    if shown:
        return Found(Unit.of(shown), "from the size of the values", assumed=True)
    usual = "rad/s" if acc.name == "m/s²" else "°/s"
    return Found(Unit.of(usual), f"as is usual with {acc.name}", assumed=True)


def _peak(acc_g: Vectors, rotation: Vectors, rate_hz: float) -> tuple[float, bool]:
    """The rotation's 99th percentile, and whether the sensor moves as in gait."""
    speeds = lengths(rotation)
    known = np.isfinite(speeds + lengths(acc_g))
    if not known.any():
        return 0.0, False
    moving = np.sum(spreads(windows(acc_g[known], rate_hz)) > _GAIT_SPREAD_G)
    return float(np.percentile(speeds[known], 99)), bool(moving >= _FEWEST_GAIT_WINDOWS)
