"""`simulate`: a decoder's block error rate at each of some channels."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gsdec_gpu._checks import whole_number
from gsdec_gpu._files import PathLike
from gsdec_gpu._progress import progress_bar
from gsdec_gpu.channels.awgn import Awgn
from gsdec_gpu.channels.bsc import CROSSOVER, Bsc
from gsdec_gpu.channels.setting import Setting, setting_of
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.results.point import Point, point_of
from gsdec_gpu.simulation.run import Run
from gsdec_gpu.simulation.strata import sample_strata, strata_of

DEFAULT_ERRORS, DEFAULT_FRAMES = 100, 10**7
MAX_FRAMES = 1 << 62


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `simulate`. `points` holds what had been counted."""

    def __init__(self, points: list[Point]) -> None:
        super().__init__()
        self.points = points


def simulate(
    decoder: Decoder,
    channels: Awgn | Bsc | Iterable[Awgn | Bsc],
    errors: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    *,
    strata: bool = False,
    cluster: Any = None,
    failures: PathLike | None = None,
    progress: bool = False,
    on_start: Callable[[], None] | None = None,
    on_point: Callable[[Point], None] | None = None,
) -> list[Point]:
    """Send random codewords over each channel, decode them and count the errors.

    The counts depend on the seed and the limits alone, and not on the back end, the threads or the other points.

    Args:
        errors: end a point at the frame of this many errors; 100 if neither limit is given. Once a point ends with
            none, the cleaner channels after it are left out.
        frames: end a point at this many frames; 10^7 if not given. Both limits count what `out` already holds.
        seed: from 0 to 2^64 - 1. Different seeds share no frames.
        out: a results file to resume from and append to.
        strata: estimate BSC points from the failure rate at each error weight. `frames` then limits the whole run.
        cluster: a Dask client, or a scheduler's address, to run on.
        failures: a .npy file for the LLRs of the first 1000 failed frames.
        progress: show a bar on standard error.
        on_start: called once the arguments and the files have been accepted.
        on_point: called with each point as it ends.

    Returns:
        A point for each channel, with the fields of `gsdec simulate --json` as attributes.

    Raises:
        KeyboardInterrupt: on Ctrl-C, with the points so far as its `points` attribute.
    """
    if not isinstance(decoder, Decoder):
        raise TypeError(f"decoder must be one of this package's decoders, not {decoder!r}")
    settings = [setting_of(channel) for channel in (channels if isinstance(channels, Iterable) else [channels])]
    if strata and any(setting.axis != CROSSOVER for setting in settings):
        raise ValueError("strata work on the BSC only: give crossover probabilities")
    error_limit, frame_limit = limits(errors, frames)
    seed = whole_number("seed", seed, 0, (1 << 64) - 1)
    points: list[Point] = []
    try:
        with Run(decoder.subject(), seed, out, failures, cluster) as run:
            if on_start:
                on_start()
            for point in (_by_strata if strata else _plainly)(run, settings, error_limit, frame_limit, progress):
                points.append(point)
                if on_point:
                    on_point(point)
    except KeyboardInterrupt:
        raise Interrupted(points) from None
    return points


def limits(errors: int | None, frames: int | None) -> tuple[float, int]:
    """The errors and the frames at which a point ends."""
    frame_limit = DEFAULT_FRAMES if frames is None else whole_number("frames", frames, 1, MAX_FRAMES)
    if errors is None:
        return DEFAULT_ERRORS if frames is None else math.inf, frame_limit
    return whole_number("errors", errors, 1, MAX_FRAMES), frame_limit


def _plainly(run: Run, settings: list[Setting], errors: float, frames: int, progress: bool) -> Iterator[Point]:
    error_free: list[Setting] = []
    goal = "" if errors == math.inf else f"/{errors}"
    for setting in settings:
        if any(setting.is_cleaner_than(other) for other in error_free):
            continue
        try:
            done = run.total(setting).counts.frames
            with progress_bar(str(setting), None if goal else frames, done, progress) as show:
                run.extend(setting, errors, frames, lambda t: show(t.counts.frames, f"{t.counts.errors}{goal} errors"))
        finally:
            # Also on Ctrl-C or a full disk, which go on to the caller afterwards.
            total = run.total(setting)
            if total.counts.frames:
                yield point_of(run.experiment, setting, total)
        if goal and not total.counts.errors:
            error_free.append(setting)


def _by_strata(run: Run, settings: list[Setting], errors: float, frames: int, progress: bool) -> Iterator[Point]:
    try:
        with progress_bar("strata", frames if errors == math.inf else None, 0, progress) as show:
            sample_strata(run, [setting.x for setting in settings], errors, frames, show)
    finally:
        strata = strata_of(run)
        yield from (strata.estimate(setting.x) for setting in settings)
