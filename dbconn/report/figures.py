"""The report's two pictures, as inline SVG."""

import html
import io
import re
import warnings

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter
from numpy.typing import NDArray

from dbconn.report.excerpt import Excerpt, positions
from dbconn.report.text import printable

_BLUE, _RED, _GREY = "#0072B2", "#D55E00", "#8A949E"  # apart under colour blindness too
_LABELLED = 60  # vertices; more labels would hide the drawing
_LABEL_LENGTH = 20


def size_chart(sizes: NDArray[np.int64]) -> str:
    """Bars of the number of components whose size is 1, 2, 3–4, 5–8 and so on."""
    counts = np.bincount(np.ceil(np.log2(sizes)).astype(np.int64))
    ranges = [(2**power // 2 + 1, 2**power) for power in range(len(counts))]
    labels = [f"{low:,}" if low == high else f"{low:,}–{high:,}" for low, high in ranges]
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    axes = figure.subplots()
    filled = np.flatnonzero(counts)
    bars = axes.bar(filled, counts[filled], color=_BLUE, log=True)
    axes.bar_label(bars, [f"{count:,}" for count in counts[filled]], padding=2, size=9)
    axes.set_xticks(range(len(counts)), labels, rotation=35, ha="right", rotation_mode="anchor", size=9)
    axes.set(xlim=(-0.7, max(len(counts), 6) - 0.3), ylim=(0.5, max(counts.max() * 3, 10)))
    axes.set(xlabel="vertices in the component", ylabel="components")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.spines[["top", "right"]].set_visible(False)
    return _svg(figure, "sizes")


def drawing(excerpt: Excerpt) -> str:
    points = positions(excerpt)
    figure = Figure(figsize=(9, 6.5 if len(points) > 12 else 3.5), layout="constrained")
    axes = figure.subplots()
    plain = excerpt.edges[~excerpt.is_bridge]
    _lines(
        axes,
        points[plain],
        color=_GREY,
        linewidth=0.8,
        alpha=min(1, max(0.3, 500 / (len(plain) + 1))),
        label="edge",
    )
    _lines(
        axes,
        points[excerpt.edges[excerpt.is_bridge]],
        color=_RED,
        linewidth=2.2,
        label="bridge",
        gid="bridges",
    )
    is_small = len(points) <= _LABELLED
    for number, (point, continues) in enumerate(zip(points, excerpt.continues, strict=True)):
        fill, size = "white" if continues else _BLUE, 10 if number == 0 else 7 if is_small else 4.5
        axes.plot(*point, "o", color=_BLUE, markerfacecolor=fill, markersize=size, gid=f"vertex-{number}")
    if excerpt.continues.any():
        axes.plot([], [], "o", color=_BLUE, markerfacecolor="white", label="has edges that are not drawn")
    names = list(map(printable, excerpt.vertices))
    for name, point in zip(names if is_small else names[:1], points, strict=False):
        label = name if len(name) <= _LABEL_LENGTH else name[: _LABEL_LENGTH - 1] + "…"
        backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
        axes.annotate(
            label,
            tuple(point),
            (0, 8),
            textcoords="offset points",
            ha="center",
            size=9,
            parse_math=False,
            bbox=backing,
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return re.sub(  # A title is what a browser shows under the pointer.
        r'<g id="vertex-(\d+)">',
        lambda match: f"{match[0]}<title>{html.escape(names[int(match[1])])}</title>",
        _svg(figure, "drawing"),
    )


def _lines(axes: Axes, segments: NDArray[np.float64], **style: object) -> None:
    """One path, with gaps, is far smaller than a path for each edge."""
    gaps = np.full((len(segments), 1, 2), np.nan)
    axes.plot(*np.concatenate([segments, gaps], axis=1).reshape(-1, 2).T, **style)  # type: ignore[arg-type]


def _svg(figure: Figure, name: str) -> str:
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}), warnings.catch_warnings():
        # The browser draws text.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return text.getvalue()[text.getvalue().index("<svg") :]
