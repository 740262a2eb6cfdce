"""The entry point of splitting, which gets each point from splitting or from plain counting, whichever is cheaper."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from gsdec_gpu._checks import warn
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.awgn import EBN0, ESN0
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.errors import InputError
from gsdec_gpu.estimators.counter import Counter
from gsdec_gpu.estimators.counting import Counting, count_plainly
from gsdec_gpu.estimators.protocol import TOO_FEW_FRAMES, Limits, Progress, RareEstimator, ReportPoints
from gsdec_gpu.estimators.splitting.crossing import search_crossing
from gsdec_gpu.estimators.splitting.curve import Curve
from gsdec_gpu.estimators.splitting.pilot import OutOfFrames, Pilot, Start
from gsdec_gpu.estimators.splitting.refinement import Refinement, is_within_reach
from gsdec_gpu.estimators.splitting.saved_runs import FLOOR_SEEN, SavedCurve
from gsdec_gpu.estimators.splitting.schedule import RunSchedule, first_sizes
from gsdec_gpu.estimators.splitting.version1 import CurveOfVersion1
from gsdec_gpu.results.point import Point, evenly_spaced
from gsdec_gpu.results.records import Experiment, Record
from gsdec_gpu.runs.run import Run

# If more SNRs than this are asked for, the runs stop at this many, and the others are interpolated.
_MOST_ASKED_SNRS = 64


class Splitting(RareEstimator):
    name = "splitting"
    version = 2
    curve_type: ClassVar[type[SavedCurve]] = Curve
    axes = (EBN0, ESN0)
    fills_a_gpu = True

    def takes(self, axis: Axis) -> bool:
        return axis in self.axes

    def writes(self, record: Record) -> bool:
        return record.smc_run is not None

    def check(self, plan: Plan, settings: list[Setting], saves_failures: bool) -> None:
        if saves_failures:
            raise InputError(
                "failed frames cannot be saved under splitting, whose frames are not drawn from the channel"
            )
        for setting in settings:
            if not is_within_reach(plan, setting):
                raise InputError(
                    f"{setting} is past the limit of splitting, which is a pairwise error probability of 1e-100"
                )

    def run_curve(self, run: Run, settings: list[Setting], limits: Limits, report: Progress) -> Iterator[Point]:
        """Yield a point for each setting. Low SNRs are counted plainly, and the others are estimated by splitting."""
        experiment, counter = self.experiment(run), Counter(run, Counting().experiment(run))
        axis, snrs = settings[0].axis, sorted({setting.x for setting in settings})
        rare: list[float] = []
        is_finished = is_refined = False
        try:
            pilot = Pilot(run, axis, limits.frames // 2, report)
            start, rare = _rare_snrs(pilot, snrs)
            common = [Setting(axis, x) for x in snrs[: len(snrs) - len(rare)]]
            spent = count_plainly(counter, common, len(snrs), pilot.frames, limits, report)
            if start:
                run.make_room_for_curves()
                asked = tuple(evenly_spaced(rare, _MOST_ASKED_SNRS))
                schedule = RunSchedule(run.plan, axis, start.x, rare[-1], start.bler, *first_sizes(run.plan), asked)
                left = Limits(limits.errors, limits.frames - spent)
                refinement = Refinement(run, experiment, schedule, left, lambda done, note: report(spent + done, note))
                is_refined = refinement.refine()
            is_finished = True
        finally:
            # What has been found is yielded after Ctrl-C too.
            curve = Curve(experiment, axis, run.records)
            for setting in settings:
                estimate = curve.estimate(setting.x) if setting.x in rare else None
                if is_refined and estimate:
                    _warn_if_too_wide(estimate, setting, limits.errors)
                point = estimate or counter.point(setting)
                if point.frames:
                    yield point
                elif is_finished:
                    yield replace(point, doubts=(TOO_FEW_FRAMES,))

    def find_crossing(self, run: Run, near: Setting, bler: float, limits: Limits, report: Progress) -> Point | None:
        return search_crossing(run, self.experiment(run), near.axis, bler, limits, report)

    def report(self, experiment: Experiment, records: list[Record], report_points: ReportPoints) -> Iterator[Point]:
        converted = [Setting(axis, x) for axis in self.axes for x in report_points.on_any_axis.get(axis, [])]
        for axis in self.axes:
            if curve := self.curve_type(experiment, axis, records):
                yield from curve.report(
                    [*converted, *(Setting(axis, x) for x in report_points.on_own_axis.get(axis, []))]
                )


class SplittingOfVersion1(Splitting):
    """Version 1 of the estimator, which is kept only to report on the results files that hold its runs."""

    version = 1
    curve_type = CurveOfVersion1


def _rare_snrs(pilot: Pilot, snrs: list[float]) -> tuple[Start | None, list[float]]:
    """Return where the runs start, and the SNRs at which errors are too rare to count.

    If no start is found, the list is empty, so that every SNR is counted.
    """
    try:
        start = pilot.find_start()
        if start and (rare := snrs[pilot.count_plain_points(start, snrs) :]):
            return pilot.start_before(start, rare[0]), rare
    except OutOfFrames:
        pass
    return None, []


def _warn_if_too_wide(point: Point, setting: Setting, errors: float) -> None:
    """Warn if a fully refined estimate is still less precise than a count of `errors` errors would be."""
    if point.equivalent_errors < errors and FLOOR_SEEN not in point.doubts:
        warn(
            f"The interval at {setting} is wider than asked, and more runs would not narrow it: the interval allows "
            "for interpolation, or for ML errors that splitting has not found"
        )
