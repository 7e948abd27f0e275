"""A file as a source of samples."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stream_engine.adapter import Source
from stream_engine.block import Block
from stream_engine.entries import Entry, Joined, Samples
from stream_engine.errors import StridestreamError


class FileSource:
    """The plain table as a `Replay`."""

    def __init__(self, source: Source) -> None:
        source.allow_options("rate", "acc_unit", "gyro_unit", "columns")
        self._source = source
        self.progress = 0.0
        self.limits: list[str] = []
        try:
            with Path(source.target).open() as file:
                if not file.readline().startswith("time_s,acc_x_g,acc_y_g,acc_z_g"):
                    raise ValueError("it is not a plain table")
                self._rows = np.loadtxt(file, delimiter=",", ndmin=2)
        except (OSError, ValueError) as error:
            raise StridestreamError(f"{source}: cannot be read: {error}") from None

    def entries(self, block_s: float) -> Iterator[Entry]:
        athlete, sensor, rows = self._source.athlete, self._source.sensor, self._rows
        yield Joined(athlete, sensor)
        whole = Block.of(rows[:, 0] - rows[0, 0], rows[:, 1:4], rows[:, 4:7] if rows.shape[1] > 6 else None)
        count = max(1, round(block_s / np.nanmedian(np.diff(whole.time_s))))
        for start in range(0, len(rows), count):
            self.progress = min(1.0, (start + count) / len(rows))
            yield Samples(athlete.name, sensor.label, whole.cut(start, start + count))
