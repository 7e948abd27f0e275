"""The numeric fields that a rule can watch, and the names that users may call them by."""

from ..base.validation import suggest

# Where two topics have a field of one name, that name alone means the first.
_NUMERIC = {
    "step": "stride_ms cadence_spm contact_ms flight_ms duty_factor peak_g strike_angle_deg pronation_deg "
    "axial_peak_g axial_trough_g axial_height_g axial_integral_gs resultant_integral_gs peak_force_bw "
    "impulse_ns loading_rate_bw_s",
    "spectrum": "fundamental_hz purity_hz window_s",
    "effort": "rms_vertical_g rms_lateral_g rms_forward_g rms_resultant_g rms_raw_g vo2_ml_kg_min window_s",
    "complexity": "alpha alpha_error strides stride_mean_ms stride_sd_ms",
    "symmetry": "contact_balance_pct impact_balance_pct correlation recovery_score_pct purity_hz strides",
    "load": "steps steps_left steps_right impulse_ns impulse_left_ns impulse_right_ns impact_g impact_left_g "
    "impact_right_g clipped_steps oxygen_ml_kg oxygen_l energy_kcal",
    "context": "heart_rate_bpm speed_kmh incline_pct cadence_spm",
    "status": "rate_hz samples gaps gap_s bridged invalid out_of_order time_jumps clipped dropped lost "
    "rejected batch_delay_ms latency_ms",
}
FIELDS = tuple(f"{topic}.{name}" for topic, names in _NUMERIC.items() for name in names.split())

_NICKNAMES = {
    "cadence": "step.cadence_spm",
    "contact": "step.contact_ms",
    "flight": "step.flight_ms",
    "impact": "step.peak_g",
    "purity": "spectrum.purity_hz",
    "vo2": "effort.vo2_ml_kg_min",
    "heart_rate": "context.heart_rate_bpm",
    "hr": "context.heart_rate_bpm",
    "speed": "context.speed_kmh",
}
_SHORT_NAMES = {field.partition(".")[2]: field for field in reversed(FIELDS)} | _NICKNAMES


def full_name(name: str) -> str:
    """`TOPIC.FIELD` for a name such as `cadence`, `cadence_spm` or `step.cadence_spm`."""
    if name in FIELDS:
        return name
    if name in _SHORT_NAMES:
        return _SHORT_NAMES[name]
    fix = suggest(name, FIELDS if "." in name else _SHORT_NAMES)
    if fix.startswith("use one of"):  # too many to list on a line
        fix = "name a numeric field of a message, such as cadence_spm or effort.rms_vertical_g"
    raise ValueError(f"unknown field {name!r:.60}: {fix}")


def short_name(field: str) -> str:
    """The field without its topic, unless that would mean another field."""
    name = field.partition(".")[2]
    return name if _SHORT_NAMES[name] == field else field
