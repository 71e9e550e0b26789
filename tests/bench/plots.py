"""Gap against evaluations, as a median with its interquartile band."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

Curves = dict[str, list[list[float]]]


def draw(panels: dict[str, Curves], floors: dict[str, float], label: str, path: Path) -> None:
    """A run that ended early keeps its last gap. Nothing is drawn below a panel's floor."""
    columns = min(len(panels), 4)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(3.3 * columns, 2.7 * rows), layout="constrained")
    names = list(dict.fromkeys(name for curves in panels.values() for name in curves))
    for index, (title, curves) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        length = max(len(run) for runs in curves.values() for run in runs)
        for name, runs in curves.items():
            gaps = np.maximum([run + run[-1:] * (length - len(run)) for run in runs], floors[title])
            low, median, high = np.percentile(gaps, [25, 50, 75], axis=0)
            steps, colour = np.arange(1, length + 1), f"C{names.index(name)}"
            axes.plot(steps, median, label=name, color=colour)
            axes.fill_between(steps, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.set(
            title=title, yscale="log", xlabel="evaluations", ylabel=label if index % columns == 0 else ""
        )
        axes.legend(fontsize=7)
    figure.savefig(path, dpi=80)
