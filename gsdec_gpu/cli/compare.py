import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from gsdec_gpu.channels.axes import axis_of
from gsdec_gpu.cli import values
from gsdec_gpu.cli.channel_flags import channel_flags, take_channels, take_cluster
from gsdec_gpu.cli.code_flags import code_flags
from gsdec_gpu.cli.command import Subcommand
from gsdec_gpu.cli.decoder_flags import build_decoders, decoder_flags
from gsdec_gpu.codes.code import Code
from gsdec_gpu.results.paired import Comparison
from gsdec_gpu.simulation import comparing

_SIGNIFICANCE = 0.05
# These are the table's columns after the decoder's name, with their widths.
_HEADINGS = {
    "frames": 10,
    "errors": 7,
    "BLER": 10,
    "lost": 5,
    "won": 5,
    "ratio": 9,
    "95% interval": 17,
    "p": 8,
    "errs": 7,
}
_HEADINGS |= {"batch µs": 9, "slowest": 8, "median": 8, "99%": 8, "worst": 8}
_NOTES = """
lost and won count the frames on which only this decoder, or only the first, failed. ratio is this decoder's BLER
over the first's, and p is McNemar's. The times are in µs a frame, each the best of several turns: in a batch (with
its slowest turn), and then the median, the 99th percentile and the worst of frames decoded one at a time."""
_TIME_COLUMNS = ("batch_us", "batch_slowest_us", "median_us", "p99_us", "worst_us")


@click.command(cls=Subcommand)
@code_flags("3,8")
@channel_flags
@click.option(
    "--discordant",
    type=values.count,
    metavar="D",
    help="Stop after D frames on which exactly one of the two decoders fails.  [default: 100 without --frames]",
)
@click.option("--frames", type=values.count, metavar="F", help="Stop after F frames.  [default: 1e7]")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A results file (CSV) to append to. The same command resumes it.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each row.")
@decoder_flags
def compare(code: Code, as_json: bool, **flags: Any) -> None:
    """Compare decoders on the same frames.

    Give --decoder twice or more. Each decoder is compared with the first.
    """
    channels, cluster = take_channels(flags), take_cluster(flags)
    run = {name: flags.pop(name) for name in ("frames", "seed", "discordant", "out")}
    if len(flags["decoder"]) < 2:
        raise click.UsageError("give --decoder twice or more, as in --decoder gs --decoder ensemble")
    decoders = build_decoders(code, **flags)
    table = _Table([comparing.name_of(decoder.plan) for decoder in decoders])
    comparing.compare(
        decoders, channels, **run, cluster=cluster, progress=True, on_row=_print_json if as_json else table
    )
    if not as_json:
        click.echo(_NOTES)


def _print_json(row: Comparison) -> None:
    # JSON has no inf or nan.
    undefined = {name: None for name in ("ratio", "ratio_high") if not math.isfinite(getattr(row, name))}
    click.echo(json.dumps(asdict(row) | undefined))


class _Table:
    """Prints all the comparisons of the decoders in `names` as one table, with a line for each at each point."""

    def __init__(self, names: list[str]) -> None:
        self._width, self._pairs = max(map(len, ["decoder", *names])), len(names) - 1
        self._rows: list[Comparison] = []

    def __call__(self, row: Comparison) -> None:
        self._rows.append(row)
        if len(self._rows) == 1:
            axis = axis_of(row.axis, row.channel_settings)
            click.echo(f"{row.code}, {axis.channel_title}. Each decoder is compared with {row.first}.")
            self._print(axis.heading, "decoder", _HEADINGS)
        if len(self._rows) % self._pairs:
            return
        rows = self._rows[-self._pairs :]
        longest = max(rows, key=lambda row: row.frames)
        self._print_side(longest, "first", [""] * 6)
        for row in rows:
            ratio = "undefined" if math.isnan(row.ratio) else f"{row.ratio:.3g}"
            verdict = "unclear" if row.p_value >= _SIGNIFICANCE else "less" if row.ratio < 1 else "more"
            interval, p = f"{row.ratio_low:.3g} .. {row.ratio_high:.3g}", f"{row.p_value:.2g}"
            self._print_side(row, "second", [row.only_second, row.only_first, ratio, interval, p, verdict])

    def _print_side(self, row: Comparison, side: str, paired: list[object]) -> None:
        fields = asdict(row)
        errors, times = fields[f"{side}_errors"], (f"{fields[f'{side}_{name}']:.4g}" for name in _TIME_COLUMNS)
        self._print(f"{row.x:g}", fields[side], [row.frames, errors, f"{errors / row.frames:.3e}", *paired, *times])

    def _print(self, x: str, decoder: str, cells: Iterable[object]) -> None:
        aligned = (str(cell).rjust(width) for cell, width in zip(cells, _HEADINGS.values(), strict=True))
        click.echo(f"{x:>8}  {decoder:<{self._width}} {' '.join(aligned)}")
