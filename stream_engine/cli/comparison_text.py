"""A comparison, for a terminal or as JSON."""

import json
import textwrap
from itertools import groupby

from ..base.text import printable
from ..metrics import METRICS
from ..review.comparison import Benefit, Comparison, Fit

WIDTH = 100
_ROW = "  {:<28}{:>9}{:>9}{:>11}   {:<19}{}"
_LEGEND = (
    "Benefit is 100 × (A − B) / A: positive where B is lower. * marks an interval that excludes zero. Intervals "
    "allow for strides being correlated, but not for differences between days, or in how a sensor was strapped on."
)


def as_text(comparison: Comparison, reference: str, test: str) -> str:
    lines = [f"A  {printable(reference)}", f"B  {printable(test)}", ""]
    lines.append(_ROW.format("", "A", "B", "Benefit", "95 % interval", "").rstrip())
    for metric, group in groupby(comparison.benefits, lambda benefit: benefit.metric):
        benefits, label = list(group), f"{METRICS[metric].label}, {METRICS[metric].unit}".removesuffix(", ")
        if any(_condition(benefit) for benefit in benefits):
            lines.append(f"{label} ({benefits[0].placement})")
            lines += [_row(_condition(benefit), benefit) for benefit in benefits]
            lines += [line for fit in comparison.fits if fit.metric == metric for line in _fit(fit)]
        else:
            lines.append(_row(label, benefits[0]))
    lines += ["", textwrap.fill(_LEGEND, WIDTH)]
    lines += [
        textwrap.fill(f"- {printable(note)}", WIDTH, subsequent_indent="  ") for note in comparison.notes
    ]
    return "\n".join(lines)


def as_json_text(comparison: Comparison, reference: str, test: str) -> str:
    benefits = [
        {name: value for name, value in benefit._asdict().items() if name != "pct"}
        | dict(zip(("benefit_pct", "low_pct", "high_pct"), benefit.pct, strict=True))
        for benefit in comparison.benefits
    ]
    fits = [
        {name: value for name, value in fit._asdict().items() if name != "curve"} | fit.curve._asdict()
        for fit in comparison.fits
    ]
    found = {"benefits": benefits, "fits": fits, "notes": comparison.notes}
    return json.dumps({"version": 1, "reference": reference, "test": test, **found}, indent=2)


def _condition(benefit: Benefit) -> str:
    incline = None if benefit.incline_pct is None else f"{benefit.incline_pct:zg} %"
    speed = None if benefit.speed_kmh is None else f"{benefit.speed_kmh:g} km/h"
    return " at ".join(filter(None, (incline, speed)))


def _row(label: str, benefit: Benefit) -> str:
    value, low, high = benefit.pct
    means = f"{benefit.reference:#.4g}", f"{benefit.test:#.4g}"
    mark = "*" if benefit.pct.clear else ""
    return _ROW.format(label, *means, f"{value:+z.2f} %", f"{low:+z.2f} to {high:+z.2f}", mark).rstrip()


def _fit(fit: Fit) -> list[str]:
    y0, a, b, r2, lowest, highest = fit.curve
    formula = f"{y0:z.2f} {'−' if a < 0 else '+'} {abs(a):.2f} × exp(−incline / {b:.2f})"
    lines = [f"  Fit: benefit % = {formula}" + ("" if r2 is None else f", R² {r2:z.2f}")]
    if fit.course_benefit_pct is not None:
        lines.append(f"  Over the course: {fit.course_benefit_pct:+z.2f} %")
    if share := fit.course_untested_pct:
        lines[-1] += (
            f" ({share:.0f} % of it is outside {lowest:g} to {highest:g} %, and counts as the nearest)"
        )
    return lines
