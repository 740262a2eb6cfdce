"""Making runs of particles on the workers. Runs on one worker share decoder calls, so that a GPU gets large batches."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, Protocol

import numpy as np

from gsdec_gpu._arrays import Bits, to_numpy
from gsdec_gpu._threads import cancel, results, wait_briefly
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.protocol import Backend, Cancellation, Resources
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.frames.chains import Chains, Trail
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

    def run(self, seed: int, number: int) -> Generator[tuple[Plan, Any], Any, tuple[SmcRun | BridgeRun, Counts]]:
        """Make one run, which yields requests and is sent the answers.

        A request is either a plan with LLRs, whose answer is the decoded words, or a plan with chains, whose answer is
        their trail. One run makes only one of the two kinds.
        """


class _RunInProgress:
    """One run, paused at its next request for the back end."""

    def __init__(self, schedule: Schedule, seed: int, number: int) -> None:
        self.number, self.frames, self.moves = number, 0, 0
        self.result: tuple[SmcRun | BridgeRun, Counts] | None = None
        self._steps = schedule.run(seed, number)
        self.plan, self.request = next(self._steps)

    @property
    def screens(self) -> tuple[int, ...]:
        return self.request.screens if isinstance(self.request, Chains) else ()

    @property
    def fewest_frames(self) -> int:
        """The fewest frames that the run will have decoded once its request has been answered."""
        return self.frames + len(self.request.kept if isinstance(self.request, Chains) else self.request)

    def resume(self, answer: Bits | Trail, frames: int, moves: int) -> None:
        """Hand the run its answer, and let it go on until its next request or its end."""
        self.frames, self.moves = self.frames + frames, self.moves + moves
        try:
            self.plan, self.request = self._steps.send(answer)
        except StopIteration as stop:
            self.result = stop.value


def _answers(
    backend: Backend, plan: Plan, requests: list[Any], resources: Resources
) -> list[tuple[Bits | Trail, int, int]]:
    """Answer the requests in one call. Return each answer with its number of decoded frames and of decoder's moves."""
    answers: list[tuple[Bits | Trail, int, int]] = []
    end = last = 0
    if isinstance(requests[0], Chains):
        values, wrong, kinds, costs = backend.follow(plan, Chains.joined(requests), resources)
        for chains in requests:
            rows, own = slice(end, end := end + len(chains.kept)), costs[last : (last := last + len(chains.sent))]
            decodes, moves = own.sum(axis=0).tolist()
            answers.append((Trail(values[rows], wrong[rows], kinds[rows], own), decodes, moves))
    else:
        words, moves = map(to_numpy, backend.decode(plan, np.concatenate(requests), None, resources)[:2])
        for llrs in requests:
            rows = slice(end, end := end + len(llrs))
            answers.append((words[rows], len(llrs), int(moves[rows].sum())))
    return answers


def run_together(
    schedule: Schedule,
    seed: int,
    numbers: list[int],
    allowance: int,
    backend: Backend,
    plan: Plan,
    resources: Resources,
) -> list[Record]:
    """Make several runs on one worker, joining their requests into one call of the back end wherever possible.

    Return a record for each run that ends within `allowance` decodes. The other runs are dropped.
    """
    runs, records = [_RunInProgress(schedule, seed, number) for number in numbers], []
    start = Setting(schedule.axis, schedule.first)
    while runs := [run for run in runs if not run.result and run.fewest_frames <= allowance]:
        # Requests for the lowest search limit are served first, so that the runs gather at the slower, higher limits.
        leader = min(runs, key=lambda run: run.plan.algorithm.limit)
        batch = [run for run in runs if run.plan == leader.plan and run.screens == leader.screens]
        wanted = leader.plan if schedule.clips else _unclipped(leader.plan)
        answers = _answers(backend, wanted, [run.request for run in batch], resources)
        if resources.cancellation.flag[0]:
            return []
        for run, answer in zip(batch, answers, strict=True):
            run.resume(*answer)
            if run.result and run.frames <= allowance:
                result, counts = run.result
                total = Total(replace(counts, frames=run.frames, moves=run.moves), 0.0, frozenset([backend.name]))
                record = Record(Experiment.of(plan), start, seed, run.number, total)
                records.append(
                    replace(record, smc_run=result)
                    if isinstance(result, SmcRun)
                    else replace(record, bridge_run=result)
                )
    return records


@lru_cache(maxsize=64)
def _unclipped(plan: Plan) -> Plan:
    return replace(plan, clips=False)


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
