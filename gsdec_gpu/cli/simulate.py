import math
from functools import partial
from pathlib import Path
from typing import Any

import click

from gsdec_gpu._version import __version__
from gsdec_gpu.cli import values
from gsdec_gpu.cli.channel_flags import POINT_FLAGS, channel_flags, take_channels, take_cluster
from gsdec_gpu.cli.code_flags import code_flags
from gsdec_gpu.cli.command import Subcommand
from gsdec_gpu.cli.decoder_flags import build_decoders, decoder_flags
from gsdec_gpu.cli.table import Printer, columns_flag
from gsdec_gpu.codes.code import Code
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.results.point import Point
from gsdec_gpu.runs.cluster import OnCluster, cluster_for
from gsdec_gpu.simulation import crossing, sweep

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command(cls=Subcommand)
@code_flags("3,8")
@channel_flags
@click.option(
    "--errors", type=values.count, metavar="E", help="End a point at E errors.  [default: 100 without --frames]"
)
@click.option(
    "--frames", type=values.count, metavar="F", help="End a point at F frames.  [default: 1e7; 1e8 with --rare]"
)
@click.option("--out", type=_FILE, help="A results file (CSV) to append to. The same command resumes it.")
@click.option("--failures", type=_FILE, help="Save the LLRs of failed frames in this .npy, for `gsdec decode`.")
@click.option("--rare", is_flag=True, help="Estimate low error rates from far fewer frames.")
@click.option("--strata", is_flag=True, help="Like --rare, for the BSC and BEC only, with a default of 1e7 frames.")
@click.option("--target-bler", type=values.rate, metavar="B", help="Find the SNR or probability that gives this BLER.")
@columns_flag
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each point.")
@decoder_flags
def simulate(
    code: Code,
    target_bler: float | None,
    as_json: bool,
    columns: list[str] | None,
    **flags: Any,
) -> None:
    """Measure block error rates.

    Points are a value, a list such as 1,1.5,2, or start:stop:step with the stop included. Repeat a points flag to add
    more, and --decoder to run several.
    """
    if target_bler is not None and any(flags[name] for name in POINT_FLAGS):
        raise click.UsageError("give only one of --ebn0, --esn0, --crossover, --erasure and --target-bler")
    if flags["failures"] and len(flags["decoder"]) > 1:
        raise click.UsageError("--failures saves the frames of one decoder, so give --decoder once")
    if target_bler is not None and (flags["failures"] or flags["strata"]):
        raise click.UsageError(
            "--target-bler chooses its own method and saves no frames: leave out --strata and --failures"
        )
    method = {name: flags.pop(name) for name in ("failures", "rare", "strata")}
    is_whole_run = target_bler is not None or method["rare"] or method["strata"]
    channels, cluster = take_channels(flags, is_search=target_bler is not None), take_cluster(flags)
    run = {name: flags.pop(name) for name in ("errors", "frames", "seed", "out")}
    decoders = build_decoders(code, **flags)
    errors, frames = sweep.checked_limits(run["errors"], run["frames"], method["rare"] or target_bler is not None)
    printer, fell_short = Printer(as_json, with_titles=len(decoders) > 1, columns=columns), False

    def print_header(decoder: Decoder) -> None:
        sent, payload = decoder.code, decoder.plan.payload_bits
        limit = f"{frames} frames" if errors == math.inf else f"{errors} errors or {frames} frames"
        _note(f"gsdec-gpu {__version__}: {sent}, n = {sent.n}, {payload} payload bits, rate {payload / sent.n:.4f}")
        shown = repr(decoder)
        if isinstance(cluster, OnCluster) and cluster.placement:
            shown = shown.replace("'reference'", f"{cluster.placement.backend!r} on the cluster")
        _note(shown)
        _note(f"Seed {run['seed']}, {limit} {'in all' if is_whole_run else 'a point'}")

    for decoder in decoders:
        options: dict[str, Any] = run | {
            "cluster": cluster_for(decoder.plan, cluster),
            "progress": True,
            "on_start": partial(print_header, decoder),
        }
        if target_bler is not None:
            printer(crossing.find_crossing(decoder, target_bler, channels[0], **options))
            continue
        points = sweep.simulate(decoder, channels, **options, **method, on_point=printer)
        if len(points) < len(channels):
            _note(f"Left out {len(channels) - len(points)} cleaner point(s) after one that ended with no errors.")
        fell_short = fell_short or any(_fell_short(point, errors, frames) for point in points)
    if run["frames"] is None and fell_short:
        _note(f"The default limit of {frames} frames was reached. Try --errors {errors} --frames {10 * frames}.")


def _fell_short(point: Point, errors: float, frames: int) -> bool:
    """Return whether the limit on frames kept a point from reaching the wanted precision."""
    if point.method in ("plain", "strata"):
        return point.frames >= frames
    # Runs of particles can also end early for other reasons, which they report. When they end at the limit, the point's
    # own runs have used a large share of the frames.
    return point.equivalent_errors < errors and 4 * point.frames >= frames


def _note(text: str) -> None:
    click.echo(text, err=True)
