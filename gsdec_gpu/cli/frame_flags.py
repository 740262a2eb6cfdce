"""The flags for a file of frames and for the output, shared by `encode` and `decode`."""

from pathlib import Path
from typing import Any

import click

from gsdec_gpu._files import is_same_file, is_standard_input
from gsdec_gpu.cli import values
from gsdec_gpu.cli.code_flags import Command, stacked
from gsdec_gpu.formats.reading import LAYOUTS
from gsdec_gpu.formats.writing import output_paths
from gsdec_gpu.results.guard import check_output


def frame_flags(command: Command) -> Command:
    return stacked(
        click.argument("file"),
        click.option(
            "--dtype",
            metavar="TYPE",
            help="The type of a headerless FILE: float32, int8, '>f4', complex64 for I/Q, ...",
        ),
        click.option(
            "--skip-bytes", type=values.count, metavar="N", default=0, help="With --dtype: skip a header of N bytes."
        ),
        click.option(
            "--variable", metavar="NAME", help="The array, or the table's column, to read where FILE has several."
        ),
        click.option(
            "--layout",
            type=click.Choice(LAYOUTS),
            help="Whether frames are rows or columns, if the shape is ambiguous.",
        ),
        click.option(
            "--header/--no-header", default=None, help="Whether a text table's first row of numbers is a header."
        ),
        click.option("--index/--no-index", default=None, help="Whether a text table's first column is an index."),
        click.option(
            "--out", type=click.Path(path_type=Path), help=".npy, .npz, .mat, .txt, .csv or .tsv.  [default: print]"
        ),
    )(command)


def reading_options(flags: dict[str, Any], *others: str) -> dict[str, Any]:
    return {name: flags.pop(name) for name in ("dtype", "skip_bytes", "variable", "layout", "header", "index", *others)}


def checked_output(out: Path | None, file: str, details: list[str]) -> Path | None:
    """Return the output's path, or None for standard output. Refuse a path that must not be overwritten."""
    if out is None or str(out) == "-":
        return None
    for path in output_paths(out, details):
        check_output(path)
        if is_standard_input(path) if file == "-" else is_same_file(path, file):
            raise click.UsageError(f"the output {path} is the input: choose another name")
    return out
