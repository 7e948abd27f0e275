"""Xsens's free acceleration, which is in the earth's frame with gravity removed, as the sensor measured it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_engine.block import STANDARD_GRAVITY_MPS2

from .headings import plain
from .tables.fast import Cells
from .tables.table import Table

FREE_ACCELERATION = r"free ?acc\w* ?[xe]\b"
# Each way to write an orientation, as patterns for its headings. A quaternion's real part comes first.
_SPELLINGS = (
    [rf"quat\w* ?{part}" for part in "wxyz"],
    [rf"quat\w* ?q?{part}" for part in "0123"],
    [rf"euler ?{axis}" for axis in "xyz"],
    ["roll", "pitch", "yaw"],
)
_NORM_TOLERANCE = 0.05


class Orientation(NamedTuple):
    """The columns that turn the sensor's frame into the earth's: a quaternion, or roll, pitch and yaw."""

    columns: tuple[int, ...]
    to_radians: float
    gravity_mps2: float  # along the earth's z, which points down in a north-east-down frame

    @classmethod
    def of(cls, table: Table) -> "Orientation | None":
        names = [re.sub(r"\s*[(\[].*", "", plain(heading)) for heading in table.headings]
        is_down = re.search(r"coordinate system\W*ned", plain("\n".join(table.layout.preamble)))
        for patterns in _SPELLINGS:
            columns = tuple(_first(names, pattern) for pattern in patterns)
            if all(at >= 0 and table.is_numeric(at) and np.isfinite(table.head[at]).any() for at in columns):
                to_radians = 1.0 if "rad" in plain(table.headings[columns[0]]) else np.pi / 180
                return cls(columns, to_radians, STANDARD_GRAVITY_MPS2 * (-1 if is_down else 1))
        return None

    def measured_mps2(self, free_mps2: NDArray[np.float32], cells: Cells) -> NDArray[np.float32]:
        with np.errstate(all="ignore"):
            earth = free_mps2 + np.array([0, 0, self.gravity_mps2])
            parts = np.column_stack([cells[index] for index in self.columns])
            turn_back = _undo_quaternion if len(self.columns) == 4 else self._undo_angles
            return turn_back(earth, parts).astype(np.float32)

    def _undo_angles(self, vectors: NDArray[np.float64], angles: NDArray[np.float64]) -> NDArray[np.float64]:
        """Xsens turns by roll about x, then pitch about y, then yaw about z."""
        for axis in (2, 1, 0):
            one, other = (axis + 1) % 3, (axis + 2) % 3
            cos, sin = np.cos(self.to_radians * angles[:, axis]), np.sin(self.to_radians * angles[:, axis])
            a, b = vectors[:, one], vectors[:, other]
            vectors[:, one], vectors[:, other] = cos * a + sin * b, cos * b - sin * a
        return vectors


def _undo_quaternion(vectors: NDArray[np.float64], quaternions: NDArray[np.float64]) -> NDArray[np.float64]:
    norms = np.linalg.norm(quaternions, axis=1, keepdims=True)
    unit = quaternions / np.where(np.abs(norms - 1) < _NORM_TOLERANCE, norms, np.nan)
    twice = 2 * np.cross(vectors, unit[:, 1:])
    turned: NDArray[np.float64] = vectors + unit[:, :1] * twice + np.cross(twice, unit[:, 1:])
    return turned


def _first(names: Sequence[str], pattern: str) -> int:
    return next((index for index, name in enumerate(names) if re.fullmatch(pattern, name)), -1)
