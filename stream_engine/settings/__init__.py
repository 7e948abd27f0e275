"""What a user sets: athletes and their sensors, alert rules, and calibrations."""

from .athletes import (
    MAX_SENSORS,
    RETIRE_AFTER_S,
    Athlete,
    Roster,
    Sensor,
    StrideRules,
    check_duration,
    checked_context,
)
from .rules import Rule

__all__ = [
    "MAX_SENSORS",
    "RETIRE_AFTER_S",
    "Athlete",
    "Roster",
    "Rule",
    "Sensor",
    "StrideRules",
    "check_duration",
    "checked_context",
]
