"""The two halves of a comparison at one channel setting: each decoder's own counts, and the paired counts."""

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from gsdec_gpu._arrays import Integers
from gsdec_gpu._threads import results
from gsdec_gpu.backends.protocol import Cancellation
from gsdec_gpu.channels.setting import Setting, source_of
from gsdec_gpu.frames.judging import Counts
from gsdec_gpu.results.records import Paired, Record, Total, sum_of
from gsdec_gpu.runs.run import Run
from gsdec_gpu.runs.scheduler import BatchSizer, FrameRange, run_batches
from gsdec_gpu.runs.timing import Sample, time_frames


class Side:
    """One of the compared decoders, at one channel setting. `all_runs` has the run of every compared decoder."""

    def __init__(self, run: Run, setting: Setting, all_runs: list[Run]) -> None:
        self.run, self.setting, self.experiment = run, setting, run.experiment.on(setting.axis)
        self._all_runs, self._source, self._sizer = all_runs, source_of(run.plan, setting, run.seed), BatchSizer()
        self.seconds = 0.0

    def _records(self) -> list[Record]:
        # One decoder may be compared with itself on another back end, so the other runs may have its counts too.
        point = self.experiment, self.setting, self.run.seed
        return [record for run in self._all_runs for record in run.records if record.point == point]

    @property
    def seconds_per_frame(self) -> float:
        total = sum_of(self._records())
        return total.seconds / max(total.counts.frames, 1)

    def failures(self, frames: range, tick: Callable[[], None]) -> Integers:
        """Decode the frames, and return the numbers of those that fail. Counts that the run lacks are saved."""
        counted = max((record.end_frame for record in self._records()), default=0)
        cut = min(max(counted, frames.start), frames.stop)
        pieces = [FrameRange(self._source, part) for part in (range(frames.start, cut), range(cut, frames.stop))]
        failed, fresh = [], Total()
        with closing(run_batches(self.run.workers, pieces, math.inf, self._sizer)) as batches:
            for work in batches:
                if work:
                    failed.append(work.batch.failed)
                    self.seconds += work.seconds
                    if work.batch.frames.start >= cut:
                        fresh += Total(work.batch.counts, work.seconds, frozenset([work.backend]))
                tick()
        if fresh.counts.frames:
            self.run.save(Record(self.experiment, self.setting, self.run.seed, cut, fresh))
        return np.concatenate(failed)

    @property
    def backends(self) -> frozenset[str]:
        return sum_of(self._records()).backends

    def times(self, sample: Sample) -> list[float]:
        cancellation = Cancellation()
        try:
            return results([self.run.workers.submit(partial(time_frames, self._source, sample), cancellation)])[0]
        finally:
            cancellation.request()


class Table:
    """The contingency table of two decoders' failures on the first `frames` frames. It starts from any saved counts."""

    def __init__(self, first: Side, second: Side) -> None:
        self.second, experiment = second, first.experiment
        self._versus = " ".join(
            f"{experiment.decoder} {experiment.settings} behaviour={experiment.behaviour}".lower().split()
        )
        self.frames = self.both = self.only_first = self.only_second = 0
        point = second.experiment, second.setting, second.run.seed
        for record in sorted(second.run.paired_records, key=lambda record: (record.first_frame, -record.end_frame)):
            is_ours = record.point == point and record.paired and record.paired.versus == self._versus
            if is_ours and record.first_frame == self.frames:
                self._take(record)

    @property
    def discordant(self) -> int:
        return self.only_first + self.only_second

    def add(self, stretch: range, first: Integers, second: Integers, most_discordant: float) -> None:
        """Add and save the next frames, given each decoder's failures. Stop at the limit on discordant frames."""
        differing, lacking = np.setxor1d(first, second, assume_unique=True), most_discordant - self.discordant
        end = int(differing[int(lacking) - 1]) + 1 if len(differing) >= lacking else stretch.stop
        first, second, side = first[first < end], second[second < end], self.second
        both = len(np.intersect1d(first, second, assume_unique=True))
        total = Total(Counts(end - stretch.start, len(second)), 0.0, side.backends)
        paired = Paired(self._versus, len(first) - both, len(second) - both)
        record = Record(side.experiment, side.setting, side.run.seed, stretch.start, total, paired=paired)
        side.run.save(record)
        self._take(record)

    def _take(self, record: Record) -> None:
        assert record.paired
        self.frames = record.end_frame
        self.both += record.total.counts.errors - record.paired.only_decoder
        self.only_first += record.paired.only_versus
        self.only_second += record.paired.only_decoder
