"""The AWGN curve that independent runs of splitting give: their mean, its interval, and the reasons to doubt it."""

import bisect
import math
import statistics
from collections import defaultdict
from dataclasses import replace

import numpy as np

from gsdec_gpu.channels.awgn import noise_sigma, union_term
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.estimators.splitting.components import Components, components_of
from gsdec_gpu.estimators.splitting.neighbours import DRAWS_PER_ML_DRAW
from gsdec_gpu.estimators.splitting.saved_runs import (
    MISSED_ML_ERRORS,
    SavedCurve,
    SavedRun,
    Values,
    doubts_of,
    falls_short,
    interpolate_runs,
    interpolation_fraction,
    without_repeats,
)
from gsdec_gpu.results.point import Point
from gsdec_gpu.results.smc_run import Level

FAR_ML_ERRORS = "ML errors at twice the minimum distance or more may matter here, and splitting has not found them"
# A point gets this doubt when the allowance for such errors exceeds this share of its BLER.
_FAR_ML_SHARE = 0.1
DIED_OUT = "most runs lost all their unsolved frames too early"


class Curve(SavedCurve):
    """The curve of the runs that the current version of the estimator makes."""

    @property
    def common_reach(self) -> tuple[float, float]:
        """The lowest SNR of any run, and the highest SNR that at least half of the runs have reached, in dB."""
        deepest = without_repeats(sorted(self._runs, key=lambda run: run.last))
        return self.reach[0], statistics.median_low(run.last for run in deepest)

    def estimate(self, x: float) -> Point | None:
        if not (runs := self._covering(x)):
            return None
        components, interpolation_error = _components_at(runs, x)
        point = self._sampled(x, runs, components, interpolation_error)
        paths = [run.smc_run.levels[: bisect.bisect_left(run.smc_run.snrs, x) + 1] for run in runs]
        doubts, allowance = list(doubts_of(paths, components.blers, recent=4)), 0.0
        if falls_short(components.all_split, components.all_direct):
            # A shortened search fails mostly by non-ML errors, so its particles can miss the ML errors at neighbours.
            # They then miss the more distant ML errors too, which are assumed to be no likelier than the ML errors at
            # neighbours heavier than d.
            allowance = float(components.heavy.mean())
            doubts += [FAR_ML_ERRORS] * (allowance > _FAR_ML_SHARE * point.bler)
            doubts += [MISSED_ML_ERRORS] * (len(runs[0].smc_run.levels[0].unsolved) == 1)
        doubts += [DIED_OUT] * bool(components.unsolved.mean() > point.bler)
        if weight := min(run.smc_run.unlisted_weight for run in runs):
            code, length = self._experiment.code, self._experiment.length
            weight = max(weight, (code.d or 0) - (code.n - length))
            sigma = noise_sigma(Setting(self._axis, x), self._experiment.payload_bits / length)
            if union_term(1, weight, sigma) > _FAR_ML_SHARE * point.bler:
                doubts.append(f"a codeword of weight {weight} or more that the search has missed could matter here")
        return replace(_with_allowance(point, allowance), doubts=(*doubts, *point.doubts))

    def sampled(self, x: float) -> Point | None:
        """Return the point at `x` dB without the allowance for distant ML errors, which more runs would not shrink."""
        if not (runs := self._covering(x)):
            return None
        return self._sampled(x, runs, *_components_at(runs, x))

    def _sampled(self, x: float, runs: list[SavedRun], components: Components, interpolation_error: float) -> Point:
        # A direct sample in which every frame failed has no spread, although the next frame might not fail. This
        # relative error stands in for the missing spread.
        unseen = 1.5 * DRAWS_PER_ML_DRAW / sum(run.smc_run.draws for run in runs)
        point = self._point(
            x, runs, components.blers, components.ml_errors, components.bits, math.hypot(unseen, interpolation_error)
        )
        return _with_allowance(point, float(components.unsolved.mean()))

    def spreads(self, x: float) -> tuple[float, float]:
        """Return how much the runs vary at `x` dB in their splitting component and in their directly sampled one.

        Both values are standard deviations between runs, divided by the BLER.
        """
        components, _ = _components_at(self._covering(x), x)
        if not (unit := components.blers.mean() + components.unsolved.mean()):
            return math.inf, math.inf
        split, direct = (float((values / unit).std()) for values in (components.split, components.direct))
        return math.hypot(split, math.sqrt(len(components.split)) * components.unsolved.mean() / unit / 2), direct

    def _ceiling(self, first_levels: list[Level], blers: Values) -> float:
        # The first level is only an estimate too, so it bounds the BLER only if the runs give no interval of their own.
        return 0.0 if len(blers) > 1 and blers.any() else 3 * max(level.bler for level in first_levels)

    def _covering(self, x: float) -> list[SavedRun]:
        """Return the runs that were made for the SNR `x`, or, if there are none, all runs that have passed it."""
        runs = [run for run in self._runs if run.first <= x <= run.last]
        asked = [
            run for run in runs if {run.smc_run.snrs[i] for i in _bracketing_levels(run, x)} <= {*run.smc_run.asked}
        ]
        return without_repeats(asked or runs)


def _with_allowance(point: Point, errors: float) -> Point:
    """Raise the upper ends of the point's intervals by a probability `errors` of unseen errors.

    Half of the payload bits are taken to be wrong in each such error.
    """
    high = min(point.ci_high + errors, 1.0)
    return replace(point, ci_high=high, ber_high=min(point.ber_high + errors / 2, high))


def _bracketing_levels(run: SavedRun, x: float) -> tuple[int, int]:
    """Return the indices of the run's levels below and above `x` dB. They are equal if a level lies at `x`."""
    return bisect.bisect_right(run.smc_run.snrs, x) - 1, bisect.bisect_left(run.smc_run.snrs, x)


def _components_at(runs: list[SavedRun], x: float) -> tuple[Components, float]:
    """Return the runs' components at `x` dB, in no fixed order, and the relative error of any interpolation."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.smc_run.snrs, len(run.smc_run.levels[0].unsolved)].append(run)
    found, bends = zip(*(_interpolated(group, x) for group in groups.values()), strict=True)
    return Components(*map(np.concatenate, zip(*found, strict=True))), max(bends)


def _interpolated(runs: list[SavedRun], x: float) -> tuple[Components, float]:
    """Return the components at `x` dB of runs that share their SNRs, and the relative error of the interpolation."""
    snrs, (below, above) = runs[0].smc_run.snrs, _bracketing_levels(runs[0], x)

    def at(index: int) -> Components:
        return components_of([run.smc_run.levels[index] for run in runs])

    if below == above:
        return at(below), 0.0
    gap = snrs[above] - snrs[below]
    fraction, ends = interpolation_fraction(x, snrs[below], gap), (at(below), at(above))
    errors = []
    for third in {below - 1, above + 1} & {*range(len(snrs))}:
        blers = [components.blers.mean() for components in (*ends, at(third))]
        if all(blers):
            errors.append(_parabola_gap(np.log(blers), interpolation_fraction(snrs[third], snrs[below], gap), fraction))
    interpolated = Components(*(interpolate_runs(*pair, fraction) for pair in zip(*ends, strict=True)))
    return interpolated, float(min(errors, default=0.01))


def _parabola_gap(values: Values, third: float, t: float) -> float:
    """Return the distance at `t` between a line and a parabola.

    The parabola takes the three `values` at 0, 1 and `third`, and the line takes the first two.
    """
    at_0, at_1, at_third = values
    return float(abs((at_third - at_0 - third * (at_1 - at_0)) * t * (1 - t) / (third * (1 - third))))
