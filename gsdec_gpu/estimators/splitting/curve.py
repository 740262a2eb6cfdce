"""An AWGN curve from independent runs of splitting: their mean, its interval, and the reasons to doubt it."""

import bisect
import math
import statistics
from collections import defaultdict
from dataclasses import replace

import numpy as np

from gsdec_gpu.estimators.splitting.neighbours import DRAWS_AN_ML_DRAW
from gsdec_gpu.estimators.splitting.parts import Parts, parts_of
from gsdec_gpu.estimators.splitting.runs import (
    MISSED_ML_ERRORS,
    SavedCurve,
    SavedRun,
    Values,
    between,
    doubts_of,
    each_once,
    falls_short,
    way_along,
)
from gsdec_gpu.results.point import Point
from gsdec_gpu.results.smc_run import Level

FAR_ML_ERRORS = "ML errors at twice the minimum distance or more may matter here, and splitting has not found them"
# That is a doubt once the allowance for them is this share of the BLER.
_FAR_ML_SHARE = 0.1
DIED_OUT = "most runs lost all their unsolved frames too early"


class Curve(SavedCurve):
    @property
    def common_reach(self) -> tuple[float, float]:
        """The places that half of the runs or more have passed."""
        deepest = each_once(sorted(self._runs, key=lambda run: run.last))
        return self.reach[0], statistics.median_low(run.last for run in deepest)

    def estimate(self, x: float) -> Point | None:
        if not (runs := self._covering(x)):
            return None
        parts, bend = _parts_at(runs, x)
        point = self._sampled(x, runs, parts, bend)
        paths = [run.smc_run.levels[: bisect.bisect_left(run.smc_run.places, x) + 1] for run in runs]
        doubts, allowance = list(doubts_of(paths, parts.blers, recent=4)), 0.0
        if falls_short(parts.all_split, parts.all_direct):
            # The failures of a search that is cut short hold few ML errors. Those beyond the neighbours are then
            # missed too, and are taken to be no more than the heavier neighbours.
            allowance = float(parts.heavy.mean())
            doubts += [FAR_ML_ERRORS] * (allowance > _FAR_ML_SHARE * point.bler)
            doubts += [MISSED_ML_ERRORS] * (len(runs[0].smc_run.levels[0].unsolved) == 1)
        doubts += [DIED_OUT] * bool(parts.unsolved.mean() > point.bler)
        return replace(_allowing(point, allowance), doubts=(*doubts, *point.doubts))

    def sampled(self, x: float) -> Point | None:
        """The point with only that part of its interval which more runs would narrow, unless it shows a floor."""
        if not (runs := self._covering(x)):
            return None
        return self._sampled(x, runs, *_parts_at(runs, x))

    def _sampled(self, x: float, runs: list[SavedRun], parts: Parts, bend: float) -> Point:
        # A direct sample in which every frame has counted shows no spread, though one more frame might not count.
        unseen = 1.5 * DRAWS_AN_ML_DRAW / sum(run.smc_run.draws for run in runs)
        point = self._point(x, runs, parts.blers, parts.ml_errors, parts.bits, math.hypot(unseen, bend))
        return _allowing(point, float(parts.unsolved.mean()))

    def spreads(self, x: float) -> tuple[float, float]:
        """How far a run's part from splitting varies, and its part from the direct sample, over the BLER."""
        parts, _ = _parts_at(self._covering(x), x)
        if not (unit := parts.blers.mean() + parts.unsolved.mean()):
            return math.inf, math.inf
        split, direct = (float((values / unit).std()) for values in (parts.split, parts.direct))
        return math.hypot(split, math.sqrt(len(parts.split)) * parts.unsolved.mean() / unit / 2), direct

    def _ceiling(self, first_levels: list[Level], blers: Values) -> float:
        # The first level is an estimate like the others, so it serves only where they have nothing to say.
        return 0.0 if len(blers) > 1 and blers.any() else 3 * max(level.bler for level in first_levels)

    def _covering(self, x: float) -> list[SavedRun]:
        """The runs that were made for this point, or else all that have passed it."""
        runs = [run for run in self._runs if run.first <= x <= run.last]
        asked = [run for run in runs if {run.smc_run.places[i] for i in _around(run, x)} <= {*run.smc_run.asked}]
        return each_once(asked or runs)


def _allowing(point: Point, errors: float) -> Point:
    """With the upper ends raised for so many errors that were not seen, in each of which half the bits are wrong."""
    high = min(point.ci_high + errors, 1.0)
    return replace(point, ci_high=high, ber_high=min(point.ber_high + errors / 2, high))


def _around(run: SavedRun, x: float) -> tuple[int, int]:
    """The levels on both sides of a point, or its own twice."""
    return bisect.bisect_right(run.smc_run.places, x) - 1, bisect.bisect_left(run.smc_run.places, x)


def _parts_at(runs: list[SavedRun], x: float) -> tuple[Parts, float]:
    """Also returns the relative error that interpolation may have made. The runs' order is not kept."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.smc_run.places, len(run.smc_run.levels[0].unsolved)].append(run)
    found, bends = zip(*(_interpolated(group, x) for group in groups.values()), strict=True)
    return Parts(*map(np.concatenate, zip(*found, strict=True))), max(bends)


def _interpolated(runs: list[SavedRun], x: float) -> tuple[Parts, float]:
    """For runs with the same places. The error is what a parabola through one more place would change."""
    places, (below, above) = runs[0].smc_run.places, _around(runs[0], x)

    def at(index: int) -> Parts:
        return parts_of([run.smc_run.levels[index] for run in runs])

    if below == above:
        return at(below), 0.0
    gap = places[above] - places[below]
    along, ends = way_along(x, places[below], gap), (at(below), at(above))
    bends = []
    for third in {below - 1, above + 1} & {*range(len(places))}:
        means = [parts.blers.mean() for parts in (*ends, at(third))]
        if all(means):
            (lower, upper, other), far = np.log(means), way_along(places[third], places[below], gap)
            bends.append(abs((other - lower - far * (upper - lower)) * along * (1 - along) / (far * (1 - far))))
    return Parts(*(between(*pair, along) for pair in zip(*ends, strict=True))), float(min(bends, default=0.01))
