"""Reads the runs of version 1, which files of earlier releases hold. They must always give the same points."""

import math
from dataclasses import replace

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
from gsdec_gpu.results.smc_run import STEP_DB, Level, columns_of

# ML errors at the minimum distance are taken from the direct sample while their union estimate is at most this many
# times the BLER.
_DIRECT_WITHIN = 8
# For the step between levels, and for direct samples in which every frame has counted.
_LEAST_ERROR = 0.01


class CurveOfVersion1(SavedCurve):
    def estimate(self, x: float) -> Point | None:
        runs = each_once(run for run in self._runs if run.first <= x <= run.last)
        if not runs:
            return None
        below, above = math.floor(x / STEP_DB) * STEP_DB, math.ceil(x / STEP_DB) * STEP_DB
        lower, upper = (columns_of(_up_to(run, level)[-1] for run in runs) for level in (below, above))
        along = way_along(x, below, STEP_DB)
        found = {name: between(lower[name], upper[name], along) for name in lower}
        most = found["other"].mean() + max(found["nearest"].mean(), found["direct"].mean())
        nearest = "direct" if found["union"].mean() <= _DIRECT_WITHIN * most else "nearest"
        blers, ml_errors = found["other"] + found[nearest], found["other_ml"] + found[nearest]
        point = self._point(x, runs, blers, ml_errors, found["other_bits"] + found[f"{nearest}_bits"], _LEAST_ERROR)
        doubts = list(doubts_of([_up_to(run, above) for run in runs], blers, recent=8))
        doubts += [MISSED_ML_ERRORS] * falls_short(found["other"] + found["nearest"], found["direct"])
        return replace(point, doubts=(*doubts, *point.doubts))

    def _ceiling(self, first_levels: list[Level], blers: Values) -> float:
        return 3 * max(*(level.other + level.nearest for level in first_levels), float(blers.mean()))


def _up_to(run: SavedRun, x: float) -> tuple[Level, ...]:
    return run.smc_run.levels[: round((x - run.first) / STEP_DB) + 1]
