"""What the analysis needs to know of an athlete and of each sensor.

Calibrations are held by value, so these two models are all that a recording needs to give its results again.
"""

import unicodedata
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from .model import Model
from .wire import DEFAULT_ATHLETE, Method, Placement, Side

LONGEST_NAME = 64


def _printable(name: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
        raise ValueError("has a control character: use printable text")
    return name


Name = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME), AfterValidator(_printable)]


class StrideRules(Model):
    """Which strides may enter the complexity window. The defaults are those of Jones 2024."""

    min_cadence_spm: float = Field(default=130, gt=0)
    max_cadence_spm: float = Field(default=210, gt=0)
    max_change_s: float = Field(default=0.11, gt=0)
    max_sd: float = Field(default=4, gt=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_cadence_spm >= self.max_cadence_spm:
            raise ValueError("min_cadence_spm must be below max_cadence_spm")
        return self


class Athlete(Model):
    name: Name = DEFAULT_ATHLETE
    mass_kg: float | None = Field(default=None, ge=10, le=300)
    strides: StrideRules = Field(default_factory=StrideRules)


class Sensor(Model):
    """A motion sensor, or with no placement a source of context such as a heart-rate strap."""

    name: Name | None = None
    placement: Placement | None = None
    side: Side | None = None
    method: Method = "default"
    range_g: float | None = Field(default=None, gt=1)

    @property
    def label(self) -> str:
        """The name on the wire: the one given, or else one such as `shank-left`."""
        return self.name or "-".join(filter(None, (self.placement, self.side))) or "context"

    @model_validator(mode="after")
    def _method_suits_placement(self) -> Self:
        needed = {"jones": "shank", "young": "foot"}.get(self.method)
        if needed and self.placement not in (needed, None):
            raise ValueError(f"the {self.method} method is for the {needed}: leave the method out")
        return self
