"""Points on standard output: a table, or one JSON object a line."""

import json
from dataclasses import asdict

import click

from gsdec_gpu.channels.axes import AXES
from gsdec_gpu.results.point import Point

_ROW = "{:>9} {:>14} {:>9} {:>11} {:>22} {:>10} {:>9} {:>8} {:>9} {:>10}"
_HEADINGS = ("frames", "errors", "BLER", "95% interval", "bit errors", "ML errors", "ML ties", "mean iter", "frames/s")


class Printer:
    def __init__(self, as_json: bool, with_titles: bool) -> None:
        self._as_json, self._with_titles = as_json, with_titles
        self._curve: tuple[str, str] | None = None

    def __call__(self, point: Point) -> None:
        if self._as_json:
            click.echo(json.dumps(asdict(point)))
            return
        title = f"RM({point.r},{point.m}), {point.channel.upper()}, {point.label}"
        if self._curve != (title, point.axis):
            if self._with_titles:
                click.echo(("\n" if self._curve else "") + title)
            click.echo(_ROW.format(AXES[point.axis].heading, *_HEADINGS))
            self._curve = (title, point.axis)
        click.echo(
            _ROW.format(
                f"{point.x:g}",
                point.frames,
                point.errors,
                f"{point.bler:.3e}" if point.bler else f"< {point.ci_high:.2e}",
                f"{point.ci_low:.2e} .. {point.ci_high:.2e}" if point.bler else "upper bound only",
                point.bit_errors,
                point.ml_errors,
                point.ml_ties,
                f"{point.mean_iterations:.2f}",
                f"{point.frames / point.seconds:.0f}" if point.seconds else "",
            )
        )
