"""One run of splitting, from plain frames at its lowest SNR to an estimate at each of its SNRs.

The method is the sequential Monte Carlo sampler of Del Moral, Doucet and Jasra (2006).
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.awgn import noise_sigma
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.estimators.splitting.neighbours import DRAWS_PER_ML_DRAW, Neighbours
from gsdec_gpu.estimators.splitting.particles import Decoding, NoiseDistribution, plain_failures
from gsdec_gpu.estimators.splitting.population import Population
from gsdec_gpu.estimators.splitting.search_limits import climb_limits, moves_per_limit, rising_limits
from gsdec_gpu.frames.judging import Counts
from gsdec_gpu.results.smc_run import Level, SmcRun

# Three limits on one step in SNR: the standard deviation of the log-weights, the fall of ln(BLER), and the step in dB.
_STEP_SPREAD, _STEP_FALL, _LONGEST_STEP_DB = 0.2, 0.6, 1 / 16
_ML_STEP_SIZES = (0.5, 0.9)
_GUARD_FRAMES_PER_PARTICLE = 8
# The first runs have these sizes. A decoder without a search limit gets more particles, since nothing but the particles
# can find its error floors.
_PARTICLES, _BLACK_BOX_PARTICLES, _DRAWS = 32, 256, 1024


def first_sizes(plan: Plan) -> tuple[int, int]:
    """Return the number of particles and the size of the direct sample for a decoder's first runs."""
    return _PARTICLES if len(rising_limits(plan)) > 1 else _BLACK_BOX_PARTICLES, _DRAWS


@dataclass(frozen=True)
class RunSchedule:
    """The SNRs and sample sizes of a run.

    Attributes:
        first: The lowest SNR, in dB on `axis`.
        last: The highest SNR.
        first_bler: A rough BLER of the shortest search at the lowest SNR.
        particles: The size of the population.
        draws: The size of the direct sample of neighbours.
        asked: The SNRs that the user asked for, which get the full sample sizes.
        stop_below: The run ends early once its estimate of the BLER is below this value.
    """

    plan: Plan
    axis: Axis
    first: float
    last: float
    first_bler: float
    particles: int
    draws: int
    asked: tuple[float, ...] = ()
    stop_below: float = 0.0
    clips = False

    @property
    def snrs(self) -> list[float]:
        """The SNRs at which the run estimates the BLER: those asked for, and round ones between them for plots."""
        gap, given = 0.5 if self.limits else 0.25, {self.first, *self.asked, self.last}
        between = (i * gap for i in range(math.ceil(self.first / gap), math.ceil(self.last / gap)))
        return sorted(given.union(x for x in between if all(abs(x - other) > gap / 2 for other in given)))

    @property
    def limits(self) -> int:
        """The number of search limits below the decoder's full limit."""
        return len(rising_limits(self.plan)) - 1

    @property
    def non_ml_moves(self) -> int:
        """The moves that each non-ML error makes at each step. Failures of a shortened search mix faster, and need
        fewer.
        """
        return min(math.ceil(math.sqrt(self.particles)), 12) if self.limits else 12

    @property
    def first_frames(self) -> int:
        return math.ceil(self.particles / self.first_bler)

    def noise(self, x: float) -> NoiseDistribution:
        return NoiseDistribution.of(self.plan, noise_sigma(Setting(self.axis, x), self.plan.rate))

    def sizes_at(self, x: float) -> tuple[int, int]:
        """Return the number of particles and of direct draws for the estimate at `x` dB.

        An SNR that was not asked for gets a quarter of the first runs' sizes, and these grow only as the square root of
        the run's size.
        """
        if x in self.asked:
            return self.particles, self.draws
        particles, draws = min(self.particles, _PARTICLES), min(self.draws, _DRAWS)
        return math.isqrt(particles * self.particles) // 4, math.isqrt(draws * self.draws) // 4

    def steps(self, start: float, end: float) -> int:
        """Return the number of steps in which the particles climb from `start` to `end` dB."""
        noise = self.noise(end)
        spread = self.noise(start).distance(noise, self.plan.code.n) / (2 if self.plan.entry.needs_true_scale else 1)
        # No error rate falls faster than the pairwise error probability at distance d, unless a CRC removes those
        # words.
        fall = (
            math.log(10) * (end - start) / 10 * self.plan.light_words.distance * (noise.mean / noise.deviation) ** 2 / 2
        )
        return math.ceil(max(spread / _STEP_SPREAD, fall / _STEP_FALL, (end - start) / _LONGEST_STEP_DB))

    def decodes(self, non_ml_share: float) -> int:
        """Estimate how many frames a run decodes, if `non_ml_share` of its particles are non-ML errors."""
        per_step = 2 + self.plan.entry.needs_true_scale + non_ml_share * (self.non_ml_moves + 1)
        moves = per_step * sum(itertools.starmap(self.steps, itertools.pairwise(self.snrs)))
        at_snrs = sum(
            draws * (1.1 + 5 * non_ml_share) + particles * self.limits * 2 * moves_per_limit(particles) * non_ml_share
            for particles, draws in map(self.sizes_at, self.snrs)
        )
        return self.first_frames + math.ceil((moves + _GUARD_FRAMES_PER_PARTICLE) * self.particles + at_snrs)

    def run(self, seed: int, number: int) -> Decoding[tuple[SmcRun, Counts]]:
        """Make the run with this number, and return it with the error counts of the plain frames that it began with.

        1. Decode plain frames at the lowest SNR with the shortest search. The failures are the first particles.
        2. For each SNR, climb to it and estimate the BLER there.
        3. Decode some plain *guard frames* at the last SNR, to detect an error floor that the particles have missed.
        """
        rng, cheapest = np.random.default_rng([number, seed >> 32, seed & 0xFFFFFFFF]), rising_limits(self.plan)[0]
        failures = yield from plain_failures(cheapest, self.noise(self.first), self.first_frames, rng)
        bits, is_ml = failures.judged(self.plan)
        counts = Counts(0, len(failures), int(bits.sum()), int(is_ml.sum()), 0, 0, int(np.square(bits).sum()))
        weights = np.full(len(failures), 1 / self.first_frames)
        population, levels = Population(cheapest, failures, weights, self.noise(self.first), rng), []
        for before, x in itertools.pairwise([self.first, *self.snrs]):
            ess_share, accepted = yield from self._climb(population, before, x)
            level = yield from self._estimate(population, x, rng)
            levels.append(level._replace(ess_share=ess_share, accepted=accepted).rounded())
            if level.bler < self.stop_below:
                break
        guards = self.particles * _GUARD_FRAMES_PER_PARTICLE
        guard_errors = len((yield from plain_failures(self.plan, self.noise(x), guards, rng)))
        reached = tuple(self.snrs[: len(levels)])
        unlisted = self.plan.light_words.unlisted_weight
        return SmcRun(
            self.particles, guards, guard_errors, self.asked, tuple(levels), reached, self.draws, unlisted
        ), counts

    def _climb(self, population: Population, start: float, end: float) -> Decoding[tuple[float, float]]:
        """Take the particles from `start` to `end` dB in small steps, each of which reweights, resamples and moves
        them.

        Return two diagnostics: the smallest effective sample size as a share of the particles, and the mean acceptance
        rate of `move_freely`.
        """
        ess_share, accepted = 1.0, []
        for step, x in enumerate(np.linspace(start, end, self.steps(start, end) + 1)[1:]):
            yield from population.advance(self.noise(x))
            if not population.weights.any():
                return 0.0, 0.0
            shares = population.weights / population.weights.sum()
            ess_share = min(ess_share, 1 / float(np.square(shares).sum()) / self.particles)
            population.resample_to(self.particles)
            if self.plan.entry.needs_true_scale:
                yield from population.move_scale()
            accepted.append((yield from population.move_freely()))
            yield from population.move_ml_errors(_ML_STEP_SIZES[step % 2])
            yield from population.move_non_ml_errors(self.non_ml_moves)
        return ess_share, float(np.mean(accepted or 1))

    def _estimate(self, population: Population, x: float, rng: np.random.Generator) -> Decoding[Level]:
        """Estimate each component of the BLER at `x` dB, leaving the population as it is.

        The three samplers run in turn. Each is told how much the earlier ones found, and spends few frames on errors
        that are far rarer than that.
        """
        neighbours, (particles, draws) = Neighbours(self.plan, self.noise(x), rng), self.sizes_at(x)
        union = float(neighbours.unions.sum())
        direct, heavy = yield from neighbours.sample_ml_errors(max(draws // DRAWS_PER_ML_DRAW, 4))

        branch = population.copy()
        unsolved = yield from climb_limits(branch, self.plan, particles, direct.errors, neighbours.reach)
        is_near = neighbours.include(branch.failures.wrong)
        near, far = (branch.failures[rows].sums(self.plan, branch.weights[rows]) for rows in (is_near, ~is_near))

        direct = direct.plus((yield from neighbours.sample_non_ml_errors(draws, direct.errors + far.errors)))
        return Level(
            far=far.errors,
            far_ml=far.ml,
            far_bits=far.ml_bits + far.non_ml_bits,
            near_ml=near.ml,
            near_ml_bits=near.ml_bits,
            direct_ml=direct.ml,
            direct_ml_bits=direct.ml_bits,
            union=union,
            ess_share=1.0,
            accepted=1.0,
            near_non_ml=near.non_ml,
            near_non_ml_bits=near.non_ml_bits,
            direct_non_ml=direct.non_ml,
            direct_non_ml_bits=direct.non_ml_bits,
            heavy=heavy,
            unsolved=unsolved,
        )
