"""Figures against their budgets, as a table and as JSON."""

import json
import math
import os
import platform
import tomllib
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

# By name. None is a figure that could not be measured here, and NaN one whose measurement failed.
Figures = dict[str, float | None]

BUDGETS: dict[str, dict[str, Any]] = tomllib.loads(Path(__file__).with_name("budgets.toml").read_text())


def judge(name: str, value: float | None, short: bool) -> tuple[str, str]:
    """The limit in words, and `ok`, `MISSED`, `not gated` or `not measured`."""
    budget = BUDGETS[name]
    bound = "most" if "most" in budget else "least"
    limit = budget.get("short", budget[bound]) if short else budget[bound]
    words = f"at {bound} {limit:g}"
    if value is None:
        return words, "MISSED" if os.environ.get("CI") and "short" in budget else "not measured"
    if short and "short" not in budget:
        return words, "not gated"
    return words, "ok" if (value <= limit if bound == "most" else value >= limit) else "MISSED"


def report(figures: Figures, short: bool, path: Path) -> bool:
    """True if no budget was missed."""
    table = Table("Figure", "Measured", "Budget", "", box=None)
    verdicts = {}
    for name, value in figures.items():
        shown = "" if value is None else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        if name in BUDGETS:
            limit, verdicts[name] = judge(name, value, short)
            table.add_row(BUDGETS[name]["text"], shown, limit, verdicts[name])
        else:
            table.add_row(f"  {name}", shown, style="dim")
    Console(width=110).print(table)
    results = {
        "version": 1,
        "short": short,
        "machine": {
            "system": platform.platform(),
            "cores": os.cpu_count(),
            "python": platform.python_version(),
        },
        "figures": {
            name: None if value is None or not math.isfinite(value) else value
            for name, value in figures.items()
        },
        "verdicts": verdicts,
    }
    path.write_text(json.dumps(results, indent=2) + "\n")
    return "MISSED" not in verdicts.values()
