"""One run: from plain frames at the first rung to an estimate at every rung (Del Moral, Doucet and Jasra, 2006)."""

import math
from dataclasses import dataclass

import numpy as np

from gsdec_gpu.backends.plan import Plan
from gsdec_gpu.backends.tally import Counts
from gsdec_gpu.channels.awgn import noise_sigma
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.results.climb import STEP_DB, Climb, Rung
from gsdec_gpu.simulation.splitting.neighbours import sample_neighbours
from gsdec_gpu.simulation.splitting.population import Population
from gsdec_gpu.simulation.splitting.trials import Decoding, Law, plain_failures

# A step is short enough that log-weights spread by the first of these, and the log of the BLER falls by the second.
_STEP_SPREAD, _STEP_FALL, _FEWEST_STEPS = 0.2, 0.6, 2
_MISS_MOVES = 12
_RIVAL_STRIDES = (0.5, 0.9)
_PARTICLES_A_NEIGHBOUR, _GUARDS_A_PARTICLE = 4, 8


@dataclass(frozen=True)
class Ladder:
    """Rung i is at i · STEP_DB on the axis, and `first_bler` is a rough figure for the first.

    A run ends early once its estimate is below `enough`.
    """

    plan: Plan
    axis: Axis
    first: int
    last: int
    first_bler: float
    particles: int
    asked: tuple[float, ...] = ()
    enough: float = 0.0

    def law(self, rung: float) -> Law:
        return Law.of(self.plan, noise_sigma(Setting(self.axis, rung * STEP_DB), self.plan.rate))

    def steps(self, rung: int) -> int:
        """How many steps lead up to a rung."""
        law = self.law(rung)
        spread = self.law(rung - 1).distance(law, self.plan.code.n) / (2 if self.plan.algorithm.needs_true_scale else 1)
        # No error rate falls faster than the chance of the nearest word, unless a CRC takes that word away.
        fall = math.log(10) * STEP_DB / 10 * self.plan.code.d * (law.mean / law.deviation) ** 2 / 2
        return max(math.ceil(spread / _STEP_SPREAD), math.ceil(fall / _STEP_FALL), _FEWEST_STEPS)

    @property
    def first_frames(self) -> int:
        return math.ceil(self.particles / self.first_bler)

    def decodes(self, misses: float) -> int:
        """What a run costs if this share of its particles are misses."""
        a_step = 2 + self.plan.algorithm.needs_true_scale + misses * (_MISS_MOVES + 1)
        moves = a_step * sum(map(self.steps, range(self.first + 1, self.last + 1)))
        neighbours = (self.last - self.first + 1) * (self.particles // _PARTICLES_A_NEIGHBOUR)
        return self.first_frames + math.ceil((moves + _GUARDS_A_PARTICLE) * self.particles) + neighbours

    def climb(self, seed: int, number: int) -> Decoding[tuple[Climb, Counts]]:
        """Also returns the counts of the failures that it began with."""
        plan, rng = self.plan, np.random.default_rng([number, seed >> 32, seed & 0xFFFFFFFF])
        failures = yield from plain_failures(plan, self.law(self.first), self.first_frames, rng)
        bits, is_ml = failures.judged(plan)
        counts = Counts(0, len(failures), int(bits.sum()), int(is_ml.sum()), 0, 0, int(np.square(bits).sum()))
        population = Population(plan, failures, 1 / self.first_frames, self.law(self.first), rng)
        rungs, evenness, accepted = [], 1.0, 1.0
        for rung in range(self.first, self.last + 1):
            if rung > self.first and len(population.failures):
                evenness, accepted = yield from self._step_up(population, rung)
            direct = yield from sample_neighbours(plan, self.law(rung), self.particles // _PARTICLES_A_NEIGHBOUR, rng)
            bits, is_ml = population.failures.judged(plan)
            is_near = is_ml & (population.failures.wrong.sum(axis=1) == plan.code.d)
            far, near = population.weights * ~is_near, population.weights * is_near
            sums = (part.sum() for part in (far, far * is_ml, far * bits, near, near * bits))
            rungs.append(Rung._make([*sums, *direct, evenness, accepted]).rounded())
            if rungs[-1].bler < self.enough:
                break
        guards = self.particles * _GUARDS_A_PARTICLE
        guard_failures = yield from plain_failures(plan, self.law(rung), guards, rng)
        return Climb(self.particles, guards, len(guard_failures), self.asked, tuple(rungs)), counts

    def _step_up(self, population: Population, rung: int) -> Decoding[tuple[float, float]]:
        """Returns the share of its effective size that the population kept, and that of its free moves that it made."""
        steps, evenness, accepted = self.steps(rung), 1.0, 0.0
        for step in range(1, steps + 1):
            yield from population.advance(self.law(rung - 1 + step / steps))
            if not len(population.failures):
                return 0.0, 0.0
            shares = population.weights / population.weights.sum()
            evenness = min(evenness, 1 / float(np.square(shares).sum()) / self.particles)
            population.resample(self.particles)
            if self.plan.algorithm.needs_true_scale:
                yield from population.move_scale()
            accepted += yield from population.move_freely()
            yield from population.move_rivals(_RIVAL_STRIDES[step % 2])
            yield from population.move_misses(_MISS_MOVES)
        return evenness, accepted / steps
