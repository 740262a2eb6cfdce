"""The flags that say where to evaluate estimated curves, shared by `report` and `plot`."""

from pathlib import Path

import click

from gsdec_gpu.channels.awgn import EBN0, ESN0
from gsdec_gpu.channels.bec import ERASURE
from gsdec_gpu.channels.bsc import CROSSOVER
from gsdec_gpu.cli import values
from gsdec_gpu.cli.code_flags import Command, stacked
from gsdec_gpu.estimators.protocol import ReportPoints
from gsdec_gpu.estimators.registry import METHODS
from gsdec_gpu.results.point import Point
from gsdec_gpu.simulation.merge import merged_points


def files_and_points(command: Command) -> Command:
    return stacked(
        click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path)),
        values.points_flag("--ebn0", "DB", "Evaluate estimated curves at these Eb/N0 values."),
        values.points_flag("--esn0", "DB", "Evaluate estimated curves at these Es/N0 values."),
        values.points_flag("--crossover", "P", "Evaluate estimated BSC curves at these probabilities."),
        values.points_flag("--erasure", "P", "Evaluate estimated BEC curves at these probabilities."),
        click.option(
            "--method",
            type=click.Choice(METHODS, False),
            help="Show only this method's values.  [default: the most precise value at each point]",
        ),
    )(command)


def points_in(files: tuple[Path, ...], method: str | None = None, **given: list[float]) -> list[Point]:
    axes = {"ebn0": EBN0, "esn0": ESN0, "crossover": CROSSOVER, "erasure": ERASURE}
    return merged_points(
        files, ReportPoints({axes[name]: wanted for name, wanted in given.items() if wanted}, {}), method
    )
