"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Connect = Annotated[str, typer.Option(metavar="ENDPOINT", help="Where the engine publishes.")]
Keys = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="CURVE keys, as written by `stridestream keys`.")
]

# These settle what a file leaves open.
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Sample rate, for a file with no usable time.")
]
AccUnit = Annotated[str | None, typer.Option(metavar="UNIT", help="Acceleration: g, mg, m/s2 or mm/s2.")]
GyroUnit = Annotated[str | None, typer.Option(metavar="UNIT", help="Rotation: deg/s or rad/s.")]
Columns = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="Columns by name or number: [time,]ax,ay,az[,gx,gy,gz]."),
]


def file_options(
    rate: float | None, acc_unit: str | None, gyro_unit: str | None, columns: str | None
) -> dict[str, str]:
    """The file flags as the options of a `Source`."""
    given = {"rate": rate, "acc_unit": acc_unit, "gyro_unit": gyro_unit, "columns": columns}
    return {name: str(value) for name, value in given.items() if value is not None}
