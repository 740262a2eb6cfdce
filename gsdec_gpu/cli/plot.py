import re
from pathlib import Path
from typing import Any

import click

from gsdec_gpu._files import is_same_file
from gsdec_gpu.cli import values
from gsdec_gpu.cli.command import Subcommand
from gsdec_gpu.cli.report_points import files_and_points, points_in
from gsdec_gpu.plots import entry
from gsdec_gpu.plots.options import BOUNDS, PANELS

# The flags that are arguments of `plot` under the same names.
_PASSED_ON = ["paper", "ber", "curves", "curve_columns", "only", "legend", "math_labels"]
_PASSED_ON += ["width", "height", "xlim", "ylim", "bounds", "panels"]


def _label(text: str) -> tuple[str, str]:
    # The pattern may have settings of its own, and the text may hold anything.
    parts = re.fullmatch(r"([^=,]+(?:,\s*[\w-]+\s*=[^=,]*)*|[^=]+)=(.*)", text, re.DOTALL)
    if not parts:
        raise click.BadParameter(f"{text!r} is not MATCH=TEXT, as in ensemble=Proposed or gs,iterations=10=Short")
    return parts[1].strip(), parts[2]


def _limits(text: str) -> tuple[float, float]:
    ends = re.split("[:,]", text)
    if len(ends) != 2:
        raise click.BadParameter(f"{text!r} is not LOW:HIGH")
    return values.rate(ends[0]), values.rate(ends[1])


@click.command(cls=Subcommand)
@files_and_points
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="bler.png",
    show_default=True,
    help=".png, .pdf, .svg, or .tex for pgfplots.",
)
@click.option("--paper", is_flag=True, help="Add the curves that Kamenev's paper has for the same codes.")
@click.option("--title", help="A title above the panels.")
@click.option("--no-title", is_flag=True, help="Leave out the panels' own titles.")
@click.option("--ber", is_flag=True, help="Draw bit error rates.")
@click.option(
    "--label", "labels", type=_label, multiple=True, metavar="MATCH=TEXT", help="Name a decoder's curves, or a --curve."
)
@click.option(
    "--curve", "curves", type=click.Path(path_type=Path), multiple=True, help="Add a table of x and error rates."
)
@click.option(
    "--curve-columns",
    multiple=True,
    metavar="COLUMN=HEADING,...",
    help="Say what a --curve's columns hold, as in 1=Es/N0,3=BLER. A heading of - leaves a column out. Give it once "
    "for all the curves, or once for each.",
)
@click.option(
    "--only",
    multiple=True,
    metavar="MATCH",
    help="Draw only this decoder, code, channel or named curve. Repeat for more.",
)
@click.option("--legend", metavar="PLACE", help="Such as 'lower left' or 'upper right', or below, or none.")
@click.option("--math-labels", is_flag=True, help="Set $...$ in labels and the title as mathematics.")
@click.option("--height", type=values.rate, metavar="INCHES", help="The figure's height, from 1 to 40.")
@click.option(
    "--width",
    type=values.rate,
    metavar="INCHES",
    help="The figure's width, from 2 to 40, with type of a size for print. A PNG has 60 million pixels at most.",
)
@click.option("--xlim", type=_limits, metavar="LOW:HIGH", help="The ends of the x axis.")
@click.option("--ylim", type=_limits, metavar="LOW:HIGH", help="The ends of the y axis.")
@click.option("--bounds", metavar="LIST", help=f"Any of {','.join(BOUNDS)}, or none.  [default: ml,union]")
@click.option(
    "--panels",
    type=click.Choice(PANELS, False),
    help="A panel for each code and channel, or for each channel with all the codes on it.  [default: code if all are "
    "Reed-Muller codes, and otherwise channel]",
)
def plot(out: Path, title: str | None, no_title: bool, labels: tuple[tuple[str, str], ...], **flags: Any) -> None:
    """Draw the error-rate curves in results files."""
    from gsdec_gpu.plots.figure import save_figure

    if any(is_same_file(out, file) for file in flags["files"]):
        raise click.UsageError(f"--out {out} is one of the results files")
    if any(is_same_file(out, file) for file in flags["curves"]):
        raise click.UsageError(f"--out {out} is one of the curves")
    if title and no_title:
        raise click.UsageError("give --title or --no-title, not both")
    chosen = {name: flags.pop(name) for name in _PASSED_ON}
    figure = entry.plot(points_in(**flags), title=False if no_title else title, labels=dict(labels), **chosen)
    save_figure(figure, out, 600 if chosen["width"] else 200)
    click.echo(f"Wrote {out}", err=True)
