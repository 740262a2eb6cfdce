"""The curve that independent runs of bridging give: their mean, its interval, and the reasons to doubt it."""

import bisect
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.results.bridge_run import BridgeRun, Rung
from gsdec_gpu.results.intervals import exact_interval, skewed_interval
from gsdec_gpu.results.point import Point, estimated_point_of
from gsdec_gpu.results.records import Experiment, Record, sum_of

METHOD = "bridging"
FEWEST_RUNS = 12
FLOOR_SEEN = "plain frames on a cleaner channel fail more often than this"
STALLED = "some runs could not reach this point"
# The ratio estimate has a small bias, which falls with the number of particles. The intervals allow for a relative
# error of this number divided by the particles, for each step that a run has made.
_BIAS = 0.25


class _Saved(NamedTuple):
    record: Record
    run: BridgeRun

    def passes(self, x: float) -> bool:
        """Return whether the run was meant to pass x, whether or not it got there."""
        return (x - self.run.rungs[0].x) * (x - self.run.asked[-1]) <= 0

    def path_to(self, x: float) -> tuple[Rung, ...] | None:
        """Return the rungs up to x, of which the last is interpolated at x, or None if the run ended before x."""
        rungs = self.run.rungs
        index = bisect.bisect_left([abs(rung.x - rungs[0].x) for rung in rungs], abs(x - rungs[0].x))
        if index == len(rungs):
            return None
        if rungs[index].x == x:
            return rungs[: index + 1]
        before, after = rungs[index - 1 : index + 1]
        bler = before.bler * (after.bler / before.bler) ** ((x - before.x) / (after.x - before.x))
        return (*rungs[:index], after._replace(x=x, bler=bler))


class Curve:
    """The saved runs of one experiment on one axis."""

    def __init__(self, experiment: Experiment, axis: Axis, records: Iterable[Record]) -> None:
        self._experiment, self._axis = experiment, axis
        ours = (record for record in records if (record.experiment, record.setting.axis) == (experiment, axis))
        self._runs = [_Saved(record, record.bridge_run) for record in ours if record.bridge_run]

    @property
    def asked(self) -> list[float]:
        return sorted({x for saved in self._runs for x in saved.run.asked})

    def estimate(self, x: float) -> Point | None:
        """Return the point at x, or None if no run has reached it."""
        chosen = self._chosen(x)
        paths = [path for saved in chosen if (path := saved.path_to(x))]
        if not paths:
            return None
        blers = np.array([path[-1].bler for path in paths])
        bers = blers * [path[-1].bit_errors for path in paths] / self._experiment.payload_bits
        bias = _BIAS * max(map(len, paths)) / chosen[0].run.particles
        (low, high), (ber_low, ber_high) = (skewed_interval(values, bias) for values in (blers, bers))
        doubts = [*_doubts_of(paths, blers), *[STALLED] * (len(paths) < len(chosen))]
        guards = np.sum([(saved.run.guard_errors, saved.run.guard_frames) for saved in chosen], 0)
        guard_low, guard_high = exact_interval(*guards.tolist())
        if guard_low > 2 * high:
            high, ber_high, doubts = guard_high, guard_high, [*doubts, FLOOR_SEEN]
        return replace(
            estimated_point_of(self._experiment, Setting(self._axis, x), sum_of(saved.record for saved in chosen)),
            bler=min(float(blers.mean()), 1.0),
            ci_low=min(low, 1.0),
            ci_high=min(high, 1.0),
            ml_bound=float((blers * [path[-1].ml_share for path in paths]).mean()),
            method=METHOD,
            ber=float(bers.mean()),
            ber_low=ber_low,
            ber_high=min(ber_high, high, 1.0),
            doubts=tuple(doubts),
        )

    def _chosen(self, x: float) -> list[_Saved]:
        """Return the runs of the one size that gives the best estimate at x.

        Runs with the same seed and number share their random numbers, so only one of them counts. A run that was made
        for x is preferred.
        """
        by_size: dict[int, dict[tuple[int, int], _Saved]] = {}
        for saved in sorted(self._runs, key=lambda saved: (x in saved.run.asked, saved.run.asked, saved.run.rungs)):
            if saved.passes(x):
                by_size.setdefault(saved.run.particles, {})[saved.record.seed, saved.record.first_frame] = saved
        if not by_size:
            return []
        best = max(by_size, key=lambda size: (min(len(by_size[size]), FEWEST_RUNS), size * len(by_size[size]), size))
        return [saved for _, saved in sorted(by_size[best].items())]


def _doubts_of(paths: list[tuple[Rung, ...]], blers: NDArray[np.float64]) -> Iterator[str]:
    if len(paths) < FEWEST_RUNS * 2 // 3:
        yield f"only {len(paths)} run{'s' * (len(paths) > 1)}, too few to trust the interval"
    if np.mean([min(rung.backward for rung in path) < 0.1 for path in paths]) > 0.25:
        yield "the failed frames of neighbouring channels hardly overlap"
    if np.mean([path[-1].accepted for path in paths]) < 0.02:
        yield "almost no moves were accepted"
    if blers.any() and (blers / blers.mean()).std() > 1.4:
        yield "the runs disagree"
