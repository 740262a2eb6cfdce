"""Plain Monte Carlo: count the errors in frames drawn from the channel."""

import math
from collections.abc import Iterator

from gsdec_gpu._progress import progress_bar
from gsdec_gpu.channels.axes import STRATA
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.estimators.counter import Counter, merged_totals
from gsdec_gpu.estimators.protocol import Estimator, Limits, Progress, ReportPoints
from gsdec_gpu.results.point import Point, point_of
from gsdec_gpu.results.records import Experiment, Record, Total
from gsdec_gpu.runs.run import Run


class Counting(Estimator):
    name = "plain"
    version = 1

    def writes(self, record: Record) -> bool:
        return not record.run and record.setting.axis not in STRATA.values()

    def run(self, run: Run, settings: list[Setting], limits: Limits, progress: bool) -> Iterator[Point]:
        """Yield the counted points in order. After a point without errors, skip the cleaner channels, unless the number
        of frames is fixed.
        """
        counter, (errors, frames) = Counter(run, self.experiment(run)), limits
        run.announce(counter.experiment, set(settings).__contains__)
        error_free: list[Setting] = []
        goal = "" if errors == math.inf else f"/{errors}"
        for setting in settings:
            if any(setting.is_cleaner_than(other) for other in error_free):
                continue
            try:
                done = counter.total(setting).counts.frames
                with progress_bar(str(setting), None if goal else frames, done, progress) as show:
                    counter.extend(
                        setting, errors, frames, lambda t: show(t.counts.frames, f"{t.counts.errors}{goal} errors")
                    )
            finally:
                # The point is yielded after Ctrl-C or a full disk too. The exception then goes on to the caller.
                if (point := counter.point(setting)).frames:
                    yield point
            if goal and not point.errors:
                error_free.append(setting)

    def report(self, experiment: Experiment, records: list[Record], report_points: ReportPoints) -> Iterator[Point]:
        totals = merged_totals(records)
        for setting in sorted(totals, key=lambda setting: (repr(setting.axis), setting.x)):
            yield point_of(experiment, setting, totals[setting])


def count_plainly(
    counter: Counter, settings: list[Setting], all_points: int, spent: int, limits: Limits, report: Progress
) -> int:
    """Count errors at the first points of a curve of `all_points` points, and return the frames spent in all.

    `spent` frames have been decoded already. Each point may use an equal share of the frames that remain.
    """
    for index, setting in enumerate(settings):
        share = (limits.frames - spent) // (all_points - index)

        def show(total: Total, spent: int = spent, setting: Setting = setting) -> None:
            report(spent + total.counts.frames, f"{setting}: {total.counts.errors} errors")

        counter.extend(setting, limits.errors, share, show)
        spent += min(counter.total(setting).counts.frames, share)
    return spent
