"""One run of the simulator: its workers, what it has counted, and the files that it keeps up to date."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any, Self

from gsdec_gpu._checks import warn
from gsdec_gpu._files import PathLike
from gsdec_gpu.backends.algorithms import UNNAMED
from gsdec_gpu.backends.protocol import Subject
from gsdec_gpu.channels.setting import Setting, source_of
from gsdec_gpu.results.file import ResultsFile
from gsdec_gpu.results.records import Experiment, Record, Total, missing_ranges, sum_of, without_overlaps
from gsdec_gpu.results.rounding import unrounded
from gsdec_gpu.results.strata import TRUE_SCALE_AT
from gsdec_gpu.simulation.cluster import ClusterWorkers
from gsdec_gpu.simulation.failures import FailedFrames
from gsdec_gpu.simulation.scheduler import run_batches
from gsdec_gpu.simulation.workers import LocalWorkers, Workers

_SAVE_SECONDS = 2.0


class Run:
    def __init__(
        self,
        subject: Subject,
        seed: int,
        out: PathLike | None,
        failures: PathLike | None,
        cluster: Any,
        wanted: list[Setting],
    ):
        self.experiment = Experiment.of(subject.plan)
        self.plan, self.seed = subject.plan, seed
        with ExitStack() as resources:
            self.workers: Workers = LocalWorkers(subject) if cluster is None else ClusterWorkers(cluster, subject)
            resources.callback(self.workers.close)
            self._file = None if out is None else resources.enter_context(closing(ResultsFile(out)))
            self._failures = None if failures is None else FailedFrames(failures, self.plan)
            self._resources = resources.pop_all()
        earlier = (
            unrounded(self._file.records, [(self.experiment, setting) for setting in wanted]) if self._file else []
        )
        earlier = [record for record in earlier if record.seed == seed]
        if self.experiment.decoder == UNNAMED and any(record.experiment == self.experiment for record in earlier):
            warn(f"{out} has counts of a function with no name, taken to be this one. Give it a name=")
        self.climbs = [record for record in earlier if record.climb and record.experiment == self.experiment]
        found: dict[tuple[Experiment, Setting], list[Record]] = defaultdict(list)
        for record in earlier:
            if not record.climb:
                found[record.experiment, record.setting].append(record)
        self._records = defaultdict(list, {point: without_overlaps(found[point]) for point in found})
        self._llr_per_unit: float | None = None
        self._unsaved: Record | None = None
        self._continues = False
        self._synced_at = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._resources:
            self._sync()

    @property
    def settings(self) -> list[Setting]:
        """Where anything has been counted."""
        return [point[1] for point, records in self._records.items() if records and point[0] == self.experiment]

    @contextmanager
    def at_true_scale(self, setting: Setting) -> Iterator[None]:
        """Inside the block, frames of fixed weight have the LLRs of this crossover, and their counts are kept apart."""
        self.experiment = self.experiment.with_setting(TRUE_SCALE_AT, f"{setting.x:.12g}")
        self._llr_per_unit = source_of(self.plan, setting, self.seed).llr_per_unit
        try:
            yield
        finally:
            self.experiment, self._llr_per_unit = Experiment.of(self.plan), None

    def total(self, setting: Setting, before: float = math.inf) -> Total:
        """The counts so far, of the records that start before a given frame."""
        return sum_of(record for record in self._records[self.experiment, setting] if record.first_frame < before)

    def extend(self, setting: Setting, errors: float, frames: int, report: Callable[[Total], None]) -> None:
        """Simulate until the point has `errors` errors or `frames` frames in all."""
        total = self.total(setting)
        if total.counts.errors >= errors or total.counts.frames >= frames:
            return
        source = source_of(self.plan, setting, self.seed)
        source = source if self._llr_per_unit is None else replace(source, llr_per_unit=self._llr_per_unit)
        ranges = missing_ranges(without_overlaps(self._records[self.experiment, setting]), frames - total.counts.frames)
        counted_at = saved_at = time.monotonic()
        try:
            with closing(run_batches(self.workers, source, ranges, errors - total.counts.errors)) as batches:
                for work in batches:
                    now = time.monotonic()
                    if work:
                        gained, counted_at = Total(work.batch.counts, now - counted_at, frozenset([work.backend])), now
                        self._add(Record(self.experiment, setting, self.seed, work.batch.frames.start, gained))
                        total += gained
                        if self._failures:
                            self._failures.add(source, work.batch.failed)
                    if now > saved_at + _SAVE_SECONDS:
                        saved_at = now
                        self._save()
                    report(total)
        finally:
            self._save()
            # Strata replay their rounds from where the rows begin, so rows of different calls stay apart.
            self._continues = False

    def prepare_for_climbs(self) -> None:
        if self._file:
            self._file.make_room_for_curves()

    def add_climb(self, record: Record) -> None:
        self.climbs.append(record)
        if self._file:
            self._file.append(record)
        self._save()

    def _add(self, record: Record) -> None:
        joined = self._unsaved and self._unsaved.joined(record)
        if not joined:
            self._save()
        self._unsaved = joined or record

    def _save(self) -> None:
        record, self._unsaved = self._unsaved, None
        if record:
            records = self._records[record.experiment, record.setting]
            joined = records[-1].joined(record) if self._continues else None
            records[len(records) - bool(joined) :] = [joined or record]
            if self._file:
                self._file.append(record, self._continues)
            self._continues = True
        if time.monotonic() > self._synced_at + _SAVE_SECONDS / 2:
            self._sync()

    def _sync(self) -> None:
        self._synced_at = time.monotonic()
        if self._file:
            self._file.sync()
        if self._failures:
            self._failures.save()
