"""Draws the rows of a comparison."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dbconn.errors import InputError
from dbconn.structures.comparison import Row

COLOURS = {"Python": "#0072B2", "C++": "#E69F00"}
MEASURES: dict[str, Callable[[Row], float | None]] = {
    "update (µs)": lambda row: row.update_microseconds,
    "query (µs)": lambda row: row.query_microseconds,
    "memory (MiB)": lambda row: row.memory_bytes and row.memory_bytes / 2**20,
    "average tree depth": lambda row: row.average_depth,
}


def plot(rows: Sequence[Row], path: str | Path) -> None:
    """Writes a panel for each workload and measure. The path's suffix chooses the format."""
    by_workload: dict[str, list[Row]] = {}
    for row in rows:
        if row.status != "unsupported":
            by_workload.setdefault(row.workload, []).append(row)
    if not by_workload:
        raise InputError(
            "no structure ran, so there is nothing to plot; choose other structures or workloads"
        )
    heights = [1 + 0.25 * len(group) for group in by_workload.values()]
    figure = Figure(figsize=(14, sum(heights) + 0.4), layout="constrained")
    grid = figure.subplots(len(heights), len(MEASURES), squeeze=False, sharey="row", height_ratios=heights)
    for panels, (workload, group) in zip(grid, by_workload.items(), strict=True):
        for panel, (title, measure) in zip(panels, MEASURES.items(), strict=True):
            panel.set_title(f"{workload}: {title}", fontsize=10)
            _draw_bars(panel, group, measure)
        labels = [row.structure + (" (time limit)" if row.status == "time limit" else "") for row in group]
        panels[0].set_yticks(range(len(group)), labels)
        panels[0].set_ylim(len(group) - 0.4, -0.6)
    legend = [Patch(color=colour, label=f"written in {language}") for language, colour in COLOURS.items()]
    figure.legend(handles=legend, loc="outside lower center", ncols=len(legend), frameon=False)
    try:
        figure.savefig(path)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write the plot to {path}: {error}") from error


def _draw_bars(panel: Axes, rows: list[Row], measure: Callable[[Row], float | None]) -> None:
    bars = {place: value for place, row in enumerate(rows) if (value := measure(row))}
    if not bars:
        panel.set_xticks([])
        return
    colours = [COLOURS[rows[place].language] for place in bars]
    drawn = panel.barh(list(bars), list(bars.values()), color=colours, log=True)
    panel.bar_label(
        drawn, [f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in bars.values()], padding=2, size=8
    )
    left, longest = min(bars.values()) / 4, max(bars.values())
    panel.set_xlim(left, longest * (longest / left) ** 0.2)  # Room for the longest bar's label.
