"""The flags that say which frames are sent, and where they are decoded, shared by `simulate` and `compare`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.channels.awgn import Awgn
from gsdec_gpu.channels.bec import Bec
from gsdec_gpu.channels.bsc import Bsc
from gsdec_gpu.channels.custom import CustomChannel
from gsdec_gpu.channels.qam import ORDERS, Qam
from gsdec_gpu.channels.rayleigh import Rayleigh
from gsdec_gpu.channels.setting import Channel
from gsdec_gpu.cli import values
from gsdec_gpu.cli.code_flags import Command, stacked
from gsdec_gpu.cli.user_function import import_function, name_of, split_settings
from gsdec_gpu.runs.cluster import OnCluster
from gsdec_gpu.simulation.crossing import CHANNELS

_DEFAULT_SWEEP = "0:2:0.4"
POINT_FLAGS = ("ebn0", "esn0", "crossover", "erasure")
_MODULATIONS = {"bpsk": 2, "qpsk": 4, **{f"qam{order}": order for order in ORDERS}}
_SIGNAL_FLAGS = ("modulation", "no_interleave", "fading", "fading_block", "llr_bits", "llr_step")


def channel_flags(command: Command) -> Command:
    return stacked(
        values.points_flag("--ebn0", "DB", f"Eb/N0 values.  [default: {_DEFAULT_SWEEP}]"),
        values.points_flag("--esn0", "DB", "Es/N0 values."),
        values.points_flag("--crossover", "P", "Crossover probabilities of the BSC."),
        values.points_flag("--erasure", "P", "Erasure probabilities of the BEC."),
        click.option(
            "--modulation",
            type=click.Choice(list(_MODULATIONS), False),
            metavar="NAME",
            help="bpsk, qam4, qam16, qam64 or qam256.  [default: bpsk]",
        ),
        click.option("--no-interleave", is_flag=True, help="Map the bits to QAM symbols in their own order."),
        click.option("--fading", type=click.Choice(["rayleigh"], False), help="Add fading to --ebn0 or --esn0."),
        click.option("--fading-block", type=values.count, metavar="S", help="Let S symbols share one Rayleigh gain."),
        click.option("--llr-bits", type=values.count, metavar="B", help="Quantise the LLRs uniformly to B bits."),
        click.option("--llr-step", type=values.rate, metavar="STEP", help="The quantiser's step."),
        click.option(
            "--channel",
            metavar="NAME",
            help="Your own channel, as MODULE:FUNCTION[,normals=N,name=TEXT,version=V,axis=TEXT]. With --target-bler, "
            "also awgn, rayleigh, bsc or bec.",
        ),
        values.points_flag("--x", "X", "The parameter's values for your own channel."),
        click.option(
            "--seed",
            type=values.count,
            metavar="S",
            default=0,
            help="The seed. Different seeds share no frames.  [default: 0]",
        ),
        click.option("--cluster", metavar="ADDRESS", help="Run on the workers of this Dask scheduler."),
    )(command)


def take_channels(flags: dict[str, Any], is_search: bool = False) -> list[Channel]:
    """Remove the channel flags from `flags`, and return the channels that they describe.

    In a search for a target BLER, the one channel that is returned is where the search begins.
    """
    ebn0, esn0, crossover, erasure = points = [flags.pop(name) for name in POINT_FLAGS]
    named, xs, signal = flags.pop("channel"), flags.pop("x"), {name: flags.pop(name) for name in _SIGNAL_FLAGS}
    is_own = named is not None and ":" in named
    if sum(map(bool, [*points, xs])) > 1:
        raise click.UsageError("give only one of --ebn0, --esn0, --crossover, --erasure and --x")
    if (xs and not is_own) or (is_own and (len(xs) > 1 if is_search else not xs)):
        raise click.UsageError(
            "--channel MODULE:FUNCTION and --x go together. With --target-bler, --x is one value to begin the search at"
        )
    if named is not None and not is_own:
        if (named := named.lower()) not in CHANNELS:
            raise click.UsageError(f"--channel {named!r} is not one of {', '.join(CHANNELS)}, or MODULE:FUNCTION")
        if not is_search:
            raise click.UsageError(
                f"--channel {named} goes with --target-bler. Without it, --ebn0, --crossover and so on choose the "
                f"channel"
            )
    given = [name for name, value in signal.items() if value is not None and value is not False]
    if given and (crossover or erasure or is_own or named in ("bsc", "bec")):
        raise click.UsageError(f"--{given[0].replace('_', '-')} goes with --ebn0 or --esn0")
    if is_own:
        return _own_channels(named, xs or [1.0])
    if named in ("bsc", "bec"):
        return [CHANNELS[named]]
    noisy = _noisy_channel(**signal | ({"fading": named} if named == "rayleigh" else {}))
    channels: list[Channel] = [*map(Bsc, crossover), *map(Bec, erasure), *(noisy(esn0_db=x) for x in esn0)]
    return channels or [noisy(ebn0_db=x) for x in ebn0 or values.points(_DEFAULT_SWEEP)]


def _noisy_channel(
    modulation: str | None, no_interleave: bool, fading: str | None, fading_block: int | None, **quantiser: Any
) -> Callable[..., Channel]:
    """Return the function from an SNR to the channel that the flags describe. A length of block implies fading."""
    order, block = _MODULATIONS[modulation or "bpsk"], 1 if fading_block is None else fading_block
    fading = "rayleigh" if fading or fading_block is not None else None
    if order > 2:
        return partial(Qam, order, fading=fading, block=block, interleave=not no_interleave, **quantiser)
    if no_interleave:
        raise click.UsageError("--no-interleave goes with a QAM --modulation: BPSK is never interleaved")
    return partial(Rayleigh, block=block, **quantiser) if fading else partial(Awgn, **quantiser)


def _own_channels(text: str, xs: list[float]) -> list[Channel]:
    target, settings = split_settings(text)
    if unknown := settings.keys() - {"normals", "name", "version", "axis"}:
        raise click.UsageError(f"--channel has no setting {min(unknown)}. It takes axis, name, normals and version")
    options: dict[str, Any] = {"name": name_of(target), **settings}
    options |= {name: values.count(settings[name]) for name in ("normals", "version") if name in settings}
    function = import_function(target, "--channel")
    return [CustomChannel(function, x, **options) for x in xs]


def take_cluster(flags: dict[str, Any]) -> Any:
    """Remove `--cluster` from `flags`, and return the cluster to run on, if any.

    The back end that the flags name is then for the workers. This machine only hands out the work, so `flags` gets the
    reference back end.
    """
    cluster = flags.pop("cluster")
    if cluster is None or all(choice.is_users_own for choice in flags["decoder"]):
        return cluster
    placement = Placement.checked(flags["backend"] or "auto", flags["threads"], flags["device"])
    flags |= {"backend": "reference", "device": None}
    return OnCluster(cluster, placement)
