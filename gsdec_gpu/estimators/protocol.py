"""The interface of an estimator, which is a way of measuring error rates: counting, strata, splitting or bridging."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple, TypeAlias

from gsdec_gpu._progress import progress_bar
from gsdec_gpu.algorithms.names import ESTIMATOR_VERSION
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.axes import STRATA
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.results.point import Point
from gsdec_gpu.results.records import Experiment, Record
from gsdec_gpu.runs.run import Run

# A callback that gets the number of frames done so far, and a note for the progress bar.
Progress: TypeAlias = Callable[[int, str], None]
TOO_FEW_FRAMES = "the limit on frames is too low to reach this point"


class Limits(NamedTuple):
    """When to stop: at `errors` errors (or an estimate that is as precise), or at `frames` frames."""

    errors: float
    frames: int


class ReportPoints(NamedTuple):
    """The SNRs or channel probabilities at which a report evaluates estimated curves, by axis.

    Values in `on_any_axis` apply to every curve of that channel, and are converted between Eb/N0 and Es/N0 as needed.
    Values in `on_own_axis` apply only to the curves that were simulated on that axis.
    """

    on_any_axis: Mapping[Axis, Sequence[float]]
    on_own_axis: Mapping[Axis, Sequence[float]]


class Estimator(ABC):
    """An estimator decodes frames, records the outcome in the results file, and turns records into points.

    Raise `version` with any change that could alter a record or the point that it gives, and keep the old version in
    the registry to report on old files. Records of different versions belong to different experiments, and are never
    pooled.
    """

    # The name appears as the `method` of the estimator's points.
    name: ClassVar[str]
    version: ClassVar[int]

    def experiment(self, run: Run) -> Experiment:
        """Return the experiment under which this estimator files the run's records."""
        return run.experiment.with_setting(ESTIMATOR_VERSION, self.version if self.version > 1 else None)

    @abstractmethod
    def writes(self, record: Record) -> bool:
        """Return whether the record is of the kind that some version of this estimator writes."""

    @abstractmethod
    def run(self, run: Run, settings: list[Setting], limits: Limits, progress: bool) -> Iterator[Point]:
        """Measure the settings, and yield their points in order. What has been measured is yielded after Ctrl-C too."""

    @abstractmethod
    def report(self, experiment: Experiment, records: list[Record], report_points: ReportPoints) -> Iterable[Point]:
        """Return the points that this estimator's records of one experiment give, pooled over all seeds."""


class RareEstimator(Estimator):
    """An estimator for rare errors. It estimates a whole curve at once, and `limits.frames` covers the whole curve."""

    # Whether the estimator has batches that are worth giving to a GPU. If not, the `auto` back end keeps to the CPU.
    fills_a_gpu = False

    @abstractmethod
    def takes(self, axis: Axis) -> bool:
        """Return whether the estimator works on this axis."""

    @abstractmethod
    def check(self, plan: Plan, settings: list[Setting], saves_failures: bool) -> None:
        """Raise an `InputError` for a job that this estimator cannot do. This is called before any file is touched."""

    @abstractmethod
    def run_curve(self, run: Run, settings: list[Setting], limits: Limits, report: Progress) -> Iterator[Point]:
        """Estimate the curve through these settings, which share one axis, and yield their points in order."""

    @abstractmethod
    def find_crossing(self, run: Run, near: Setting, bler: float, limits: Limits, report: Progress) -> Point | None:
        """Return the point on the axis of `near` whose BLER is `bler`, or None if it is not found within the limits."""

    def announce(self, run: Run, axis: Axis) -> None:
        run.announce(self.experiment(run), lambda setting: setting.axis == STRATA.get(axis, axis))

    def run(self, run: Run, settings: list[Setting], limits: Limits, progress: bool) -> Iterator[Point]:
        self.announce(run, settings[0].axis)
        frames = limits.frames if limits.errors == math.inf else None
        with progress_bar(self.name, frames, 0, progress, lambda: run.decoded_frames) as show:
            yield from self.run_curve(run, settings, limits, show)
