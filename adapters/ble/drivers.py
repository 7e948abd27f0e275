"""Each kind of device, by its URL scheme."""

from .context import FootPod, HeartRate, Treadmill
from .dot import Dot
from .driver import Driver
from .movesense import Movesense
from .polar import Polar
from .witmotion import WitMotion

DRIVERS: dict[str, type[Driver]] = {
    "polar": Polar,
    "movesense": Movesense,
    "dot": Dot,
    "witmotion": WitMotion,
    "hr": HeartRate,
    "footpod": FootPod,
    "treadmill": Treadmill,
}
