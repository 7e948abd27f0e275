"""What the decoders share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_engine.clock import Stamps

Triples = NDArray[np.float64]  # n × 3

# Twice the widest range of any of these devices.
LARGEST_ACC_G, LARGEST_GYR_DPS = 32.0, 4000.0


class BadPacket(Exception):
    """A notification that cannot be used. It is counted and dropped, and the stream goes on."""


class DeviceSamples(NamedTuple):
    """The samples of one packet, still on the device's clock."""

    stamps_s: Stamps
    acc_g: Triples
    gyr_dps: Triples | None = None


def float_triples(data: bytes) -> Triples:
    with np.errstate(invalid="ignore"):  # stray bytes can spell a signalling NaN
        return np.frombuffer(data, "<f4").astype(np.float64).reshape(-1, 3)


def within(values: Triples, largest: float) -> Triples:
    if not (np.abs(values) <= largest).all():
        raise BadPacket("a packet holds values that the sensor cannot measure")
    return values
