from pathlib import Path

import click

from gsdec_gpu._files import is_same_file
from gsdec_gpu.cli import values
from gsdec_gpu.results.merge import read_results


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), default="bler.png", show_default=True, help=".png, .pdf or .svg."
)
@click.option("--paper", is_flag=True, help="Add the curves that Kamenev's paper has for the same codes.")
@click.option("--title", help="A title above the panels.")
@click.option("--crossover", type=values.points, metavar="P", help="Where to evaluate runs made with --strata.")
def plot(files: tuple[Path, ...], out: Path, paper: bool, title: str | None, crossover: list[float] | None) -> None:
    """Draw results files, with a panel for each code and channel."""
    from gsdec_gpu.plots.figure import save_plot

    if any(is_same_file(out, file) for file in files):
        raise click.UsageError(f"--out {out} is one of the results files")
    save_plot(read_results(*files, crossovers=crossover or ()), out, paper=paper, title=title)
    click.echo(f"Wrote {out}", err=True)
