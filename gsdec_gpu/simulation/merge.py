"""`read_results`, which merges results files into points."""

import os
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gsdec_gpu._checks import one_of, real_number, warn
from gsdec_gpu._files import PathLike, while_reading
from gsdec_gpu.channels.awgn import EBN0, ESN0
from gsdec_gpu.channels.bec import ERASURE
from gsdec_gpu.channels.bsc import CROSSOVER
from gsdec_gpu.channels.transmission import MAX_DECIBELS
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.estimators.protocol import Estimator, ReportPoints
from gsdec_gpu.estimators.registry import ESTIMATORS, METHODS, estimator_of
from gsdec_gpu.results.conflicts import check_channels, check_fingerprints, check_runs
from gsdec_gpu.results.format import read_contents
from gsdec_gpu.results.one_value import curve_of, one_value_each
from gsdec_gpu.results.point import Point, axis_of_point
from gsdec_gpu.results.records import Experiment, Record
from gsdec_gpu.results.rounding import unrounded


def read_results(
    *paths: PathLike,
    crossovers: ArrayLike = (),
    decibels: ArrayLike = (),
    ebn0_db: ArrayLike = (),
    esn0_db: ArrayLike = (),
    method: str | None = None,
) -> list[Point]:
    """Merge results files into one point for each code, decoder and channel.

    Counts of different seeds are added, and no frame or run counts twice. Where a point has been both counted and
    estimated, the more precise value is returned. An estimated curve gives about a dozen points, unless the arguments
    name others.

    Args:
        *paths: The results files.
        crossovers: The probabilities at which to evaluate estimated curves on the BSC and the BEC.
        decibels: The SNRs at which to evaluate estimated curves, as Eb/N0 or Es/N0 according to how each was run.
        ebn0_db: The values of Eb/N0 at which to evaluate estimated curves, however they were run.
        esn0_db: The values of Es/N0 at which to evaluate them.
        method: "plain", "splitting", "strata" or "bridging", to return all the values of that method and no others.

    Returns:
        A `Point` for each code, decoder and channel.

    Examples:
        >>> for seed in (0, 1):
        ...     _ = simulate(RecursiveDecoder(ReedMuller(1, 4)), Awgn(2), frames=500, seed=seed, out="run.csv")
        >>> read_results("run.csv")[0].frames
        1000
    """
    on_own_axis = {CROSSOVER: crossovers, ERASURE: crossovers, EBN0: decibels, ESN0: decibels}
    converted = {EBN0: _numbers("ebn0_db", ebn0_db), ESN0: _numbers("esn0_db", esn0_db)}
    own = {axis: _numbers("decibels" if axis.is_decibels else "crossovers", xs) for axis, xs in on_own_axis.items()}
    return merged_points(paths, ReportPoints({axis: xs for axis, xs in converted.items() if xs}, own), method)


def _numbers(name: str, values: ArrayLike) -> list[float]:
    low, high = (0, 1) if name == "crossovers" else (-MAX_DECIBELS, MAX_DECIBELS)
    return [real_number(f"each of {name}", value, low, high) for value in np.ravel(np.array(values, object))]


def merged_points(paths: Iterable[PathLike], report_points: ReportPoints, method: str | None = None) -> list[Point]:
    """Return the points in these files, and warn of any wanted x that no estimated curve reaches."""
    wanted = METHODS if method is None else [one_of("method", method, METHODS)]
    everything = unrounded(_read_records(paths))
    records = [record for record in everything if estimator_of(record).name in wanted]
    if everything and not records:
        warn(f"The files hold no results by the method {method}")
    points = points_of(records, report_points)
    _check_answered(points, report_points, records)
    return points


def points_of(records: Iterable[Record], report_points: ReportPoints) -> list[Point]:
    """Return the points that the records give, with one value for each curve at each x."""
    experiments: dict[Experiment, dict[Estimator, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        experiments[record.experiment][estimator_of(record)].append(record)
    points: list[Point] = []
    asked: set[object] = set()
    for experiment, by_estimator in experiments.items():
        for estimator in sorted(by_estimator, key=ESTIMATORS.index):
            found = list(estimator.report(experiment, by_estimator[estimator], report_points))
            xs = {x for record in by_estimator[estimator] for x in record.asked_points}
            asked |= {(curve_of(point), point.x) for point in found if point.x in xs}
            points += found
    return one_value_each(points, lambda point: (curve_of(point), point.x) in asked)


def _check_answered(points: list[Point], asked: ReportPoints, records: list[Record]) -> None:
    wanted, on_own_axis = asked
    estimated = {point.channel for point in points if point.method == "strata"}
    for axis, other in ((CROSSOVER, ERASURE), (ERASURE, CROSSOVER)):
        if axis in wanted and estimated == {other.channel}:
            raise InputError(
                f"the estimated curves are of the {other.channel.upper()}, which has no {axis.name} probability: "
                f"give --{other.name}"
            )
    found = {(point.axis, point.x) for point in points}
    missed = {
        x for axis, xs in wanted.items() for x in xs if not any(n.endswith(axis.name) and at == x for n, at in found)
    }
    missed |= {x for xs in on_own_axis.values() for x in xs} - {x for _, x in found}
    if missed and records:
        warn(f"No estimated curve reaches {', '.join(f'{x:g}' for x in sorted(missed))}. {_reach_of(records)}")


def _reach_of(records: list[Record]) -> str:
    """Return a sentence that says where the records' estimated curves lie."""
    estimated = points_of((r for r in records if estimator_of(r).name != "plain"), ReportPoints({}, {}))
    spans = []
    for axis in dict.fromkeys(map(axis_of_point, estimated)):
        xs = [point.x for point in estimated if axis_of_point(point) == axis]
        spans.append(f"from {axis.label.format(min(xs))} to {axis.label.format(max(xs))} ({axis.channel_title})")
    return (
        f"They run {', and '.join(spans)}"
        if spans
        else "The files hold counted points alone: `--rare` estimates curves"
    )


def _read_records(paths: Iterable[PathLike]) -> list[Record]:
    files = []
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputTypeError(f"each argument must be the name of a results file, not {path!r}")
        with open(path, "rb") as file, while_reading(path):
            contents = read_contents(file, str(path))
        if contents.remark:
            warn(f"{path} {contents.remark}")
        files.append(contents.records)
    records = [record for file in files for record in file]
    check_fingerprints(records)
    check_channels(records)
    check_runs(files)
    return [record for record in records if not record.paired]
