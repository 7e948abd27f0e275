"""The units in which people write distances."""

METRES = {
    "m": 1.0,
    "km": 1e3,
    "mi": 1609.344,
    "mile": 1609.344,
    "miles": 1609.344,
    "ft": 0.3048,
    "feet": 0.3048,
}
