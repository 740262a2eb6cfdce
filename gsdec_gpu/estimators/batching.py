"""Making runs of particles on the workers. Runs on one worker share decoder calls, so that a GPU gets large batches."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from gsdec_gpu._arrays import Array, Bits, to_numpy
from gsdec_gpu._threads import cancel, results, wait_briefly
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.protocol import Backend, Cancellation, Resources
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.frames.judging import Counts
from gsdec_gpu.results.bridge_run import BridgeRun
from gsdec_gpu.results.records import Experiment, Record, Total
from gsdec_gpu.results.smc_run import SmcRun
from gsdec_gpu.runs.run import Run

# Runs are grouped until they have this many particles together. Even on a CPU, a smaller batch spends most of its time
# on the overhead of the call.
_FEWEST_PARTICLES = 96


class Schedule(Protocol):
    """The description of a set of runs of splitting or bridging, which all start at the value `first` on `axis`."""

    @property
    def axis(self) -> Axis: ...

    @property
    def first(self) -> float: ...

    @property
    def particles(self) -> int: ...

    @property
    def clips(self) -> bool:
        """Whether the decoder may clip uneven frames, as it does when this channel is simulated plainly."""

    def run(self, seed: int, number: int) -> Generator[tuple[Plan, Array], Bits, tuple[SmcRun | BridgeRun, Counts]]:
        """Make one run, which yields plans with LLRs, and is sent the words that they decode to."""


class _RunInProgress:
    """One run, paused at its next request for the decoder."""

    def __init__(self, schedule: Schedule, seed: int, number: int) -> None:
        self.number, self.frames, self.moves = number, 0, 0
        self.result: tuple[SmcRun | BridgeRun, Counts] | None = None
        self._steps = schedule.run(seed, number)
        self.plan, self.llrs = next(self._steps)

    def resume(self, words: Bits, moves: int) -> None:
        """Hand the run its decoded words, and let it go on until its next request or its end."""
        self.frames, self.moves = self.frames + len(words), self.moves + moves
        try:
            self.plan, self.llrs = self._steps.send(words)
        except StopIteration as stop:
            self.result = stop.value


def run_together(
    schedule: Schedule,
    seed: int,
    numbers: list[int],
    allowance: int,
    backend: Backend,
    plan: Plan,
    resources: Resources,
) -> list[Record]:
    """Make several runs on one worker, joining their requests into one call of the decoder wherever possible.

    Return a record for each run that ends within `allowance` decodes. The other runs are dropped.
    """
    runs, records = [_RunInProgress(schedule, seed, number) for number in numbers], []
    start = Setting(schedule.axis, schedule.first)
    while runs := [run for run in runs if not run.result and run.frames + len(run.llrs) <= allowance]:
        # Requests for the lowest search limit are served first, so that the runs gather at the slower, higher limits.
        wanted = min((run.plan for run in runs), key=lambda asked: asked.algorithm.limit)
        batch = [run for run in runs if run.plan == wanted]
        llrs = np.concatenate([run.llrs for run in batch])
        decoded = backend.decode(replace(wanted, clips=schedule.clips and wanted.clips), llrs, None, resources)
        if resources.cancellation.flag[0]:
            return []
        words, moves, end = to_numpy(decoded.words), to_numpy(decoded.moves), 0
        for run in batch:
            rows = slice(end, end := end + len(run.llrs))
            run.resume(words[rows], int(moves[rows].sum()))
            if run.result:
                result, counts = run.result
                total = Total(replace(counts, frames=run.frames, moves=run.moves), 0.0, frozenset([backend.name]))
                record = Record(Experiment.of(plan), start, seed, run.number, total)
                records.append(
                    replace(record, smc_run=result)
                    if isinstance(result, SmcRun)
                    else replace(record, bridge_run=result)
                )
    return records


def _fewest_frames(backend: Backend, plan: Plan, resources: Resources) -> int:
    return backend.batch_sizes(plan)[0]


def make_runs(
    run: Run,
    experiment: Experiment,
    schedule: Schedule,
    numbers: list[int],
    allowance: int,
    tick: Callable[[], None],
) -> None:
    """Make the runs with these numbers on the workers, and save each one as it ends.

    Each run may decode `allowance` frames. `tick` is called several times a second, to show progress.
    """
    todo, cancellation, workers = deque(numbers), Cancellation(), run.workers
    running: set[Future[list[Record]]] = set()
    (fewest,), saved_at = results([workers.submit(_fewest_frames, cancellation)]), time.monotonic()
    try:
        while todo or running:
            slots = max(workers.slots, 1)
            size = min(math.ceil(max(fewest, _FEWEST_PARTICLES) / schedule.particles), math.ceil(len(numbers) / slots))
            threads = math.ceil(slots / math.ceil(len(numbers) / size))
            while todo and len(running) < slots:
                group = [todo.popleft() for _ in range(min(size, len(todo)))]
                running.add(
                    workers.submit(partial(run_together, schedule, run.seed, group, allowance), cancellation, threads)
                )
            finished, running = wait_briefly(running)
            for future in sorted(finished, key=lambda future: future.exception() is not None):
                for record in future.result():
                    # As for plain counts, the rows' seconds add up to the wall time.
                    now = time.monotonic()
                    run.save(
                        replace(record, experiment=experiment, total=replace(record.total, seconds=now - saved_at))
                    )
                    saved_at = now
                    run.decoded_frames += record.total.counts.frames
            tick()
    finally:
        cancellation.request()
        cancel(running)
