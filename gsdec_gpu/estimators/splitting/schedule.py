"""One run of sequential Monte Carlo: from plain frames at its first place to an estimate at every place.

The sampler is Del Moral, Doucet and Jasra's (2006).
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.awgn import noise_sigma
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.estimators.splitting.limits import climb_limits, moves_a_limit, rising_limits
from gsdec_gpu.estimators.splitting.neighbours import DRAWS_AN_ML_DRAW, Neighbours
from gsdec_gpu.estimators.splitting.particles import Decoding, NoiseDistribution, plain_failures
from gsdec_gpu.estimators.splitting.population import Population
from gsdec_gpu.frames.judging import Counts
from gsdec_gpu.results.smc_run import Level, SmcRun

# A step is short enough that log-weights spread by the first of these, and the log of the BLER falls by the second.
_STEP_SPREAD, _STEP_FALL, _LONGEST_STEP_DB = 0.2, 0.6, 1 / 16
_ML_STEP_SIZES = (0.5, 0.9)
_GUARDS_A_PARTICLE = 8
# Runs begin with this many particles, or these if the decoder is a black box, whose floors only they can find.
_PARTICLES, _BLACK_BOX_PARTICLES, _DRAWS = 32, 256, 1024


def first_sizes(plan: Plan) -> tuple[int, int]:
    return _PARTICLES if len(rising_limits(plan)) > 1 else _BLACK_BOX_PARTICLES, _DRAWS


@dataclass(frozen=True)
class SnrSchedule:
    """From `first` to `last` dB. `first_bler` is a rough figure for the cheapest decoder at the first.

    `particles` is the size of the population, and `draws` that of the direct sample. A run ends early once its
    estimate is below `enough`.
    """

    plan: Plan
    axis: Axis
    first: float
    last: float
    first_bler: float
    particles: int
    draws: int
    asked: tuple[float, ...] = ()
    enough: float = 0.0

    @property
    def places(self) -> list[float]:
        """Those asked for, and round ones between, so that the whole curve can be reported."""
        gap, given = 0.5 if self.limits else 0.25, {self.first, *self.asked, self.last}
        between = (i * gap for i in range(math.ceil(self.first / gap), math.ceil(self.last / gap)))
        return sorted(given.union(x for x in between if all(abs(x - other) > gap / 2 for other in given)))

    @property
    def limits(self) -> int:
        return len(rising_limits(self.plan)) - 1

    @property
    def non_ml_moves(self) -> int:
        """At each step. A search that is cut short fails in ways that mix faster."""
        return min(math.ceil(math.sqrt(self.particles)), 12) if self.limits else 12

    @property
    def first_frames(self) -> int:
        return math.ceil(self.particles / self.first_bler)

    def noise(self, x: float) -> NoiseDistribution:
        return NoiseDistribution.of(self.plan, noise_sigma(Setting(self.axis, x), self.plan.rate))

    def sizes_at(self, x: float) -> tuple[int, int]:
        """The particles and draws. A place that was not asked for gets a quarter of them, and less as runs grow."""
        if x in self.asked:
            return self.particles, self.draws
        particles, draws = min(self.particles, _PARTICLES), min(self.draws, _DRAWS)
        return math.isqrt(particles * self.particles) // 4, math.isqrt(draws * self.draws) // 4

    def steps(self, start: float, end: float) -> int:
        """How many lead from one place to the next."""
        noise = self.noise(end)
        spread = self.noise(start).distance(noise, self.plan.code.n) / (2 if self.plan.entry.minds_scale else 1)
        # No error rate falls faster than the chance of the nearest word, unless a CRC takes that word away.
        fall = math.log(10) * (end - start) / 10 * self.plan.code.d * (noise.mean / noise.deviation) ** 2 / 2
        return math.ceil(max(spread / _STEP_SPREAD, fall / _STEP_FALL, (end - start) / _LONGEST_STEP_DB))

    def decodes(self, non_ml_share: float) -> int:
        """About what a run costs if this share of its particles are non-ML errors."""
        a_step = 2 + self.plan.entry.minds_scale + non_ml_share * (self.non_ml_moves + 1)
        moves = a_step * sum(itertools.starmap(self.steps, itertools.pairwise(self.places)))
        at_places = sum(
            draws * (1.1 + 5 * non_ml_share) + particles * self.limits * 2 * moves_a_limit(particles) * non_ml_share
            for particles, draws in map(self.sizes_at, self.places)
        )
        return self.first_frames + math.ceil((moves + _GUARDS_A_PARTICLE) * self.particles + at_places)

    def run(self, seed: int, number: int) -> Decoding[tuple[SmcRun, Counts]]:
        """Also returns the counts of the failures that it began with."""
        rng, cheapest = np.random.default_rng([number, seed >> 32, seed & 0xFFFFFFFF]), rising_limits(self.plan)[0]
        failures = yield from plain_failures(cheapest, self.noise(self.first), self.first_frames, rng)
        bits, is_ml = failures.judged(self.plan)
        counts = Counts(0, len(failures), int(bits.sum()), int(is_ml.sum()), 0, 0, int(np.square(bits).sum()))
        weights = np.full(len(failures), 1 / self.first_frames)
        population, levels = Population(cheapest, failures, weights, self.noise(self.first), rng), []
        for before, x in itertools.pairwise([self.first, *self.places]):
            ess_share, accepted = yield from self._climb(population, before, x)
            level = yield from self._estimate(population, x, rng)
            levels.append(level._replace(ess_share=ess_share, accepted=accepted).rounded())
            if level.bler < self.enough:
                break
        guards = self.particles * _GUARDS_A_PARTICLE
        guard_errors = len((yield from plain_failures(self.plan, self.noise(x), guards, rng)))
        way = tuple(self.places[: len(levels)]), self.draws
        return SmcRun(self.particles, guards, guard_errors, self.asked, tuple(levels), *way), counts

    def _climb(self, population: Population, start: float, end: float) -> Decoding[tuple[float, float]]:
        """Returns the least effective sample size over the particles, and the share of free moves that were made."""
        ess_share, accepted = 1.0, []
        for step, x in enumerate(np.linspace(start, end, self.steps(start, end) + 1)[1:]):
            yield from population.advance(self.noise(x))
            if not population.weights.any():
                return 0.0, 0.0
            shares = population.weights / population.weights.sum()
            ess_share = min(ess_share, 1 / float(np.square(shares).sum()) / self.particles)
            population.resample_to(self.particles)
            if self.plan.entry.minds_scale:
                yield from population.move_scale()
            accepted.append((yield from population.move_freely()))
            yield from population.move_ml_errors(_ML_STEP_SIZES[step % 2])
            yield from population.move_non_ml_errors(self.non_ml_moves)
        return ess_share, float(np.mean(accepted or 1))

    def _estimate(self, population: Population, x: float, rng: np.random.Generator) -> Decoding[Level]:
        """Each part is told what the parts before it found, and spends little if it is small beside that."""
        neighbours, (particles, draws) = Neighbours(self.plan, self.noise(x), rng), self.sizes_at(x)
        union = float(neighbours.unions.sum())
        direct, heavy = yield from neighbours.likelier(max(draws // DRAWS_AN_ML_DRAW, 4))

        branch = population.copy()
        unsolved = yield from climb_limits(branch, self.plan, particles, direct.errors, neighbours.reach)
        is_near = neighbours.include(branch.failures.wrong)
        near, far = (branch.failures[rows].sums(self.plan, branch.weights[rows]) for rows in (is_near, ~is_near))

        direct = direct.plus((yield from neighbours.less_likely(draws, direct.errors + far.errors)))
        return Level(
            other=far.errors,
            other_ml=far.ml,
            other_bits=far.ml_bits + far.non_ml_bits,
            nearest=near.ml,
            nearest_bits=near.ml_bits,
            direct=direct.ml,
            direct_bits=direct.ml_bits,
            union=union,
            ess_share=1.0,
            accepted=1.0,
            nearest_worse=near.non_ml,
            nearest_worse_bits=near.non_ml_bits,
            direct_worse=direct.non_ml,
            direct_worse_bits=direct.non_ml_bits,
            heavy=heavy,
            unsolved=unsolved,
        )
