"""Splitting down to a given block error rate, whose SNR is not known beforehand."""

import math
from contextlib import suppress
from dataclasses import replace

from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.estimators.crossing import crossing_of
from gsdec_gpu.estimators.protocol import Limits, Progress
from gsdec_gpu.estimators.splitting.curve import Curve
from gsdec_gpu.estimators.splitting.pilot import START_BLER, OutOfFrames, Pilot, Start
from gsdec_gpu.estimators.splitting.rounds import Rounds, is_within_reach
from gsdec_gpu.estimators.splitting.runs import FEWEST_RUNS
from gsdec_gpu.estimators.splitting.schedule import SnrSchedule, first_sizes
from gsdec_gpu.results.point import Point
from gsdec_gpu.results.records import Experiment
from gsdec_gpu.results.smc_run import STEP_DB
from gsdec_gpu.runs.run import Run

# The runs reach this far on both sides of the crossing, for the ends of its interval.
_MARGIN_DB = 0.5
_MOST_TRIES = 8


def search_crossing(
    run: Run, experiment: Experiment, axis: Axis, bler: float, limits: Limits, report: Progress
) -> Point | None:
    pilot = Pilot(run, axis, limits.frames // 2, report)
    with suppress(OutOfFrames):
        if start := pilot.find_start(max(START_BLER, min(4 * bler, 0.4))):
            run.make_room_for_curves()
            # Later starts need a few more probes.
            left = Limits(limits.errors, limits.frames - 2 * pilot.frames)
            # The size of the runs goes by a guess at their length.
            deepest = _deepest(run, axis, start)
            last = min(start.x - round(3 * math.log10(bler)) * STEP_DB, deepest)
            guess = SnrSchedule(run.plan, axis, start.x, last, start.bler, *first_sizes(run.plan))
            rounds = Rounds(run, experiment, guess, left, lambda done, note: report(pilot.frames + done, note))
            if point := _close_in(rounds, pilot, start, bler, deepest):
                return point
    return _locate(Curve(experiment, axis, run.records), bler)


def _close_in(rounds: Rounds, pilot: Pilot, start: Start, bler: float, deepest: float) -> Point | None:
    """One run goes on until it is past the crossing. Then places on both sides are asked for, until they hold it."""
    rounds.restart(replace(rounds.schedule, last=deepest, enough=bler / 4))
    if not rounds.grow_to(1):
        return None
    margin = _MARGIN_DB
    for _ in range(_MOST_TRIES):
        centre = min(round(_best_guess(rounds.curve, bler) / STEP_DB) * STEP_DB, deepest - STEP_DB)
        asked, start = (centre - STEP_DB, centre + STEP_DB), pilot.start_before(start, centre - margin)
        last = min(centre + margin, deepest)
        rounds.restart(replace(rounds.schedule, first=start.x, first_bler=start.bler, last=last, asked=asked, enough=0))
        # A first round says whether these are the places worth refining.
        if not rounds.grow_to(FEWEST_RUNS):
            return None
        if abs(_best_guess(rounds.curve, bler) - centre) <= STEP_DB:
            is_refined, point = rounds.refine(), _locate(rounds.curve, bler)
            if not is_refined or (point and point.x_low is not None and point.x_high is not None):
                return point
            margin *= 2
    return None


def _best_guess(curve: Curve, bler: float) -> float:
    """The crossing, or else a place beyond the end of the curve that is nearer to it."""
    (first, last), point = curve.common_reach, _locate(curve, bler)
    if point:
        return point.x
    noisiest = curve.estimate(first)
    return last + _MARGIN_DB if noisiest and noisiest.bler > bler else first - _MARGIN_DB


def _locate(curve: Curve, bler: float) -> Point | None:
    return crossing_of(curve.estimate, bler, *curve.common_reach) if curve else None


def _deepest(run: Run, axis: Axis, start: Start) -> float:
    x = start.x
    while is_within_reach(run.plan, Setting(axis, x + STEP_DB)):
        x += STEP_DB
    return x
