"""What one segment comes to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Any

import numpy as np

from ..analyses.load import KCAL_PER_LITRE_OF_OXYGEN
from ..kernels.complexity import PROVISIONAL_STRIDES, WINDOW_STRIDES
from ..kernels.spectrum import PURITY_S
from .isolation import BLANK_S
from .logs import AthleteLog, SensorLog
from .segments import Segment
from .series import Series, Values

# For the report, which may not import the kernels.
FEWEST_ALPHA_STRIDES, FULL_ALPHA_STRIDES, FULL_PURITY_S = PROVISIONAL_STRIDES, WINDOW_STRIDES, PURITY_S
# As a share of the stride rate.
_RHYTHMS_AGREE_WITHIN = 0.2


@dataclass(frozen=True)
class Figures:
    """None where it was not measured. A figure that is not `full` comes from a part-filled window."""

    cadence_spm: float | None = None
    contact_ms: float | None = None
    stride_mean_ms: float | None = None
    stride_sd_ms: float | None = None
    alpha: float | None = None
    alpha_error: float | None = None
    alpha_full: bool | None = None
    fundamental_hz: float | None = None
    purity_hz: float | None = None
    purity_full: bool | None = None
    vo2_ml_kg_min: float | None = None
    energy_kcal: float | None = None
    peak_g: float | None = None
    # The load: sums over the landings that were measured.
    landings: int | None = None
    impact_g: float | None = None
    impulse_ns: float | None = None

    @property
    def miscounted(self) -> bool:
        """The landings and the spectrum, which are found apart, give different stride rates."""
        if not (self.stride_mean_ms and self.fundamental_hz):
            return False
        return abs(self.stride_mean_ms / 1e3 * self.fundamental_hz - 1) > _RHYTHMS_AGREE_WITHIN


# How two legs' figures become one. The others are averaged.
_COMBINED_BY: dict[str, Callable[[list[Any]], Any]] = {
    **dict.fromkeys(("landings", "impact_g", "impulse_ns"), sum),
    **dict.fromkeys(("alpha_full", "purity_full"), all),
}
# The result that decides which sensors speak for each figure. The others follow the cadence.
_DECIDED_BY = {
    "contact_ms": ("step", "contact_ms"),
    **dict.fromkeys(("alpha", "alpha_error", "alpha_full"), ("complexity", "alpha")),
    **dict.fromkeys(("vo2_ml_kg_min", "energy_kcal"), ("effort", "vo2_ml_kg_min")),
}


def sensor_figures(segment: Segment, live: SensorLog, alone: SensorLog, mass_kg: float | None) -> Figures:
    """`alone` is the sensor's log with each segment isolated."""
    landings = live.topics["step"].between(segment.start_s, segment.end_s)
    steps = segment.steady(landings)
    strides_ms = steps.values("stride_ms")
    alphas = _fullest(own_windows(segment, alone, "complexity").having("alpha"), "strides")
    spectrum, effort = own_windows(segment, alone, "spectrum"), own_windows(segment, alone, "effort")
    rates_hz = stride_rates_hz(spectrum)
    purities = _fullest(spectrum.having("purity_hz"), "window_s")
    vo2 = _fullest(effort.having("vo2_ml_kg_min"), "window_s").mean("vo2_ml_kg_min")
    oxygen_l = vo2 * mass_kg * (segment.duration_s / 60) / 1000 if vo2 and mass_kg else None
    return Figures(
        cadence_spm=steps.mean("cadence_spm"),
        contact_ms=steps.mean("contact_ms"),
        stride_mean_ms=steps.mean("stride_ms"),
        stride_sd_ms=float(strides_ms.std(ddof=1)) if len(strides_ms) > 2 else None,
        alpha=alphas.mean("alpha"),
        alpha_error=alphas.mean("alpha_error"),
        alpha_full=bool(alphas["full"].all()) if len(alphas) else None,
        fundamental_hz=float(rates_hz.mean()) if len(rates_hz) else None,
        purity_hz=purities.mean("purity_hz"),
        purity_full=bool(purities["full"].all()) if len(purities) else None,
        vo2_ml_kg_min=vo2,
        energy_kcal=oxygen_l and KCAL_PER_LITRE_OF_OXYGEN * oxygen_l,
        peak_g=steps.mean("peak_g"),
        landings=len(landings),
        impact_g=landings.total("peak_g"),
        impulse_ns=landings.total("impulse_ns"),
    )


def athlete_figures(log: AthleteLog, by_sensor: Mapping[str, Figures]) -> Figures:
    """Each figure from the placement that measures it best, with two legs averaged and their loads added."""
    combined: dict[str, Any] = {}
    for name in (field.name for field in fields(Figures)):
        site = log.site_for(*_DECIDED_BY.get(name, ("step", "cadence_spm")))
        measured = (getattr(by_sensor[sensor.sensor.label], name) for sensor in site)
        if values := [value for value in measured if value is not None]:
            combined[name] = _COMBINED_BY.get(name, fmean)(values)
    return Figures(**combined)


def own_windows(segment: Segment, alone: SensorLog, topic: str) -> Series:
    return alone.topics[topic].between(segment.settled_s + BLANK_S, segment.end_s)


def stride_rates_hz(spectrum: Series) -> Values:
    """The fundamentals, without the odd window that took a harmonic for it."""
    rates_hz = spectrum.values("fundamental_hz")
    if not len(rates_hz):
        return rates_hz
    usual_hz = np.quantile(rates_hz, 0.5, method="lower")
    return rates_hz[np.flatnonzero(np.abs(rates_hz / usual_hz - 1) <= _RHYTHMS_AGREE_WITHIN)]


def _fullest(windows: Series, size: str) -> Series:
    """The full windows, or failing those the longest."""
    return windows.where(windows[size] == np.max(windows[size], initial=0))
