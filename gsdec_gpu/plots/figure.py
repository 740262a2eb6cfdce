"""Rendering a `Drawing` with Matplotlib, on a bare `Figure`, which needs no display."""

import io
import math
import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsdec_gpu._checks import warn
from gsdec_gpu.errors import InputError
from gsdec_gpu.plots.drawing import Drawing, Panel, Series
from gsdec_gpu.plots.pgfplots import as_pgfplots
from gsdec_gpu.results.guard import replacing_output

# Drawing takes 4 bytes of memory for each pixel.
MAX_PIXELS = 60 * 10**6
FORMATS = ("png", "pdf", "svg", "tex")
# Publishers refuse Type 3 fonts.
_FONTS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}
# These are font sizes in points: for a figure for print, as journals ask, and for every legend.
_PRINT_SIZE, _LEGEND_SIZE = 8, 7
# A character of a legend takes about this many inches.
_CHARACTER_INCHES = 0.056


class ErrorRateFigure(Figure):
    """A figure whose `savefig` embeds fonts that publishers accept, and writes pgfplots to a .tex file."""

    drawing: Drawing

    def savefig(self, fname: Any, **options: Any) -> None:
        if isinstance(fname, str | os.PathLike) and Path(fname).suffix.lower() == ".tex":
            Path(fname).write_text(as_pgfplots(self.drawing), encoding="utf-8")
            return
        with rc_context(_FONTS):
            super().savefig(fname, **options)


def save_figure(figure: Figure, path: Path, dpi: int = 200) -> None:
    """Save the figure completely or not at all, and never over a results file."""
    suffix = path.suffix.lower()[1:]
    if suffix not in FORMATS:
        raise InputError(f"a plot's name must end in {', '.join('.' + name for name in FORMATS)}, unlike {path.name!r}")
    with replacing_output(path) as draft:
        if suffix == "tex" and isinstance(figure, ErrorRateFigure):
            draft.write_text(as_pgfplots(figure.drawing), encoding="utf-8")
            return
        if suffix == "png" and (pixels := math.prod(figure.get_size_inches()) * dpi**2) > MAX_PIXELS:
            dpi = math.floor(dpi * math.sqrt(MAX_PIXELS / pixels))
            warn(
                f"A PNG is limited to {MAX_PIXELS // 10**6} million pixels, so this one has {dpi} dpi. PDF has no limit"
            )
        # The figure is rendered in memory first, because the PDF writer cannot clean up after a failed write.
        figure.savefig(picture := io.BytesIO(), format=suffix, dpi=dpi)
        draft.write_bytes(picture.getvalue())


def render(drawing: Drawing) -> ErrorRateFigure:
    columns, rows = drawing.columns, drawing.rows
    width = drawing.width or max(5.2 * columns, 6.4)
    inches = width / columns
    below = [_legend_below(drawing, panel, inches) for panel in drawing.panels]
    legend_inches = max(
        0.15 * math.ceil(len(panel.labels) / n) if n else 0 for panel, n in zip(drawing.panels, below, strict=True)
    )
    height = ((0.8 * inches if drawing.width else 4.4) + legend_inches) * rows + 0.3 * bool(
        drawing.title or drawing.credit
    )
    figure = ErrorRateFigure((width, drawing.height or height), layout="constrained")
    figure.drawing, size = drawing, _PRINT_SIZE if drawing.width else None
    for index, panel in enumerate(drawing.panels):
        _draw_panel(figure.add_subplot(rows, columns, index + 1), drawing, panel, size, below[index])
    if drawing.title:
        figure.suptitle(drawing.title, parse_math=drawing.math_labels, fontsize=size and size + 1)
    if drawing.credit:
        figure.supxlabel(
            textwrap.fill(drawing.credit, int(width / _CHARACTER_INCHES)), fontsize=_LEGEND_SIZE, color="0.35"
        )
    return figure


def _legend_below(drawing: Drawing, panel: Panel, inches: float) -> int:
    """Return the number of columns for a legend below the panel, or 0 if the legend goes elsewhere."""
    if drawing.legend_place(panel) != "below":
        return 0
    return 2 if 2 * (0.4 + _CHARACTER_INCHES * max(map(len, panel.labels))) < inches else 1


def _draw_panel(axes: Axes, drawing: Drawing, panel: Panel, size: int | None, legend_columns: int) -> None:
    axes.set(yscale="log", xscale="log" if panel.has_log_x else "linear")
    handles = [(_draw_series(axes, series), series.label) for series in panel.series]
    axes.set(xlim=panel.x_limits, ylim=panel.y_limits, axisbelow=True)
    axes.set_xlabel(panel.x_label, fontsize=size, parse_math=drawing.math_labels or not panel.is_users_x)
    axes.set_ylabel(panel.y_label, fontsize=size)
    if size:
        axes.tick_params(which="both", labelsize=size)
    if panel.title:
        axes.set_title(panel.title, parse_math=False, fontsize=size or "large")
    axes.grid(which="major", color="0.85")
    axes.grid(which="minor", color="0.95")
    place: dict[str, Any] = {"loc": drawing.legend_place(panel)}
    if place["loc"] == "none":
        return
    if legend_columns:
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 5,
            "ncols": legend_columns,
            "frameon": False,
        }
    named = [(handle, label) for handle, label in handles if label is not None]
    # The texts go in afterwards: Matplotlib would drop one that starts with an underscore.
    legend = axes.legend([handle for handle, _ in named], ["-"] * len(named), fontsize=_LEGEND_SIZE, **place)
    for text, (_, label) in zip(legend.get_texts(), named, strict=True):
        text.set(text=label, parse_math=drawing.math_labels)


def _draw_series(axes: Axes, series: Series) -> Any:
    x, y = np.array(series.points).reshape(-1, 2).T
    style: dict[str, Any] = {
        "label": series.label,
        "color": series.colour,
        "linestyle": series.line or "none",
        "linewidth": series.line_width,
        "marker": series.marker or None,
        "markersize": series.marker_size,
        "markerfacecolor": "white" if series.hollow else series.colour,
    }
    if series.intervals is None:
        return axes.plot(x, y, zorder=2 if series.line else 4, **style)[0]
    low, high = np.array(series.intervals).reshape(-1, 2).T
    return axes.errorbar(x, y, np.maximum([y - low, high - y], 0), elinewidth=0.8, capsize=2, zorder=3, **style)
