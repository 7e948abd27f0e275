"""Results as plain lines of text."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..base.text import counted, printable
from ..wire import Message

# For each topic, the fields worth a place on a line: what each is called, and how its value is written.
PHRASES: dict[str, dict[str, tuple[str, str]]] = {
    "contact": {"side": ("", "{}")},
    "step": {
        "side": ("", "{}"),
        "gait": ("", "{}"),
        "cadence_spm": ("cadence", "{:.1f} steps/min"),
        "stride_ms": ("stride", "{:.0f} ms"),
        "contact_ms": ("contact", "{:.0f} ms"),
        "flight_ms": ("flight", "{:.0f} ms"),
        "peak_g": ("impact", "{:.1f} g"),
        "peak_force_bw": ("force", "{:.2f} body weights"),
        "strike": ("strike", "{}"),
        "pronation": ("pronation", "{}"),
    },
    "spectrum": {"fundamental_hz": ("fundamental", "{:.3f} Hz"), "purity_hz": ("purity", "{:.2f} Hz")},
    "effort": {"rms_resultant_g": ("RMS", "{:.2f} g"), "vo2_ml_kg_min": ("VO2", "{:.1f} ml/kg/min")},
    "complexity": {
        "alpha": ("alpha", "{:.2f}"),
        "alpha_error": ("", "± {:.2f}"),
        "strides": ("window", "{} of 256 strides"),
    },
    "symmetry": {
        "contact_balance_pct": ("contact balance", "{:.1f} % left"),
        "impact_balance_pct": ("impact balance", "{:.1f} % left"),
    },
    "load": {
        "steps": ("steps", "{}"),
        "impulse_ns": ("impulse", "{:,.0f} N·s"),
        "energy_kcal": ("energy", "{:.0f} kcal"),
    },
    "context": {
        "heart_rate_bpm": ("heart rate", "{:.0f} bpm"),
        "speed_kmh": ("speed", "{:.1f} km/h"),
        "incline_pct": ("incline", "{:.1f} %"),
        "cadence_spm": ("pod cadence", "{:.0f} steps/min"),
    },
    "alert": {"state": ("", "{}"), "rule": ("", "{}:"), "text": ("", "{}")},
    "status": {"link": ("", "{}"), "rate_hz": ("", "{:.1f} Hz"), "reason": ("", "({})")},
    "wave": {"rate_hz": ("trace at", "{:.0f} Hz")},
}
_FAULTS = {
    "gaps": ("gap", ""),
    "bridged": ("short gap", "bridged"),
    "invalid": ("sample", "invalid"),
    "out_of_order": ("sample", "out of order"),
    "time_jumps": ("restart", "of time"),
    "clipped": ("sample", "clipped"),
    "dropped": ("sample", "dropped"),
    "lost": ("sample", "lost"),
    "rejected": ("packet", "rejected"),
}


def line(message: Message) -> str:
    return f"{message['t']:9.3f}  {message['topic']:<10}  {speaker(message)}  {phrases(message)}".rstrip()


def speaker(message: Message) -> str:
    return printable(f"{message['athlete']}/{message['sensor']}".removeprefix("/"))


def phrases(message: Mapping[str, Any], fields: Iterable[str] | None = None) -> str:
    """The fields that have a value, then what a reader must know before trusting them."""
    known = PHRASES.get(message["topic"], {})
    shown = [field for field in fields or known if message.get(field) is not None]
    text = ""
    for field in shown:
        name, form = known[field]
        text += f"  {name} " if name else " "
        text += form.format(message[field])
    if "vo2_ml_kg_min" in shown and not message.get("calibrated"):
        text += " (uncalibrated)"
    if message.get("clipped") is True and shown:
        text += " (clipped)"
    if message.get("full") is False and "window_s" in message and shown:
        text += f" (window filling: {message['window_s']:.0f} s)"
    if message["topic"] == "status":
        missing = message.get("missing") or {}
        notes = [*faults(message), message.get("rejected_reason"), missing.get("step")]
        text += "".join(f"; {note}" for note in notes if note)
    return printable(text.strip())


def faults(status: Mapping[str, Any]) -> list[str]:
    return [
        f"{counted(status[field], noun)} {fate}".rstrip()
        for field, (noun, fate) in _FAULTS.items()
        if status.get(field)
    ]
