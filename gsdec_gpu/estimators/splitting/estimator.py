"""Splitting as an estimator. Each point comes from the cheaper of it and plain counting."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from gsdec_gpu._checks import warn
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.awgn import EBN0, ESN0
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.errors import InputError
from gsdec_gpu.estimators.counter import Counter
from gsdec_gpu.estimators.counting import Counting
from gsdec_gpu.estimators.protocol import Limits, Places, Progress, RareEstimator
from gsdec_gpu.estimators.splitting.crossing import search_crossing
from gsdec_gpu.estimators.splitting.curve import Curve
from gsdec_gpu.estimators.splitting.pilot import OutOfFrames, Pilot, Start
from gsdec_gpu.estimators.splitting.rounds import Rounds, is_within_reach
from gsdec_gpu.estimators.splitting.runs import FLOOR_SEEN, SavedCurve
from gsdec_gpu.estimators.splitting.schedule import SnrSchedule, first_sizes
from gsdec_gpu.estimators.splitting.version1 import CurveOfVersion1
from gsdec_gpu.results.point import Point, thinned
from gsdec_gpu.results.records import Experiment, Record, Total
from gsdec_gpu.runs.run import Run

TOO_FEW_FRAMES = "the limit on frames is too low to reach this point"
# Of more points than this, some are interpolated.
_MOST_PLACES = 64


class Splitting(RareEstimator):
    name = "splitting"
    version = 2
    curve_type: ClassVar[type[SavedCurve]] = Curve
    axes = (EBN0, ESN0)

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
                    f"{setting} is past the limit of splitting, where a nearest word wins once in 1e100 frames"
                )

    def run_curve(self, run: Run, settings: list[Setting], limits: Limits, report: Progress) -> Iterator[Point]:
        experiment, counter, (errors, frames) = self.experiment(run), Counter(run, Counting().experiment(run)), limits
        axis, places = settings[0].axis, sorted({setting.x for setting in settings})
        rare: list[float] = []
        is_over = is_refined = False
        try:
            pilot = Pilot(run, axis, frames // 2, report)
            start, rare = _rare_points(pilot, places)
            spent = pilot.frames
            for index, x in enumerate(places[: len(places) - len(rare)]):
                setting, share = Setting(axis, x), (frames - spent) // (len(places) - index)

                def show(total: Total, spent: int = spent, setting: Setting = setting) -> None:
                    report(spent + total.counts.frames, f"{setting}: {total.counts.errors} errors")

                counter.extend(setting, errors, share, show)
                spent += min(counter.total(setting).counts.frames, share)
            if start:
                run.make_room_for_curves()
                asked = tuple(thinned(rare, _MOST_PLACES))
                schedule = SnrSchedule(run.plan, axis, start.x, rare[-1], start.bler, *first_sizes(run.plan), asked)
                left = Limits(errors, frames - spent)
                is_refined = Rounds(
                    run, experiment, schedule, left, lambda done, note: report(spent + done, note)
                ).refine()
            is_over = True
        finally:
            curve = Curve(experiment, axis, run.records)
            for setting in settings:
                point = curve.estimate(setting.x) if setting.x in rare else None
                if is_refined and point and point.equivalent_errors < errors and FLOOR_SEEN not in point.doubts:
                    warn(
                        f"The interval at {setting} is wider than asked, and more runs would not narrow it: it allows "
                        "for interpolation, or for ML errors that splitting has not found"
                    )
                point = point or counter.point(setting)
                if point.frames:
                    yield point
                elif is_over:
                    yield replace(point, doubts=(TOO_FEW_FRAMES,))

    def find_crossing(self, run: Run, axis: Axis, bler: float, limits: Limits, report: Progress) -> Point | None:
        return search_crossing(run, self.experiment(run), axis, bler, limits, report)

    def report(self, experiment: Experiment, records: list[Record], places: Places) -> Iterator[Point]:
        converted = [Setting(axis, x) for axis in self.axes for x in places.on_any_axis.get(axis, [])]
        for axis in self.axes:
            if curve := self.curve_type(experiment, axis, records):
                yield from curve.report([*converted, *(Setting(axis, x) for x in places.on_own_axis.get(axis, []))])


class SplittingOfVersion1(Splitting):
    """It only reports."""

    version = 1
    curve_type = CurveOfVersion1


def _rare_points(pilot: Pilot, places: list[float]) -> tuple[Start | None, list[float]]:
    """The places that are left to splitting, and where its runs start. Without a start, all are counted."""
    try:
        start = pilot.find_start()
        if start and (rare := places[pilot.count_plain_points(start, places) :]):
            return pilot.start_before(start, rare[0]), rare
    except OutOfFrames:
        pass
    return None, []
