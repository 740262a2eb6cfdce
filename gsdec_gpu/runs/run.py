"""One run of the simulator: its workers, and the files that it keeps up to date."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Self

from gsdec_gpu._checks import warn
from gsdec_gpu._files import PathLike
from gsdec_gpu._threads import results
from gsdec_gpu.algorithms.names import TRUE_SCALE_AT
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.backends.custom.backend import FunctionBackend
from gsdec_gpu.backends.protocol import BackendFactory, Cancellation
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.errors import InputError
from gsdec_gpu.results.file import ResultsFile
from gsdec_gpu.results.records import Experiment, Record, sum_of, without_overlaps
from gsdec_gpu.results.rounding import unrounded
from gsdec_gpu.runs.channel_checks import ChannelChecks
from gsdec_gpu.runs.cluster import ClusterWorkers
from gsdec_gpu.runs.failures import FailedFrames
from gsdec_gpu.runs.probe import fingerprint
from gsdec_gpu.runs.workers import LocalWorkers, Workers

_SYNC_SECONDS = 1.0


class Run:
    """One call of the simulator, with its workers and its open files.

    Attributes:
        records: The records of this seed, from the results file and from the run so far.
        paired_records: The paired counts of this seed, which `records` leaves out.
        failures: The store of failed frames, if the user asked for one.
    """

    def __init__(
        self,
        factory: BackendFactory,
        seed: int,
        out: PathLike | ResultsFile | None,
        failures: PathLike | None,
        cluster: Any,
        wanted: list[Setting],
    ):
        self.experiment = Experiment.of(factory.plan)
        self.plan, self.seed = factory.plan, seed
        # Estimators add each frame that they decode, and none that they take from the file.
        self.decoded_frames = 0
        is_users_own = self.plan.entry.name not in BUILT_IN
        if isinstance(factory, FunctionBackend):
            factory.warn_of_training_mode()
        self._channel_checks = ChannelChecks(self.plan, wanted)
        with ExitStack() as resources:
            self.workers: Workers = LocalWorkers(factory) if cluster is None else ClusterWorkers(cluster, factory)
            resources.callback(self.workers.close)
            if out is not None and not isinstance(out, ResultsFile):
                out = resources.enter_context(closing(ResultsFile(out)))
            self._file = out
            if out and not self.experiment.code.is_reed_muller:
                out.make_room(has_curve=False, fits_older_formats=False)
            self.failures = None if failures is None else FailedFrames(failures, self.plan)
            known = self._file.records if self._file else []
            self._fingerprint = self._checked_fingerprint(known, out.path) if out and is_users_own else ""
            if out:
                self._channel_checks.verify(known, out.path)
            self._resources = resources.pop_all()
        earlier = unrounded(known, [(self.experiment.on(setting.axis), setting) for setting in wanted])
        self.records = [record for record in earlier if record.seed == seed and not record.paired]
        self.paired_records = [record for record in earlier if record.seed == seed and record.paired]
        self._out, self._synced_at = out and out.path, time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._resources:
            self._sync()

    def save(self, record: Record, continues: bool = False) -> None:
        """Add a record to the run and its file. If the record `continues` the previous one, their rows are merged
        later.
        """
        record = replace(
            record, fingerprint=self._fingerprint, channel_check=self._channel_checks.value_at(record.setting)
        )
        (self.paired_records if record.paired else self.records).append(record)
        if self._file:
            self._file.append(record, continues)
        if time.monotonic() > self._synced_at + _SYNC_SECONDS:
            self._sync()

    def make_room_for_curves(self) -> None:
        if self._file:
            self._file.make_room(has_curve=True, fits_older_formats=True)

    def announce(self, experiment: Experiment, is_wanted: Callable[[Setting], bool]) -> None:
        """Tell the user how many of the wanted frames the results file already holds."""
        points: dict[object, list[Record]] = defaultdict(list)
        for record in self.records:
            wanted = experiment.on(record.setting.axis)
            if is_wanted(record.setting) and record.experiment.with_setting(TRUE_SCALE_AT, None) == wanted:
                points[record.point, record.first_frame if record.run else None].append(record)
        if frames := sum(sum_of(without_overlaps(records)).counts.frames for records in points.values()):
            logging.getLogger("gsdec_gpu").info("Resuming: took over %d frames from %s", frames, self._out)

    def _checked_fingerprint(self, records: list[Record], out: PathLike) -> str:
        (found,), name = results([self.workers.submit(fingerprint, Cancellation())]), self.experiment.decoder
        earlier = {record.fingerprint for record in records if record.experiment.of_decoder == self.experiment}
        if not found:
            warn(
                f"The decoder {name!r} gave other words when given the same frames again: its counts cannot be repeated"
            )
        if earlier - {found, ""}:
            raise InputError(
                f"{out} has counts of another function under the name {name!r}, version {self.experiment.behaviour}: "
                "this one returns other words. Give it a new version or name (on the command line, add ,version=N "
                "or ,name=TEXT to --decoder), or a new file"
            )
        if "" in earlier:
            warn(f"{out} has counts of {name!r} without a fingerprint, which are taken to be of this function")
        return found

    def _sync(self) -> None:
        self._synced_at = time.monotonic()
        if self._file:
            self._file.sync()
        if self.failures:
            self.failures.save()
