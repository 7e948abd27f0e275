"""Bland-Altman plots, one panel for each set."""

import io
import math
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from .accuracy_scores import Score, agreement

COLUMNS = 4
PANEL_INCHES = (3.0, 2.5)
COLOURS = 32  # a palette keeps the file small


def plot_agreement(scores: dict[str, Score], error: str, label: str, path: Path) -> None:
    """One of a stance's errors, against the mean of its true and its measured contact time."""
    rows = math.ceil(len(scores) / COLUMNS)
    figure = Figure((COLUMNS * PANEL_INCHES[0], rows * PANEL_INCHES[1]), dpi=90, layout="constrained")
    panels = figure.subplots(rows, COLUMNS, sharey=True, squeeze=False).ravel()
    for panel, (title, one) in zip(panels, scores.items(), strict=False):
        contact_ms = one.values("true_contact_ms") + one.values("contact_error_ms") / 2
        panel.scatter(contact_ms, one.values(error), s=10, alpha=0.5, linewidths=0)
        for level, style in zip(agreement(one.values(error)), ("-", "--", "--"), strict=True):
            panel.axhline(level, color="black", linestyle=style, linewidth=0.8)
        panel.set_title(title, fontsize=10)
        panel.spines[["top", "right"]].set_visible(False)
    for panel in panels[len(scores) :]:
        panel.remove()
    figure.supxlabel("Contact time, mean of sensor and force plate (ms)", fontsize=10)
    figure.supylabel(f"{label}, sensor less force plate (ms)", fontsize=10)
    picture = io.BytesIO()
    figure.savefig(picture)
    Image.open(picture).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(path, optimize=True)
