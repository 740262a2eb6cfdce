"""The flags that say where to evaluate estimated curves, shared by `report` and `plot`."""

from pathlib import Path

import click

from gsdec_gpu.cli import values
from gsdec_gpu.cli.code_flags import Command, stacked
from gsdec_gpu.results.merge import read_results
from gsdec_gpu.results.point import Point


def files_and_places(command: Command) -> Command:
    return stacked(
        click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path)),
        click.option(
            "--crossover",
            "--erasure",
            "crossover",
            type=values.points,
            metavar="P",
            help="Where to evaluate curves from strata.",
        ),
        click.option("--ebn0", "--esn0", "decibels", type=values.points, metavar="DB", help="The same for splitting."),
    )(command)


def points_in(files: tuple[Path, ...], crossover: list[float] | None, decibels: list[float] | None) -> list[Point]:
    points = read_results(*files, crossovers=crossover or (), decibels=decibels or ())
    if missed := set(decibels or ()) - {point.x for point in points}:
        click.echo(f"No run of splitting has been to {', '.join(f'{x:g}' for x in sorted(missed))} dB.", err=True)
    return points
