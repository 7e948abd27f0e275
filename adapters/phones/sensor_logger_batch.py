"""One HTTP push from Sensor Logger, as its PUSHING.md and UNITS.md describe it."""

import json
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .feed import NO_ROWS, PhoneMotion, Rows

# On Android this is the raw signal. `accelerometer` has gravity removed on both systems.
TOTAL = "totalacceleration"
SENSORS = (TOTAL, "accelerometer", "gravity", "gyroscope")
MOST_ERROR_MPS = 2.0  # by the phone's own estimate: such a fix could not tell walking from running


class PushedBatch(NamedTuple):
    number: int
    session: str
    device: str
    motion: PhoneMotion
    has_total: bool
    speed_kmh: float | None  # by the latest GPS fix


def decode(body: bytes) -> PushedBatch:
    """Raises `ValueError` for anything else."""
    try:
        message = json.loads(body)
        samples: dict[str, list[tuple[float, ...]]] = {name: [] for name in SENSORS}
        speed_kmh = None
        for entry in message["payload"]:
            if entry["name"] in samples:
                values = entry["values"]
                # Unix time in a float keeps a quarter of a microsecond.
                time_s = int(entry["time"]) / 1e9
                samples[entry["name"]].append((time_s, values["x"], values["y"], values["z"]))
            elif entry["name"] == "location":
                speed_kmh = _gps_speed_kmh(entry.get("values"))
        total, linear, gravity, gyr = (_rows(samples[name]) for name in SENSORS)
        return PushedBatch(
            int(message.get("messageId", 0)),
            str(message.get("sessionId")),
            str(message.get("deviceId")),
            PhoneMotion(total, gyr_radps=gyr) if len(total) else PhoneMotion(linear, gravity, gyr),
            has_total=bool(len(total)),
            speed_kmh=speed_kmh,
        )
    except (KeyError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(type(error).__name__) from None


def _gps_speed_kmh(fix: Any) -> float | None:
    """A negative speed means that there was none. A bad fix must not cost the batch its motion."""
    match fix:
        case {"speedAccuracy": int(error_mps) | float(error_mps)} if error_mps > MOST_ERROR_MPS:
            return None
        case {"speed": int(speed_mps) | float(speed_mps)} if 0 <= speed_mps < 1000:
            return round(3.6 * speed_mps, 2)
    return None


def _rows(samples: list[tuple[float, ...]]) -> Rows:
    """In order of time, and the first of any that share one."""
    if not samples:
        return NO_ROWS
    rows = np.array(samples, np.float64).reshape(len(samples), 4)
    in_order = all(one[0] < later[0] for one, later in pairwise(samples))
    return rows if in_order else rows[np.unique(rows[:, 0], return_index=True)[1]]
