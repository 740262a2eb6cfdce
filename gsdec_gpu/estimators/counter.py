"""Counting errors in simulated frames, point by point, and saving the counts on the way."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace

from gsdec_gpu.channels.setting import Setting, source_of
from gsdec_gpu.errors import InputError
from gsdec_gpu.frames.source import Source
from gsdec_gpu.results.point import Point, point_of
from gsdec_gpu.results.records import Experiment, Record, Total, missing_ranges, sum_of, without_overlaps
from gsdec_gpu.runs.run import Run
from gsdec_gpu.runs.scheduler import BatchSizer, FrameRange, run_batches

_SAVE_SECONDS = 2.0


class Counter:
    """Counts the errors of one experiment, continuing from the records that the run already has.

    If `llr_per_unit` is given, it replaces the channel's own factor from integer LLRs to true LLRs.
    """

    def __init__(self, run: Run, experiment: Experiment, llr_per_unit: float | None = None) -> None:
        self.run, self.experiment, self._llr_per_unit = run, experiment, llr_per_unit
        found: dict[Setting, list[Record]] = defaultdict(list)
        for record in run.records:
            if not record.run and record.experiment == experiment.on(record.setting.axis):
                found[record.setting].append(record)
        self._records = defaultdict(list, {setting: without_overlaps(found[setting]) for setting in found})
        self._unsaved: Record | None = None
        self._last_saved: Setting | None = None
        # The points that the user asked for, which are saved with the next record.
        self.asked: tuple[float, ...] = ()

    @property
    def settings(self) -> list[Setting]:
        """The channel settings at which frames have been counted."""
        return [setting for setting, records in self._records.items() if records]

    def total(self, setting: Setting, before: float = math.inf) -> Total:
        """Return the counts at a setting, over the records that start before frame number `before`."""
        return sum_of(record for record in self._records[setting] if record.first_frame < before)

    def point(self, setting: Setting) -> Point:
        return point_of(self.experiment.on(setting.axis), setting, self.total(setting))

    def source(self, setting: Setting) -> Source:
        source = source_of(self.run.plan, setting, self.run.seed)
        return source if self._llr_per_unit is None else replace(source, llr_per_unit=self._llr_per_unit)

    def extend(self, setting: Setting, errors: float, frames: int, report: Callable[[Total], None]) -> None:
        """Simulate until the point has `errors` errors or `frames` frames in all, passing its total to `report`."""
        before = self.total(setting)
        self._count(
            {setting: frames}, errors - before.counts.errors, BatchSizer(), lambda gained: report(before + gained)
        )

    def extend_all(self, frames: Mapping[Setting, int], sizer: BatchSizer, report: Callable[[Total], None]) -> None:
        """Simulate until each setting has its number of `frames`, passing the sum of the new counts to `report`."""
        self._count(frames, math.inf, sizer, report)

    def _count(
        self, frames: Mapping[Setting, int], errors: float, sizer: BatchSizer, report: Callable[[Total], None]
    ) -> None:
        pieces, settings = [], {}
        for setting, wanted in frames.items():
            if (lacking := wanted - self.total(setting).counts.frames) > 0 and errors > 0:
                source = self.source(setting)
                settings[id(source)] = setting
                pieces += [
                    FrameRange(source, gap) for gap in missing_ranges(without_overlaps(self._records[setting]), lacking)
                ]
        total = Total()
        counted_at = saved_at = time.monotonic()
        try:
            with closing(run_batches(self.run.workers, pieces, errors, sizer)) as batches:
                for work in batches:
                    now = time.monotonic()
                    if work:
                        gained, counted_at = Total(work.batch.counts, now - counted_at, frozenset([work.backend])), now
                        setting, first = settings[id(work.source)], work.batch.frames.start
                        self._add(Record(self.experiment.on(setting.axis), setting, self.run.seed, first, gained))
                        total += gained
                        self.run.decoded_frames += gained.counts.frames
                        if self.run.failures:
                            self.run.failures.add(work.source, work.batch.failed)
                    if now > saved_at + _SAVE_SECONDS:
                        saved_at = now
                        self._save()
                    report(total)
        finally:
            self._save()
            # A resumed run of strata finds its rounds by where the rows begin, so rows of different calls are not
            # joined.
            self._last_saved = None

    def _add(self, record: Record) -> None:
        joined = self._unsaved and self._unsaved.joined(record)
        if not joined:
            self._save()
        self._unsaved = joined or record

    def _save(self) -> None:
        record, self._unsaved = self._unsaved, None
        if record:
            records, continues = self._records[record.setting], record.setting == self._last_saved
            joined = records[-1].joined(record) if continues else None
            records[len(records) - bool(joined) :] = [joined or record]
            self.run.save(replace(record, asked=self.asked), continues)
            self._last_saved, self.asked = record.setting, ()


def merged_totals(records: Iterable[Record]) -> dict[Setting, Total]:
    """Add up one experiment's records at each setting, over all seeds, without counting any frame twice."""
    groups: dict[tuple[Experiment, Setting, int], list[Record]] = defaultdict(list)
    for record in records:
        groups[record.point].append(record)
    totals: dict[Setting, Total] = defaultdict(Total)
    for (experiment, setting, seed), group in groups.items():
        counts_of = {(record.first_frame, record.end_frame): record.total.counts for record in group}
        if any(counts_of[record.first_frame, record.end_frame] != record.total.counts for record in group):
            raise InputError(
                f"two rows give different counts for the same frames of {experiment.code}, {experiment.decoder}, "
                f"{setting}, seed {seed}: one of them has been changed"
            )
        totals[setting] += sum_of(without_overlaps(group))
    return totals
