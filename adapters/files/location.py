"""The GPS speed in a Sensor Logger export, which the engine takes as a reference."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stream_engine.errors import StridestreamError

from .tables.members import Member, blaming
from .tables.table import Table

Speeds = NDArray[np.float64]  # rows of a time in seconds and a speed in km/h

NO_SPEEDS: Speeds = np.empty((0, 2))
_KMH_PER_MPS = 3.6
_MOST_ERROR_MPS = 2.0  # by the phone's own estimate: such a fix could not tell walking from running


def read_speeds(members: Sequence[Member], time_heading: str, tick_s: float) -> tuple[Speeds, str | None]:
    """The speeds in order of time, by the column that also times the acceleration, and a note if they are lost."""
    member = next((member for member in members if member.stem == "location"), None)
    if member is None or not member.start().strip():
        return NO_SPEEDS, None
    try:
        with blaming(None):
            table = Table(member)
            names = [name for name in (time_heading, "speed", "speedAccuracy") if name in table.headings]
            wanted = [table.headings.index(name) for name in names]
            if names[:2] != [time_heading, "speed"] or not all(map(table.is_numeric, wanted)):
                return NO_SPEEDS, None
            rows = np.concatenate(
                [np.column_stack([cells[at] for at in wanted]) for cells, _ in table.read(wanted)]
            )
    except StridestreamError as error:
        return NO_SPEEDS, f"{member.name} was left out: it {error}"
    # A negative speed means that there was none.
    known = (
        np.isfinite(rows[:, :2]).all(axis=1)
        & (rows[:, 1] >= 0)
        & ~(rows[:, 2:] > _MOST_ERROR_MPS).any(axis=1)
    )
    speeds: Speeds = rows[known, :2] * [tick_s, _KMH_PER_MPS]
    return speeds[np.argsort(speeds[:, 0], kind="stable")], None
