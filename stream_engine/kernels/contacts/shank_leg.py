"""What recent strides have shown of one leg: the sensor's axes on it, and the size and timing of its gait."""

from ..jit import kernel
from ..state import Floats, Vector
from ..vectors import Triple, add_scaled, dot, load, norm, normalised, scaled, store
from .shank_survey import Survey

# Less than any walk. A gyroscope that shows less than this is taken to be dead, and is left out.
LEAST_SWING_DEG = 15.0
SAME_DIRECTION = 0.7  # the cosine of 45°


class Leg:
    up: Vector
    brake: Vector
    pitch: Vector  # the axis of the forward swing; zero without a gyroscope
    period_samples: float
    swing_samples: float  # from the start of the swing to the impact
    sway_g: float
    impact_g: float


@kernel
def agrees(leg: Leg, survey: Survey) -> bool:
    """Whether a stride found the sensor facing the way that it did before."""
    return min(dot(load(leg.up), load(survey.up)), dot(load(leg.brake), load(survey.brake))) > SAME_DIRECTION


@kernel
def learn(leg: Leg, survey: Survey, period_samples: float, swing_samples: float, share: float) -> None:
    """Move toward one stride's findings: a `share` of 1 forgets all others."""
    _turn(leg.up, load(survey.up), share)
    _turn(leg.brake, load(survey.brake), share)
    swing_deg = load(survey.swing_deg)
    store(leg.pitch, normalised(swing_deg) if norm(swing_deg) > LEAST_SWING_DEG else (0.0, 0.0, 0.0))
    leg.period_samples, leg.sway_g = period_samples, survey.sway_g
    leg.swing_samples += share * (swing_samples - leg.swing_samples)
    leg.impact_g += share * (survey.impact_g - leg.impact_g)


@kernel
def _turn(axis: Floats, toward: Triple, share: float) -> None:
    store(axis, normalised(add_scaled(scaled(load(axis), 1 - share), toward, share)))
