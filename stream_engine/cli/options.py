"""Options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from ..wire import DEFAULT_ENDPOINT

Connect = Annotated[str, typer.Option(metavar="ENDPOINT", help="Where the engine publishes.")]
Keys = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="CURVE keys, as written by `stridestream keys`.")
]
Publish = Annotated[
    str | None, typer.Option(metavar="ENDPOINT", help=f"Where to publish.  [default: {DEFAULT_ENDPOINT}]")
]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Stop after this many seconds of signal.")]
ConfigPath = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="Athletes, sensors and alert rules, in TOML.")
]
Alerts = Annotated[
    list[str] | None,
    typer.Option("--alert", metavar="RULE", help="Such as cadence=170..180, 'peak_g<9' or contact_ms+8%."),
]
Align = Annotated[
    bool, typer.Option("--align", help="Put the files on the first one's clock, by a shared shake or jumps.")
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


def items(given: Sequence[str] | None) -> list[str]:
    """A list may be given with commas, or by repeating its flag."""
    return [item.strip() for group in given or () for item in group.split(",") if item.strip()]
