"""The words and units that headings use. Patterns match lower-case text in which `_` has become a space."""

import math

from stream_engine.block import STANDARD_GRAVITY_MPS2

_PER_S = r" ?(/|per|p)? ?s(ec(ond)?)?"
# A legacy code page leaves one or two unknown characters for the ² and the °.
_PER_S2 = r"( ?(/|per|p|\*|·)? ?\(?s(ec)?( ?(\^|\*\*)?[-−]?2|/s(ec)?|\*?s|â2|[^\x00-\x7f]{1,2}|\?)\)?)"

# Each unit with its pattern, and its size in g, °/s or seconds. The first match counts.
ACC_UNITS = {
    "mm/s²": (rf"mm{_PER_S2}", 0.001 / STANDARD_GRAVITY_MPS2),
    "cm/s²": (rf"cm{_PER_S2}", 0.01 / STANDARD_GRAVITY_MPS2),
    "ft/s²": (rf"ft{_PER_S2}", 0.3048 / STANDARD_GRAVITY_MPS2),
    "m/s²": (rf"m{_PER_S2}|met(er|re)s? ?per ?second ?squared", 1 / STANDARD_GRAVITY_MPS2),
    "mg": (r"mg|milli.?gs?", 0.001),
    "g": (r"g|g'?s", 1.0),
}
GYRO_UNITS = {
    "mdps": (rf"mdps|mdeg{_PER_S}", 0.001),
    "mrad/s": (rf"mrad{_PER_S}", math.degrees(0.001)),
    "rad/s": (rf"rad(ian)?s?{_PER_S}([-−^]+1)?|r/s|rps", math.degrees(1)),
    "°/s": (rf"dps|deg(ree)?s?{_PER_S}([-−^]+1)?|([^\x00-\x7f]{{1,2}}|[do?])/s(ec)?", 1.0),
    "rpm": (r"rpm", 6.0),
}
TIME_UNITS = {
    "ns": (r"ns|nsecs?|nano(s|secs?|seconds?)?", 1e-9),
    "µs": (r"â?[uμ](s|secs?)|micro(s|secs?|seconds?)?", 1e-6),
    "ms": (r"ms|msecs?|milli(s|secs?|seconds?)?", 1e-3),
    "s": (r"s|secs?|seconds?", 1.0),
    "min": (r"min|minutes?", 60.0),
}

ACCELERATION = (
    r"acc(?!ura)|acel|g.?force|\bg ?f\b|\bxl\b"
    r"|beschleunig|versnelling|przyspiesz|zrychlen|kiihtyv|ускорен|加速度|가속도"
)
ROTATION = (
    r"gyr|giro|ang(ular|le)? ?(vel|rate|speed)|rot(ation)? ?rate|omega|drehrate|гироскоп|角速度|陀螺|자이로"
)
GRAVITY = r"grav|schwerkraft|重力"
GRAVITY_KEPT = r"total|(incl\w*|with) ?g"
GRAVITY_REMOVED = r"\blin|line[aá]|free|user|dynamic|body ?acc|(without|excl\w*|\bno|ohne|sans|sin) ?g|线性"
# Stricter, since a file may be called anything.
GRAVITY_REMOVED_BY_NAME = r"linear|(lin|free|user)[ -]?acc|(without|\bno)[ -]?g"
# Derived from a sensor, but not its reading.
DERIVED = (
    r"time ?(series|stamp)|bias|drift|offset|covar|\bstd|varian|jerk"
    r"|ang(ular)? ?acc|angle(?! ?(vel|rate|speed))|accura|角加速"
)
OTHER_SENSORS = r"magn|\bmag|mag\b|compass|quat|euler|orient|attitude|磁"
OTHER_MEASURES = r"\bpos|vel|force|moment|\bcop|gps|loca|vector|\b(m|b|h|q|dv|dq)\b|[(\[]\W*[^\W\d]"
SHORT_NAMES = {"acc": r"\ba\b", "gyr": r"\b(g|w|as|gy|ω)\b"}
MAGNITUDE = r"abs|total|magnitude|norm|result|\bs?vm\b|\bsum\b|rms"

# Where a file has several accelerometers or gyroscopes, these mark the lesser ones.
SECOND_BEST = (
    r"uncal|\braw\b",
    r"high.?g",
    r"\bln\b|low.?noise",
    r"filt|smooth",
    r"earth|global|world",
    r"^motion",
)

TIME = (
    r"time|stamp|epoc|elapsed|clock|date|utc|uptime|\bts?\b|zeit|temps|tiempo|tempo|tijd|czas|\btid\b|aika|čas"
    r"|время|时间|時間|時刻|시간"
)
COUNTER = r"count|packet|sample|frame|index|tick|\b(seq\w*|idx|no|nr|n)\b"
SENSOR_COLUMN = (
    r"(sensor|device|imu|node|tag|mac)s? ?(id|type|name|no|index|address)?|type|id|address|side|foot"
)
