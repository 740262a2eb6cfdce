"""The entry point of bridging, which gets each point from bridging or from plain counting, whichever is cheaper."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from gsdec_gpu._checks import warn
from gsdec_gpu._threads import results
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.protocol import Cancellation
from gsdec_gpu.channels.awgn import EBN0, ESN0
from gsdec_gpu.channels.axes import axis_of
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.errors import InputError
from gsdec_gpu.estimators.batching import run_together
from gsdec_gpu.estimators.bridging.curve import METHOD, Curve
from gsdec_gpu.estimators.bridging.ladder import Ladder
from gsdec_gpu.estimators.bridging.refinement import FEWEST_PARTICLES, refine
from gsdec_gpu.estimators.bridging.start import START_BLER, Survey
from gsdec_gpu.estimators.counter import Counter
from gsdec_gpu.estimators.counting import Counting, count_plainly
from gsdec_gpu.estimators.crossing import crossing_of
from gsdec_gpu.estimators.protocol import TOO_FEW_FRAMES, Limits, Progress, RareEstimator, ReportPoints
from gsdec_gpu.results.point import Point, evenly_spaced
from gsdec_gpu.results.records import Experiment, Record
from gsdec_gpu.runs.run import Run

# If more values of x than this are asked for, the runs visit this many, and the others are interpolated.
_MOST_ASKED = 32
# The run that looks for a target BLER has a number that no saved run has. It goes on to the target times each of these
# factors in turn, until the saved runs cover the target's interval.
_SCOUT, _OVERSHOOTS = 1 << 40, (1e-1, 1e-2, 1e-4)
_NOT_REACHED = "no run reached this point, within the limit on frames"


class Bridging(RareEstimator):
    name = METHOD
    version = 1

    def takes(self, axis: Axis) -> bool:
        return axis.link is not None

    def writes(self, record: Record) -> bool:
        return record.bridge_run is not None

    def check(self, plan: Plan, settings: list[Setting], saves_failures: bool) -> None:
        if saves_failures:
            raise InputError(
                "failed frames cannot be saved under bridging, whose frames are not drawn from the channel"
            )

    def run_curve(self, run: Run, settings: list[Setting], limits: Limits, report: Progress) -> Iterator[Point]:
        axis, xs = settings[0].axis, sorted({setting.x for setting in settings})
        experiment, counter = self.experiment(run).on(axis), Counter(run, Counting().experiment(run))
        rare: list[float] = []
        is_finished = False
        try:
            survey = Survey(run, axis, limits.frames // 2, report)
            is_countable = survey.is_countable(xs[0]) and survey.is_countable(xs[-1])
            start = None if is_countable else survey.start(xs[0], xs[-1])
            if not (start or is_countable) and survey.frames < limits.frames // 2:
                warn("No channel was found on which errors are common, as bridging needs, so all points are counted")
            if start:
                rare = sorted((x for x in xs if (x - start.x) * start.step > 0), reverse=start.step < 0)
                while rare and survey.is_countable(rare[0]):
                    rare.pop(0)
            common = [Setting(axis, x) for x in xs if x not in rare]
            spent = count_plainly(counter, common, len(xs), survey.frames, limits, report)
            if start and rare:
                ladder = Ladder(run.plan, axis, *start, tuple(evenly_spaced(rare, _MOST_ASKED)), FEWEST_PARTICLES)
                refine(run, experiment, ladder, limits, spent, report)
            is_finished = True
        finally:
            # What has been found is yielded after Ctrl-C too.
            curve = Curve(experiment, axis, run.records)
            for setting in settings:
                point = (curve.estimate(setting.x) if setting.x in rare else None) or counter.point(setting)
                if point.frames:
                    yield point
                elif is_finished:
                    yield replace(point, doubts=(_NOT_REACHED if setting.x in rare else TOO_FEW_FRAMES,))

    def find_crossing(self, run: Run, near: Setting, bler: float, limits: Limits, report: Progress) -> Point | None:
        """Let one run find the crossing roughly, and then refine runs that end a little beyond it."""
        axis, survey = near.axis, Survey(run, near.axis, limits.frames // 2, report)
        if not (start := survey.start(near.x, near.x, max(START_BLER, min(3 * bler, 0.45)))):
            return None
        experiment, spent, point = self.experiment(run).on(axis), survey.frames, None
        end = axis.lowest if start.step < 0 else axis.highest or 0
        for overshoot in _OVERSHOOTS:
            scout = Ladder(run.plan, axis, *start, (end,), FEWEST_PARTICLES, stop_below=bler * overshoot)
            if not (record := _run_unsaved(run, scout, limits.frames - spent)) or not record.bridge_run:
                break
            rungs, spent = record.bridge_run.rungs, spent + record.total.counts.frames
            if rungs[-1].bler > bler:
                break
            asked = tuple(dict.fromkeys([next(rung.x for rung in rungs if rung.bler <= bler), rungs[-1].x]))
            spent = refine(run, experiment, replace(scout, asked=asked, stop_below=0), limits, spent, report, asked[:1])
            point = crossing_of(Curve(experiment, axis, run.records).estimate, bler, start.x, asked[-1])
            if point and (point.x_high if start.step > 0 else point.x_low) is not None:
                break
        return point

    def report(self, experiment: Experiment, records: list[Record], report_points: ReportPoints) -> Iterator[Point]:
        for axis in sorted({record.setting.axis for record in records}, key=repr):
            curve = Curve(experiment, axis, records)
            wanted = list(_wanted_points(experiment, axis, report_points))
            for shown, x in wanted or [(Setting(axis, x), x) for x in evenly_spaced(curve.asked, _MOST_ASKED)]:
                if point := curve.estimate(x):
                    yield replace(point, axis=shown.axis.name, x=shown.x)


def _run_unsaved(run: Run, ladder: Ladder, allowance: int) -> Record | None:
    cancellation = Cancellation()
    try:
        task = partial(run_together, ladder, run.seed, [_SCOUT], allowance)
        (records,) = results([run.workers.submit(task, cancellation, max(run.workers.slots, 1))])
    finally:
        cancellation.request()
    run.decoded_frames += sum(record.total.counts.frames for record in records)
    return records[0] if records else None


def _wanted_points(experiment: Experiment, axis: Axis, asked: ReportPoints) -> Iterator[tuple[Setting, float]]:
    """Yield each setting that a report asks for, with its value on the axis of the runs."""
    rate_db = 10 * math.log10(axis.symbol_rate(experiment.payload_bits, experiment.length))
    own = [*asked.on_own_axis.get(axis, [])]
    for unit, other, shift in ((EBN0, ESN0, -rate_db), (ESN0, EBN0, rate_db)):
        if axis.name.endswith(unit.name):
            own += [*asked.on_any_axis.get(unit, []), *asked.on_own_axis.get(unit, [])]
            sibling = axis_of(axis.name.replace(unit.name, other.name), axis.settings)
            yield from ((Setting(sibling, x), x + shift) for x in asked.on_any_axis.get(other, []))
    yield from ((Setting(axis, x), x) for x in dict.fromkeys(own))
