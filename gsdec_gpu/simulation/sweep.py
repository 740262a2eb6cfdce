"""`simulate`, which measures a decoder's error rates on each of several channels."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gsdec_gpu._checks import whole_number
from gsdec_gpu._files import PathLike
from gsdec_gpu.channels.axes import STRATA
from gsdec_gpu.channels.setting import Axis, Channel, Setting, settings_of
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.estimators.protocol import Limits, ReportPoints
from gsdec_gpu.estimators.registry import COUNTING, estimator_of, rare_estimator
from gsdec_gpu.results.file import ResultsFile
from gsdec_gpu.results.point import Point
from gsdec_gpu.runs.cluster import on_cluster
from gsdec_gpu.runs.run import Run
from gsdec_gpu.simulation.merge import points_of

DEFAULT_ERRORS, DEFAULT_FRAMES, DEFAULT_RARE_FRAMES = 100, 10**7, 10**8
MAX_FRAMES = 1 << 62


class Interrupted(KeyboardInterrupt):
    """The exception that Ctrl-C raises during `simulate`. Its attribute `points` holds the points measured so far."""

    def __init__(self, points: list[Point]) -> None:
        super().__init__()
        self.points = points


def simulate(
    decoder: Decoder,
    channels: Channel | Iterable[Channel],
    errors: int | None = None,
    frames: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    *,
    rare: bool = False,
    strata: bool = False,
    cluster: Any = None,
    cluster_backend: str | None = None,
    failures: PathLike | None = None,
    progress: bool = False,
    on_start: Callable[[], None] | None = None,
    on_point: Callable[[Point], None] | None = None,
) -> list[Point]:
    """Send random codewords over each channel, decode them, and count the errors.

    The counts depend only on the seed and the limits, and not on the back end, the threads or the other channels.

    Args:
        decoder: The decoder, which also gives the code and the CRC.
        channels: One channel, or several.
        errors: End each point at the frame that brings this many errors. The default is 100 if neither limit is given.
            Once a point ends with no errors, the cleaner channels after it are left out.
        frames: End each point at this many frames. The default is 10^7. Both limits count what `out` already holds.
        seed: The seed, from 0 to 2^64 - 1. Different seeds share no frames.
        out: A results file to resume from and to append to.
        rare: Whether to estimate low error rates from far fewer frames, by splitting on AWGN, by strata on the BSC
            and BEC, and by bridging on all other channels. `errors` then asks for the precision that a count of so many
            errors has. `frames` limits the decodes of the whole curve, and its default is 10^8.
        strata: Like `rare`, but only for the BSC and the BEC, and with a default of 10^7 frames.
        cluster: A Dask client, or the address of a Dask scheduler, to run on.
        cluster_backend: The back end for the cluster's workers, if it is not the decoder's. This machine need not have
            it.
        failures: A .npy file in which to save the LLRs of the first 1000 failed frames.
        progress: Whether to show a progress bar on standard error.
        on_start: A function that is called once the arguments and the files have been accepted.
        on_point: A function that is called with each point as it ends.

    Returns:
        A `Point` for each channel.

    Raises:
        Interrupted: On Ctrl-C. This `KeyboardInterrupt` has the points so far as its attribute `points`.

    Examples:
        >>> points = simulate(EnsembleDecoder(ReedMuller(2, 5)), [Awgn(1), Bsc(0.1)], errors=50)
        >>> [(point.channel, point.errors) for point in points]
        [('awgn', 50), ('bsc', 50)]
    """
    settings = settings_of(channels)
    if strata and any(setting.axis not in STRATA for setting in settings):
        raise InputError("strata work only on the BSC and the BEC: give crossover or erasure probabilities")
    for axis, on_axis in _by_axis(settings if rare else []).items():
        rare_estimator(axis).check(checked_decoder(decoder).plan, on_axis, failures is not None)
    limits = checked_limits(errors, frames, rare)
    points: list[Point] = []
    try:
        is_small = (rare or strata) and not all(rare_estimator(setting.axis).fills_a_gpu for setting in settings)
        with open_run(decoder, seed, out, failures, on_cluster(cluster, cluster_backend), settings, is_small) as run:
            if on_start:
                on_start()
            for point in (_run_curves if rare or strata else COUNTING.run)(run, settings, limits, progress):
                points.append(point)
                if on_point:
                    on_point(point)
    except KeyboardInterrupt:
        raise Interrupted(points) from None
    return points


def open_run(
    decoder: Decoder,
    seed: int,
    out: PathLike | ResultsFile | None,
    failures: PathLike | None,
    cluster: Any,
    wanted: list[Setting],
    has_small_batches: bool = False,
) -> Run:
    seed = whole_number("seed", seed, 0, (1 << 64) - 1)
    factory = checked_decoder(decoder).backend_factory()
    return Run(factory.for_small_batches() if has_small_batches else factory, seed, out, failures, cluster, wanted)


def checked_decoder(decoder: object) -> Decoder:
    if not isinstance(decoder, Decoder):
        raise InputTypeError(f"decoder must be one of this package's decoders, or a CustomDecoder, not {decoder!r}")
    return decoder


def checked_limits(errors: int | None, frames: int | None, rare: bool = False) -> Limits:
    default = DEFAULT_RARE_FRAMES if rare else DEFAULT_FRAMES
    frame_limit = default if frames is None else whole_number("frames", frames, 1, MAX_FRAMES)
    if errors is None:
        return Limits(DEFAULT_ERRORS if frames is None else math.inf, frame_limit)
    return Limits(whole_number("errors", errors, 1, MAX_FRAMES), frame_limit)


def _run_curves(run: Run, settings: list[Setting], limits: Limits, progress: bool) -> Iterator[Point]:
    """Estimate the curve on each axis in turn, and then yield the points in the order of `settings`."""
    found: dict[tuple[Axis, float], Point] = {}
    try:
        for axis, on_axis in _by_axis(settings).items():
            for point in rare_estimator(axis).run(run, on_axis, limits, progress):
                found[axis, point.x] = point
            found |= _values_of_report(run, axis, [point for (its, _), point in found.items() if its == axis])
    finally:
        yield from filter(None, (found.get((setting.axis, setting.x)) for setting in settings))


def _values_of_report(run: Run, axis: Axis, points: list[Point]) -> dict[tuple[Axis, float], Point]:
    """Return the value that a report gives for each of these points that the run's records also hold as a count."""
    estimator = rare_estimator(axis)
    records = [
        record
        for record in run.records
        if record.experiment.of_decoder == run.experiment
        and record.setting.axis in (axis, STRATA.get(axis))
        and estimator_of(record) in (COUNTING, estimator)
    ]
    counted = {point.x for point in points} & {r.setting.x for r in records if estimator_of(r) is COUNTING}
    reported = points_of(records, ReportPoints({}, {axis: sorted(counted)})) if counted else []
    return {(axis, point.x): point for point in reported if point.x in counted}


def _by_axis(settings: list[Setting]) -> dict[Axis, list[Setting]]:
    groups = defaultdict(list)
    for setting in settings:
        groups[setting.axis].append(setting)
    return groups
