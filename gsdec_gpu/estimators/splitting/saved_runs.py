"""The saved runs of one curve, and the statistics on them that all versions of the estimator share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.channels.awgn import EBN0
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.results.intervals import exact_interval, skewed_interval
from gsdec_gpu.results.point import REPORTED_POINTS, Point, estimated_point_of, evenly_spaced
from gsdec_gpu.results.records import Experiment, Record, sum_of
from gsdec_gpu.results.smc_run import STEP_DB, Level, SmcRun

FEWEST_RUNS = 12
FLOOR_SEEN = "plain frames at a higher SNR fail more often than this"
MISSED_ML_ERRORS = "splitting alone found fewer errors than the minimum-weight ML errors that were drawn directly"
Values = NDArray[np.float64]


class SavedRun(NamedTuple):
    """A row of a results file that holds a run. `first` and `last` are the run's lowest and highest SNR in dB."""

    record: Record
    smc_run: SmcRun

    @property
    def first(self) -> float:
        return self.record.setting.x

    @property
    def last(self) -> float:
        snrs = self.smc_run.snrs
        return snrs[-1] if snrs else self.first + (len(self.smc_run.levels) - 1) * STEP_DB


class SavedCurve(ABC):
    """The saved runs of one experiment on one axis. A run that was repeated, larger or to a higher SNR, counts once."""

    def __init__(self, experiment: Experiment, axis: Axis, records: Iterable[Record]) -> None:
        self._experiment, self._axis = experiment, axis
        ours = (record for record in records if (record.experiment, record.setting.axis) == (experiment, axis))
        runs = (SavedRun(record, record.smc_run) for record in ours if record.smc_run)
        self._runs = sorted(
            runs, key=lambda run: (run.smc_run.particles, run.smc_run.draws, run.last, -run.first, run.smc_run.snrs)
        )

    def __bool__(self) -> bool:
        return bool(self._runs)

    @property
    def reach(self) -> tuple[float, float]:
        """The lowest and the highest SNR of any run, in dB."""
        return min(run.first for run in self._runs), max(run.last for run in self._runs)

    @abstractmethod
    def estimate(self, x: float) -> Point | None:
        """Return the point at `x` dB, or None if no run covers that SNR."""

    def report(self, wanted: Sequence[Setting]) -> list[Point]:
        """Return the points at the `wanted` SNRs, or by default at the simulated SNRs and round ones between."""
        points = []
        for setting in wanted or [Setting(self._axis, x) for x in self._default_snrs()]:
            rate_db = 10 * math.log10(self._experiment.payload_bits / self._experiment.length)
            shift = 0 if setting.axis == self._axis else rate_db if setting.axis == EBN0 else -rate_db
            if point := self.estimate(setting.x + shift):
                points.append(replace(point, axis=setting.axis.name, x=setting.x))
        return points

    def _default_snrs(self) -> list[float]:
        first, last = self.reach
        asked, step = evenly_spaced(sorted({x for run in self._runs for x in run.smc_run.asked})) or [last], STEP_DB
        while True:
            snrs = {*asked, *(i * step for i in range(math.ceil(first / step), math.floor(last / step) + 1))}
            if len(snrs) <= REPORTED_POINTS + 2:
                return sorted(snrs)
            step *= 2

    def _point(
        self, x: float, runs: list[SavedRun], blers: Values, ml_errors: Values, bits: Values, least_error: float
    ) -> Point:
        """Return the point whose BLER is the mean of the runs' estimates, with its 95% interval.

        `least_error` is a relative standard error that the spread of the runs does not show. If the plain frames that
        the runs decoded at their highest SNR reveal an error floor, the interval is widened to include the floor.
        """
        bers = bits / self._experiment.payload_bits
        (low, high), (ber_low, ber_high) = (skewed_interval(values, least_error) for values in (blers, bers))
        high = min(high, self._ceiling([run.smc_run.levels[0] for run in runs], blers) or 1.0, 1.0)
        guard_low, guard_high = exact_interval(
            *(sum(getattr(r.smc_run, name) for r in runs) for name in ("guard_errors", "guard_frames"))
        )
        if has_floor := guard_low > 2 * high:
            high = ber_high = guard_high
        return replace(
            estimated_point_of(self._experiment, Setting(self._axis, x), sum_of(run.record for run in runs)),
            bler=min(float(blers.mean()), 1.0),
            ci_low=min(low, 1.0),
            ci_high=float(high),
            ml_bound=float(ml_errors.mean()),
            method="splitting",
            ber=float(bers.mean()),
            ber_low=ber_low,
            ber_high=float(min(ber_high, high)),
            doubts=(FLOOR_SEEN,) * bool(has_floor),
        )

    @abstractmethod
    def _ceiling(self, first_levels: list[Level], blers: Values) -> float:
        """Return an upper bound on the BLER from the runs' lowest SNR, or 0 for no bound.

        The bound assumes that the error rate does not rise with the SNR.
        """


def without_repeats(runs: Iterable[SavedRun]) -> list[SavedRun]:
    """Keep one run for each pair of seed and run number, namely the last one given."""
    best = {(run.record.seed, run.record.first_frame): run for run in runs}
    return [best[key] for key in sorted(best)]


def interpolation_fraction(x: float, below: float, gap: float) -> float:
    """Return how far `x` lies from `below` towards `below + gap` (all in dB), as a fraction of the linear SNR.

    The logarithm of an error rate is nearly linear in the linear SNR.
    """
    return math.expm1((x - below) * math.log(10) / 10) / math.expm1(gap * math.log(10) / 10)


def interpolate_runs(lower: Values, upper: Values, fraction: float) -> Values:
    """Interpolate each run's estimate between two SNRs, so that the logarithm of the runs' mean is linear."""
    if not lower.any() or not upper.any():
        return (1 - fraction) * lower + fraction * upper
    mean = lower.mean() ** (1 - fraction) * upper.mean() ** fraction
    return np.asarray(mean * ((1 - fraction) * lower / lower.mean() + fraction * upper / upper.mean()))


def doubts_of(paths: list[tuple[Level, ...]], blers: Values, recent: int) -> Iterator[str]:
    """Yield the reasons to doubt a point.

    `paths` holds each run's levels up to the point, and `blers` holds each run's estimate there. The acceptance rate of
    moves is judged on the last `recent` levels.
    """
    if len(paths) < FEWEST_RUNS * 2 // 3:
        yield f"only {len(paths)} run{'s' * (len(paths) > 1)}, too few to trust the interval"
    if np.mean([min(level.ess_share for level in path) < 0.05 for path in paths]) > 0.25:
        yield "the weights collapsed"
    if np.mean([np.mean([level.accepted for level in path[-recent:]]) for path in paths]) < 0.02:
        yield "almost no moves were accepted"
    if blers.any() and (blers / blers.mean()).std() > 1.4:
        yield "the runs disagree"


def falls_short(split: Values, direct: Values) -> bool:
    """Return whether the runs' estimates by splitting are clearly below their estimates by direct sampling."""
    return 1.25 * skewed_interval(split, 0.01)[1] < skewed_interval(direct, 0.01)[0]
