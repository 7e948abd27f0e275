"""What each result is called, its unit, and what it means in one line of plain words."""

from dataclasses import dataclass

NO_VALUE = "–"


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    digits: int
    explanation: str
    # The least range a chart shows, so that noise does not look like a trend.
    least_span: float = 0.0

    def text(self, value: float | None) -> str:
        """The value at this metric's precision, without its unit."""
        return NO_VALUE if value is None else f"{value:z.{self.digits}f}"


CADENCE = "step.cadence_spm"
STRIDE = "step.stride_ms"
CONTACT = "step.contact_ms"
FLIGHT = "step.flight_ms"
IMPACT = "step.peak_g"
FORCE = "step.peak_force_bw"
STRIKE = "step.strike_angle_deg"
PRONATION = "step.pronation_deg"
FUNDAMENTAL = "spectrum.fundamental_hz"
PURITY = "spectrum.purity_hz"
INTENSITY = "effort.rms_resultant_g"
VO2 = "effort.vo2_ml_kg_min"
ALPHA = "complexity.alpha"
CONTACT_BALANCE = "symmetry.contact_balance_pct"
IMPACT_BALANCE = "symmetry.impact_balance_pct"
HEART_RATE = "context.heart_rate_bpm"
SPEED = "context.speed_kmh"
INCLINE = "context.incline_pct"
STEPS = "load.steps"
ENERGY = "load.energy_kcal"

# Keyed by `TOPIC.FIELD`, as alert rules name them.
METRICS = {
    CADENCE: Metric("Cadence", "spm", 0, "Steps per minute, counting both feet.", 16),
    CONTACT: Metric("Contact time", "ms", 0, "How long each foot stays on the ground.", 30),
    FLIGHT: Metric("Flight time", "ms", 0, "How long both feet are off the ground in each step.", 30),
    STRIDE: Metric("Stride time", "ms", 0, "From one touch-down to the next of the same foot.", 50),
    "step.duty_factor": Metric("Duty factor", "", 2, "The share of a stride that a foot is down.", 0.05),
    IMPACT: Metric("Impact", "g", 1, "The hardest jolt at the sensor in each landing.", 3),
    FORCE: Metric("Peak force", "× weight", 2, "A model's estimate of the hardest push on the ground.", 0.3),
    STRIKE: Metric("Foot angle", "°", 0, "How far the toes point up at touch-down.", 8),
    PRONATION: Metric("Pronation", "°", 0, "How far the foot rolls inward after landing.", 5),
    FUNDAMENTAL: Metric("Stride rhythm", "Hz", 2, "Strides per second: the fundamental frequency.", 0.1),
    PURITY: Metric("Purity", "Hz", 1, "Half the motion is below this frequency. Lower is cleaner.", 1),
    INTENSITY: Metric("Intensity", "g RMS", 2, "How hard the sensor moved in the last minute.", 0.2),
    VO2: Metric("VO2", "ml/kg/min", 1, "Oxygen use, estimated from the body's motion.", 6),
    ALPHA: Metric("Alpha", "DFA", 2, "Stride-time pattern: 0.5 is random, 0.7 typical.", 0.4),
    CONTACT_BALANCE: Metric(
        "Contact balance", "% left", 1, "The left's share of ground time. 50 is even.", 4
    ),
    IMPACT_BALANCE: Metric("Impact balance", "% left", 1, "The left's share of impact. 50 is even.", 8),
    "symmetry.correlation": Metric(
        "Leg likeness", "", 2, "How alike the legs move, up to 1. Experimental.", 0.1
    ),
    HEART_RATE: Metric("Heart rate", "bpm", 0, "Beats per minute, from the heart-rate sensor.", 20),
    SPEED: Metric("Speed", "km/h", 1, "From the treadmill or foot pod.", 2),
    INCLINE: Metric("Incline", "%", 1, "The slope of the treadmill.", 2),
    STEPS: Metric("Steps", "", 0, "Landings measured so far."),
    ENERGY: Metric("Energy", "kcal", 0, "Used so far, estimated from VO2 and body mass."),
}
