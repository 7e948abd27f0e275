"""Calibrations as text for the terminal."""

from collections.abc import Iterable, Mapping, Sequence

from ..base.time_text import clock_text
from ..settings.calibrations import ForceScores, SensorCalibration, SpeedFit, Vo2Line
from .tilt import POSITIONS, TiltTest, gravity_error_g
from .vo2 import StagePoint

_LEFT_OUT = {
    "runner": "Each runner was scored by a fit to the others.",
    "trial": "One runner, so each trial was scored by a fit to the others. It may not suit other people.",
    "third": "One trial, so each third was scored by a fit to the rest. It may not suit other runs.",
}


def tilt_table(test: TiltTest, calibration: SensorCalibration) -> str:
    def cells(values: Iterable[float]) -> list[str]:
        return [f"{value:.6f}" for value in values]

    rows = [
        ["Position", "x (g)", "y (g)", "z (g)", "rest (s)"],
        *([name, *cells(test.means_g[name]), f"{test.rests_s[name]:.1f}"] for name in POSITIONS),
        ["Sensitivity", *cells(calibration.sensitivity), ""],
        ["Bias", *cells(calibration.bias_g), ""],
    ]
    before_g, after_g = gravity_error_g(test.means_g), gravity_error_g(test.means_g, calibration)
    return f"{_table(rows)}\n\nLargest error in gravity: {before_g:.3f} g raw, {after_g:.3f} g corrected."


def stage_table(points: Sequence[StagePoint]) -> str:
    rows = [["Stage", "from", "to", "km/h", "incline %", "RMS (g)", "VO2 (ml/kg/min)"]]
    notes = [""]
    for number, (stage, rms_g, uptake, left_out) in enumerate(points, 1):
        incline_pct = None if stage.speed_kmh is None else stage.incline_pct
        belt = [_number(stage.speed_kmh, 1), _number(incline_pct, 1)]
        times = [clock_text(stage.start_s), clock_text(stage.end_s)]
        rows.append([str(number), *times, *belt, _number(rms_g, 3), _number(uptake, 1)])
        notes.append(f"  left out: {left_out}" if left_out else "")
    return "\n".join(line + note for line, note in zip(_table(rows).splitlines(), notes, strict=True))


def line_summary(line: Vo2Line) -> str:
    against = "the cart" if line.reference == "cart" else "the ACSM equations, not measured gas"
    return (
        f"VO2 = {line.intercept_ml_kg_min:.1f} + {line.slope_ml_kg_min_per_g:.1f} × RMS, against {against}.\n"
        f"r = {line.r:.3f} and standard error {line.error_ml_kg_min:.1f} ml/kg/min, over {line.stages} stages."
    )


def speed_table(fit: SpeedFit) -> str:
    rows = [["Gait", "km/h", "pace (/km)", "measured (km/h)" if fit.signal == "measured" else "intensity"]]
    for gait, speed_kmh, signal in ((point.gait, point.speed_kmh, point.signal) for point in fit.points):
        rows.append([gait, _number(speed_kmh, 2), clock_text(3600 / speed_kmh), _number(signal, 2)])
    speeds_kmh = [point.speed_kmh for point in fit.points if point.gait == fit.points[-1].gait]
    if fit.signal == "measured" or max(speeds_kmh) > 1.2 * min(speeds_kmh):
        return _table(rows)
    return f"{_table(rows)}\n\nThis covers one pace, and is rough at others. A slow and a fast stage make it better."


def force_table(scores: Mapping[str, ForceScores]) -> str:
    rows = [["Model", "peak (BW)", "peak R²", "impulse (%)", "dose (%)", "wave R²", "loading (BW/s)"]]
    for name, score in scores.items():
        peak = [_number(score.peak_error_bw, 3), _number(score.peak_r2, 2)]
        impulse = [_number(score.impulse_error_pct, 1), _number(score.dose_error_pct, 1)]
        wave = [_number(score.waveform_r2, 2), _number(score.loading_rate_error_bw_s, 1)]
        rows.append([name, *peak, *impulse, *wave])
    first = next(iter(scores.values()))
    lines = [_table(rows), "", "Errors are mean absolute; the dose's is that of the summed impulse."]
    lines.append(_LEFT_OUT[first.left_out])
    if first.clipped_pct:
        lines.append(f"The sensor clipped in {first.clipped_pct:.0f} % of stances, which hides their peaks.")
    if min(scores, key=lambda name: scores[name].peak_error_bw) == "default":
        lines.append("No fitted model beats the default's peak force on these trials.")
    return "\n".join(lines)


def _table(rows: Sequence[Sequence[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for name, *cells in rows
    )


def _number(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"
