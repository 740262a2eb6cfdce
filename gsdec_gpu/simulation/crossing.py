"""`find_crossing`, which finds the channel on which a decoder reaches a given block error rate."""

from collections.abc import Callable
from typing import Any

from gsdec_gpu._checks import one_of, real_number
from gsdec_gpu._files import PathLike
from gsdec_gpu._progress import progress_bar
from gsdec_gpu.channels.awgn import Awgn
from gsdec_gpu.channels.bec import Bec
from gsdec_gpu.channels.bsc import Bsc
from gsdec_gpu.channels.rayleigh import Rayleigh
from gsdec_gpu.channels.setting import Channel, setting_of
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.errors import InputError
from gsdec_gpu.estimators.registry import rare_estimator
from gsdec_gpu.results.point import Point
from gsdec_gpu.runs.cluster import on_cluster
from gsdec_gpu.simulation.sweep import checked_limits, open_run

CHANNELS: dict[str, Channel] = {"awgn": Awgn(0), "rayleigh": Rayleigh(0), "bsc": Bsc(0), "bec": Bec(0)}
LOWEST_BLER, HIGHEST_BLER = 1e-30, 0.2


def find_crossing(
    decoder: Decoder,
    bler: float,
    channel: str | Channel = "awgn",
    errors: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    *,
    cluster: Any = None,
    cluster_backend: str | None = None,
    progress: bool = False,
    on_start: Callable[[], None] | None = None,
) -> Point:
    """Find the Eb/N0, or the channel probability, at which a decoder has a given block error rate.

    The arguments that are not listed here are described under `simulate`, and act as they do with `rare=True`.

    Args:
        bler: The target block error rate, from 1e-30 to 0.2.
        channel: "awgn", "rayleigh", "bsc" or "bec", or any channel, such as `Qam(16, 6.0)`. The search varies that
            channel's SNR, probability or x.

    Returns:
        The `Point` whose `x` is the SNR in dB, the probability or the x that gives `bler`. Its `x_low` and `x_high` are
        the 95% interval of `x`.

    Examples:
        >>> round(find_crossing(RecursiveDecoder(ReedMuller(0, 3)), 1e-6, "bsc").x, 3)
        0.013
    """
    bler = real_number("the target BLER", bler, LOWEST_BLER, HIGHEST_BLER)
    near = setting_of(channel if isinstance(channel, Channel) else CHANNELS[one_of("channel", channel, CHANNELS)])
    estimator, limits = rare_estimator(near.axis), checked_limits(errors, frames, rare=True)
    with open_run(
        decoder, seed, out, None, on_cluster(cluster, cluster_backend), [near], not estimator.fills_a_gpu
    ) as run:
        if on_start:
            on_start()
        estimator.announce(run, near.axis)
        with progress_bar(f"BLER {bler:g}", None, 0, progress, lambda: run.decoded_frames) as show:
            point = estimator.find_crossing(run, near, bler, limits, show)
    if point is None:
        raise InputError(
            f"no BLER of {bler:g} was found in {limits.frames} frames: allow more frames, if the decoder can reach it"
        )
    return point
