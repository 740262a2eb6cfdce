"""The public function `plot`. It is apart from the drawing code, so that importing the package loads no Matplotlib."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gsdec_gpu._files import PathLike
from gsdec_gpu.errors import InputTypeError
from gsdec_gpu.plots.options import Options
from gsdec_gpu.plots.panels import lay_out
from gsdec_gpu.results.point import Point
from gsdec_gpu.simulation.merge import read_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    results: Point | PathLike | Iterable[Point | PathLike],
    paper: bool = False,
    title: str | bool | None = None,
    *,
    ber: bool = False,
    labels: Mapping[str, str] | None = None,
    curves: PathLike | Iterable[PathLike] | Mapping[str, Any] | None = None,
    width: float | None = None,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    bounds: str | Iterable[str] | None = None,
    curve_columns: str | Mapping[Any, str] | Sequence[str | Mapping[Any, str]] | None = None,
    only: str | Iterable[str] | None = None,
    legend: str | None = None,
    height: float | None = None,
    math_labels: bool = False,
    panels: str | None = None,
) -> "Figure":
    """Draw error-rate curves.

    Args:
        results: Points, names of results files, or a mixture of both.
        paper: Whether to add the block error rates that Kamenev's paper has for the same codes.
        title: A title above the panels, or False to leave out the panels' own titles too.
        ber: Whether to draw bit error rates in place of block error rates.
        labels: The legend's text for each decoder, such as "gs" or "gs,iterations=10", or for each added curve's name.
        curves: Files with error-rate curves from elsewhere. A mapping names each curve, and may give a pair (x, rates)
            in place of a file.
        width: The figure's width in inches. Giving a width also sets the type at a size for print.
        xlim: The two ends of the x axis.
        ylim: The two ends of the y axis.
        bounds: Any of "ml", "union", "normal", "metaconverse" and "rcu", or "none". The default is the first two.
        curve_columns: Headings for the columns of the files in `curves`, where the files' own are unclear, as in
            "1=Es/N0,3=BLER" or {"SNR": "Es/N0"}. A list gives each file its own.
        only: Draw only these decoders (named as in `labels`), codes (as in "3,8" or "eBCH(128,64)") and channels
            (as in "awgn").
        legend: The legend's position, such as "lower left" or "upper right", or "below" or "none".
        height: The figure's height in inches.
        math_labels: Whether to set the text between dollar signs, in labels and in the title, as mathematics.
        panels: "code" for a panel for each code and channel, or "channel" for one panel for each channel, with all the
            codes on it. The default is "code" if all the codes are Reed-Muller codes, and otherwise "channel".

    Returns:
        A Matplotlib figure, which needs no display. Its `savefig` writes pgfplots if the file's name ends in .tex.

    Examples:
        >>> points = simulate(RecursiveDecoder(ReedMuller(1, 4)), [Awgn(0), Awgn(2)])
        >>> plot(points).savefig("bler.pdf")
    """
    from gsdec_gpu.plots.figure import render

    chosen = {"labels": labels, "curves": curves, "width": width, "xlim": xlim, "ylim": ylim, "bounds": bounds}
    more = {"curve_columns": curve_columns, "only": only, "legend": legend, "height": height, "panels": panels}
    options = Options.checked(paper, title, ber, **chosen, **more, math_labels=math_labels)
    given = list(results) if isinstance(results, Iterable) and not isinstance(results, str) else [results]
    for stray in (item for item in given if not isinstance(item, Point | str | os.PathLike)):
        raise InputTypeError(f"plot takes points or the names of results files, not {stray!r}")
    files = [item for item in given if not isinstance(item, Point)]
    return render(lay_out([item for item in given if isinstance(item, Point)] + read_results(*files), options))
