"""One run of the simulator: its workers, what it has counted, and the files that it keeps up to date."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any, Self

from gsdec_gpu._files import PathLike
from gsdec_gpu.backends.protocol import Subject
from gsdec_gpu.channels.setting import Setting, source_of
from gsdec_gpu.results.file import ResultsFile
from gsdec_gpu.results.records import Experiment, Record, Total, missing_ranges, sum_of, without_overlaps
from gsdec_gpu.simulation.cluster import ClusterWorkers
from gsdec_gpu.simulation.failures import FailedFrames
from gsdec_gpu.simulation.scheduler import run_batches
from gsdec_gpu.simulation.workers import LocalWorkers, Workers

_SAVE_SECONDS = 2.0


class Run:
    def __init__(self, subject: Subject, seed: int, out: PathLike | None, failures: PathLike | None, cluster: Any):
        self.experiment = Experiment.of(subject.plan)
        self._plan, self._seed = subject.plan, seed
        with ExitStack() as resources:
            self._workers: Workers = LocalWorkers(subject) if cluster is None else ClusterWorkers(cluster, subject)
            resources.callback(self._workers.close)
            self._file = None if out is None else resources.enter_context(closing(ResultsFile(out)))
            self._failures = None if failures is None else FailedFrames(failures, self._plan)
            self._resources = resources.pop_all()
        found: dict[Setting, list[Record]] = defaultdict(list)
        for record in self._file.records if self._file else []:
            if (record.experiment, record.seed) == (self.experiment, seed):
                found[record.setting].append(record)
        self._records = defaultdict(list, {setting: without_overlaps(found[setting]) for setting in found})
        self._unsaved: Record | None = None
        self._synced_at = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._resources:
            self._sync()

    @property
    def settings(self) -> list[Setting]:
        """Where anything has been counted."""
        return [setting for setting, records in self._records.items() if records]

    def total(self, setting: Setting, before: float = math.inf) -> Total:
        """The counts so far, of the records that start before a given frame."""
        return sum_of(record for record in self._records[setting] if record.first_frame < before)

    def extend(self, setting: Setting, errors: float, frames: int, report: Callable[[Total], None]) -> None:
        """Simulate until the point has `errors` errors or `frames` frames in all."""
        total = self.total(setting)
        if total.counts.errors >= errors or total.counts.frames >= frames:
            return
        source = source_of(self._plan, setting, self._seed)
        ranges = missing_ranges(without_overlaps(self._records[setting]), frames - total.counts.frames)
        counted_at = saved_at = time.monotonic()
        try:
            with closing(run_batches(self._workers, source, ranges, errors - total.counts.errors)) as batches:
                for work in batches:
                    now = time.monotonic()
                    if work:
                        gained, counted_at = Total(work.batch.counts, now - counted_at, frozenset([work.backend])), now
                        self._add(Record(self.experiment, setting, self._seed, work.batch.frames.start, gained))
                        total += gained
                        if self._failures:
                            self._failures.add(source, work.batch.failed)
                    if now > saved_at + _SAVE_SECONDS:
                        saved_at = now
                        self._save()
                    report(total)
        finally:
            self._save()

    def _add(self, record: Record) -> None:
        joined = self._unsaved and self._unsaved.joined(record)
        if not joined:
            self._save()
        self._unsaved = joined or record

    def _save(self) -> None:
        record, self._unsaved = self._unsaved, None
        if record:
            self._records[record.setting].append(record)
            if self._file:
                self._file.append(record)
        if time.monotonic() > self._synced_at + _SAVE_SECONDS / 2:
            self._sync()

    def _sync(self) -> None:
        self._synced_at = time.monotonic()
        if self._file:
            self._file.sync()
        if self._failures:
            self._failures.save()
