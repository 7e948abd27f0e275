"""Garmin's FIT format, through fitdecode."""

import io
from datetime import datetime

import fitdecode

from stream_engine.errors import StridestreamError

from .track import Activity

LARGEST_BYTES, MOST_MESSAGES = 16 << 20, 400_000
_DEG_PER_SEMICIRCLE = 180 / 2**31
_FIT_EPOCH_S = 631_065_600
# Each field of a record, with its name in a point and its scale. Of two for one name, the later is finer.
_FIELDS = {
    "heart_rate": ("heart_rate_bpm", 1),
    "speed": ("speed_m_s", 1),
    "enhanced_speed": ("speed_m_s", 1),
    "cadence": ("cadence_per_min", 1),
    "grade": ("incline_pct", 1),
    "distance": ("distance_m", 1),
    "altitude": ("altitude_m", 1),
    "enhanced_altitude": ("altitude_m", 1),
    "position_lat": ("latitude_deg", _DEG_PER_SEMICIRCLE),
    "position_long": ("longitude_deg", _DEG_PER_SEMICIRCLE),
}


def is_fit(data: bytes) -> bool:
    return data[8:12] == b".FIT"


def read_fit(data: bytes) -> Activity:
    if len(data) > LARGEST_BYTES:
        raise StridestreamError(f"it is over {LARGEST_BYTES >> 20} MB: export one run at a time")
    activity, time_s = Activity("FIT"), None
    # Real watches break small rules of the format, so only the checksum and the framing are held to.
    reader = fitdecode.FitReader(
        io.BytesIO(data), check_crc=fitdecode.CrcCheck.RAISE, error_handling=fitdecode.ErrorHandling.IGNORE
    )
    try:
        for number, frame in enumerate(reader):
            if number > MOST_MESSAGES:
                raise StridestreamError(
                    f"it has more than {MOST_MESSAGES:,} messages: export one run at a time"
                )
            if not isinstance(frame, fitdecode.FitDataMessage):
                continue
            if frame.name == "record":
                activity.add(point := _point({field.name: field.value for field in frame.fields}))
                time_s = point.get("time_s", time_s)
            elif frame.name == "hrv" and time_s is not None:  # these have no time of their own
                intervals = frame.get_value("time", fallback=None)
                beats_s = intervals if isinstance(intervals, tuple) else [intervals]
                activity.beats += [(time_s, round(1e3 * beat_s, 1)) for beat_s in beats_s if beat_s]
    except StridestreamError:
        raise
    except Exception as error:  # damaged bytes make the library raise errors of every kind
        cause = "it is cut short" if isinstance(error, fitdecode.FitEOFError) else "it is damaged"
        raise StridestreamError(f"{cause}: copy it from the watch or the training log again") from None
    return activity


def _point(values: dict[str, object]) -> dict[str, float]:
    numbers = {name: value for name, value in values.items() if isinstance(value, int | float)}
    point = {key: scale * numbers[name] for name, (key, scale) in _FIELDS.items() if name in numbers}
    if "cadence_per_min" in point:
        point["cadence_per_min"] += numbers.get("fractional_cadence", 0)
    if isinstance(stamp := values.get("timestamp"), datetime):
        point["time_s"] = stamp.timestamp()
    elif "timestamp" in numbers:  # from a device whose clock was never set
        point["time_s"] = _FIT_EPOCH_S + numbers["timestamp"]
    return point
