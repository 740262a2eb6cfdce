"""Short plain simulations that find the SNR at which runs start, and the SNRs that are cheaper to count.

The pilot has a fixed seed, so its choices depend on the decoder alone.
"""

import bisect
import math
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple, TypeVar

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.protocol import Backend, Cancellation, Resources
from gsdec_gpu.channels.awgn import noise_sigma, union_term
from gsdec_gpu.channels.setting import Axis, Setting, source_of
from gsdec_gpu.estimators.protocol import Progress
from gsdec_gpu.estimators.splitting.search_limits import rising_limits
from gsdec_gpu.results.smc_run import STEP_DB
from gsdec_gpu.runs.run import Run
from gsdec_gpu.runs.scheduler import BatchSizer, FrameRange, run_batches
from gsdec_gpu.runs.workers import Task, Workers

# Runs start where the BLER is about the first value. SNRs with a BLER above the second value are counted plainly.
START_BLER, _COUNTED_BLER = 0.02, 0.004
# An SNR more than this far above the start is left to splitting without a trial.
_COUNTED_WITHIN_DB = 1.5
_ERRORS_PER_PROBE = 10
_SEED = 0x70696C6F74
_LEVELS = range(round(-50 / STEP_DB), round(40 / STEP_DB))
_Result = TypeVar("_Result")


class Start(NamedTuple):
    """An SNR in dB at which runs can start, and the rough BLER of the shortest search there."""

    x: float
    bler: float


class OutOfFrames(Exception):
    """The pilot needs more frames than its allowance."""


class Pilot:
    """Measures rough error rates, and raises `OutOfFrames` before it would decode more than `allowance` frames.

    The attribute `frames` counts the frames decoded so far, and is passed to `report` as it grows.
    """

    def __init__(self, run: Run, axis: Axis, allowance: int, report: Progress) -> None:
        self.frames = 0
        self._run, self._axis, self._allowance, self._report = run, axis, allowance, report
        self._cheapest = rising_limits(run.plan)[0]
        self._sizers = {plan: BatchSizer() for plan in (run.plan, self._cheapest)}

    def find_start(self, bler: float = START_BLER) -> Start | None:
        """Return the highest SNR on the grid at which the shortest search has a BLER above `bler`, or None."""
        plan = self._run.plan
        sigmas = ((level, noise_sigma(Setting(self._axis, level * STEP_DB), plan.rate)) for level in _LEVELS)
        light = plan.light_words
        # A code without known light words is taken to have as many as the number of its positions.
        words, weight = (
            (float(light.sizes[0]), int(light.weights[0])) if len(light.sizes) else (plan.code.n, light.distance)
        )
        guess = next(level for level, sigma in sigmas if union_term(words, weight, sigma) < 0.2)
        noisy = self._last_above(max(bler, 10 * START_BLER), guess)
        return noisy and self._last_above(bler, round(noisy.x / STEP_DB) + 4)

    def start_before(self, start: Start, x: float) -> Start:
        """Return `start` if it is at or below `x` dB, and otherwise a new start at or below `x`."""
        if start.x <= x:
            return start
        x = math.floor(x / STEP_DB) * STEP_DB
        return Start(x, max(self._bler(self._cheapest, x, start.bler), start.bler))

    def count_plain_points(self, start: Start, snrs: Sequence[float]) -> int:
        """Return how many of the SNRs, which are in rising order, have errors that are common enough to count."""

        def is_rare(x: float) -> bool:
            if x <= start.x and self._cheapest == self._run.plan:
                return False
            return (
                x > start.x + _COUNTED_WITHIN_DB or self._bler(self._run.plan, x, _COUNTED_BLER, True) < _COUNTED_BLER
            )

        return bisect.bisect_left(snrs, True, key=is_rare)

    def _last_above(self, bler: float, guess: int) -> Start | None:
        rate = cache(lambda level: self._bler(self._cheapest, level * STEP_DB, bler))
        # Strides double until they pass the crossing, which is then found by halving.
        near, stride = guess, 2 if rate(guess) > bler else -2
        while (far := near + stride) in _LEVELS and (rate(far) > bler) == (stride > 0):
            near, stride = far, 2 * stride
        if far not in _LEVELS:
            return None
        above, below = sorted((near, far))
        while below - above > 1:
            middle = (above + below) // 2
            above, below = (middle, below) if rate(middle) > bler else (above, middle)
        return Start(above * STEP_DB, rate(above))

    def _bler(self, plan: Plan, x: float, expected: float, stops_early: bool = False) -> float:
        """Measure the BLER at `x` dB, with just enough frames to tell whether it is above `expected`."""
        frames, began = max(math.ceil(_ERRORS_PER_PROBE / expected), 50), self.frames
        if self.frames + frames > self._allowance:
            raise OutOfFrames
        source, errors = source_of(plan, Setting(self._axis, x), _SEED), 0
        workers, enough = (
            _WorkersWithLimit(self._run.workers, plan.algorithm.limit),
            _ERRORS_PER_PROBE if stops_early else math.inf,
        )
        with closing(run_batches(workers, [FrameRange(source, range(frames))], enough, self._sizers[plan])) as batches:
            for work in batches:
                if work:
                    errors, self.frames = errors + len(work.batch.failed), self.frames + len(work.batch.frames)
                    self._run.decoded_frames += len(work.batch.frames)
                self._report(self.frames, "finding the start")
        return errors / (self.frames - began)


class _WorkersWithLimit(NamedTuple):
    """A view of the simulation's workers in which the decoder has another search limit."""

    workers: Workers
    limit: int

    @property
    def slots(self) -> int:
        return self.workers.slots

    def submit(self, task: Task[_Result], cancellation: Cancellation, threads: int = 1) -> Future[_Result]:
        return self.workers.submit(partial(_run_with_limit, task, self.limit), cancellation, threads)

    def close(self) -> None:
        """Do nothing, since the simulation owns the workers and closes them itself."""


def _run_with_limit(task: Task[_Result], limit: int, backend: Backend, plan: Plan, resources: Resources) -> _Result:
    return task(backend, replace(plan, algorithm=plan.algorithm.limited_to(limit)), resources)
