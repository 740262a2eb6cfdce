"""Printing points on standard output, as a table or as one JSON object a line."""

import json
import sys
import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple

import click

from gsdec_gpu.results.point import Point, axis_of_point
from gsdec_gpu.results.table import fields_of

_TERMINAL_WIDTH = 80


class _Column(NamedTuple):
    """`is_count` marks a column that only a counted point fills. An estimate's counts are those of its whole run."""

    heading: str
    width: int
    cell: Callable[[Point], object]
    is_count: bool = False


def _rate(rate: float, high: float) -> str:
    return f"{rate:.3e}" if rate else f"< {high:.2e}"


def _interval(rate: float, low: float, high: float) -> str:
    return f"{low:.2e} .. {high:.2e}" if rate else "upper bound only"


_COLUMNS = {
    "frames": _Column("frames", 14, lambda p: p.frames, is_count=True),
    "errors": _Column("errors", 9, lambda p: p.errors, is_count=True),
    "bler": _Column("BLER", 11, lambda p: _rate(p.bler, p.ci_high)),
    "interval": _Column("95% interval", 22, lambda p: _interval(p.bler, p.ci_low, p.ci_high)),
    "bit_errors": _Column("bit errors", 10, lambda p: p.bit_errors, is_count=True),
    "ml_errors": _Column("ML errors", 9, lambda p: p.ml_errors, is_count=True),
    "ml_ties": _Column("ML ties", 8, lambda p: p.ml_ties, is_count=True),
    "mean_iterations": _Column("mean iter", 9, lambda p: f"{p.mean_iterations:.2f}", is_count=True),
    "speed": _Column("frames/s", 10, lambda p: f"{p.frames / p.seconds:.0f}" if p.seconds else "", is_count=True),
    "ber": _Column("BER", 10, lambda p: _rate(p.ber, p.ber_high)),
    "ber_interval": _Column("95% interval", 22, lambda p: _interval(p.ber, p.ber_low, p.ber_high)),
}
# These columns are printed only if they are named, so that the columns of "all" keep their places for scripts.
_EXTRA_COLUMNS = {
    "undetected_errors": _Column(
        "undetected", 10, lambda p: "-" if p.undetected_errors is None else p.undetected_errors
    ),
    "costs": _Column("mean costs", 10, lambda p: ",".join(f"{k}={v:.4g}" for k, v in p.mean_costs.items()) or "-"),
}
_KNOWN = _COLUMNS | _EXTRA_COLUMNS
# With x, these fill 79 characters.
_SHORT = ("bler", "interval", "frames", "errors", "ml_errors")


def _column_names(text: str) -> list[str]:
    names = [name.strip().lower().replace("-", "_") for name in text.split(",")]
    groups = {"all": tuple(_COLUMNS), "short": _SHORT, "x": ()}
    if unknown := [name for name in names if name not in _KNOWN and name not in groups]:
        raise click.BadParameter(f"{unknown[0]!r} is not all, short or one of {', '.join(_KNOWN)}")
    return list(dict.fromkeys(column for name in names for column in groups.get(name, [name])))


columns_flag = click.option(
    "--columns",
    type=_column_names,
    metavar="LIST",
    help=f"The table's columns after x: all, short, or any of {', '.join(_KNOWN)}.  "
    "[default: short on a terminal, and all in a pipe or file]",
)


class Printer:
    """Prints each point that it is called with, under a header whenever the curve changes.

    Output that goes to a pipe or a file has all the columns by default, and one line for each point. There a "-"
    stands in each empty cell, so that a script can split the line at its spaces.
    """

    def __init__(self, as_json: bool, with_titles: bool, columns: Sequence[str] | None = None) -> None:
        if as_json and columns is not None:
            raise click.UsageError("--json prints every field, so it takes no --columns")
        self._as_json, self._with_titles, self._is_terminal = as_json, with_titles, sys.stdout.isatty()
        default = _SHORT if self._is_terminal else _COLUMNS
        self._columns = [_KNOWN[name] for name in (default if columns is None else columns)]
        # The short table must fit a terminal wherever it is printed.
        self._wraps = self._is_terminal or (columns is not None and tuple(columns) == _SHORT)
        self._curve: tuple[str, object] | None = None

    def __call__(self, point: Point) -> None:
        if self._as_json:
            click.echo(json.dumps(fields_of(point)))
            return
        self._print_header(point)
        is_estimate, empty = point.method != "plain", "" if self._wraps else "-"
        cells = [empty if column.is_count and is_estimate else column.cell(point) for column in self._columns]
        row = self._row(f"{point.x:g}", cells) + f"  by {point.method}" * (is_estimate and not self._with_titles)
        doubts = [f"DOUBT: {doubt}" for doubt in point.doubts]
        if self._wraps:
            click.echo("\n".join([row, *(self._wrapped(doubt, " " * 11) for doubt in doubts)]))
        else:
            click.echo("  ".join([row, *doubts]))
        if point.x_low is not None or point.x_high is not None:
            low, high = ("unknown" if end is None else f"{end:.4g}" for end in (point.x_low, point.x_high))
            click.echo(f"{axis_of_point(point).heading} {point.x:.4g}, with a 95% interval of {low} .. {high}")

    def _print_header(self, point: Point) -> None:
        axis = axis_of_point(point)
        channel = axis.channel_title if axis.settings or axis.bits_per_symbol > 1 else point.channel.upper()
        title = f"{point.code}, {channel}, {point.label}"
        curve = ((title + point.code_hash) * self._with_titles, axis)
        if self._curve != curve:
            if self._with_titles:
                click.echo(("\n" if self._curve else "") + (self._wrapped(title) if self._wraps else title))
            click.echo(self._row(axis.heading, [column.heading for column in self._columns]))
            self._curve = curve

    def _row(self, x: str, cells: Sequence[object]) -> str:
        """Align the cells to the right. A cell that is too long takes its room from the padding of the later ones."""
        row, edge = f"{x:>9}", 9
        for column, cell in zip(self._columns, cells, strict=True):
            edge += column.width + 1
            row += " " + str(cell).rjust(edge - len(row) - 1)
        return row.rstrip()

    @staticmethod
    def _wrapped(text: str, indent: str = "") -> str:
        return textwrap.fill(text, _TERMINAL_WIDTH, initial_indent=indent, subsequent_indent=indent + "  ")
