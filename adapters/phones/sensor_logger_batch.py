"""One HTTP push from Sensor Logger, as its PUSHING.md and UNITS.md describe it."""

import json
from typing import NamedTuple

import numpy as np

from .feed import PhoneMotion, Rows

# On Android this is the raw signal. `accelerometer` has gravity removed on both systems.
TOTAL = "totalacceleration"
SENSORS = (TOTAL, "accelerometer", "gravity", "gyroscope")


class PushedBatch(NamedTuple):
    number: int
    session: str
    device: str
    motion: PhoneMotion
    has_total: bool


def decode(body: bytes) -> PushedBatch:
    """Raises `ValueError` for anything else."""
    try:
        message = json.loads(body)
        samples: dict[str, list[tuple[float, ...]]] = {name: [] for name in SENSORS}
        for entry in message["payload"]:
            if entry["name"] in samples:
                values = entry["values"]
                # Unix time in a float keeps a quarter of a microsecond.
                time_s = int(entry["time"]) / 1e9
                samples[entry["name"]].append((time_s, values["x"], values["y"], values["z"]))
        total, linear, gravity, gyr = (_rows(samples[name]) for name in SENSORS)
        return PushedBatch(
            int(message.get("messageId", 0)),
            str(message.get("sessionId")),
            str(message.get("deviceId")),
            PhoneMotion(total, gyr_radps=gyr) if len(total) else PhoneMotion(linear, gravity, gyr),
            has_total=bool(len(total)),
        )
    except (KeyError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(type(error).__name__) from None


def _rows(samples: list[tuple[float, ...]]) -> Rows:
    rows = np.array(samples, np.float64).reshape(len(samples), 4)
    return rows[np.unique(rows[:, 0], return_index=True)[1]]
