from pathlib import Path

import click

from gsdec_gpu.cli import values
from gsdec_gpu.cli.table import Printer
from gsdec_gpu.results.merge import read_results


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--crossover", type=values.points, metavar="P", help="Where to evaluate runs made with --strata.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a point.")
def report(files: tuple[Path, ...], crossover: list[float] | None, as_json: bool) -> None:
    """Merge results files and print their points.

    Different seeds add up, no frame counts twice, and different experiments stay apart.
    """
    printer = Printer(as_json, with_titles=True)
    points = read_results(*files, crossovers=crossover or ())
    for point in points:
        printer(point)
    if not points:
        click.echo("The files hold no results yet.", err=True)
