"""The weighted particles, and the steps that keep them a fair sample of all failures as the SNR or search limit rises.

No step is tuned on the particles that it moves, because that would bias the estimate.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.estimators.splitting.particles import (
    KINDS,
    Decoding,
    Flags,
    Floats,
    NoiseDistribution,
    Particles,
    Weights,
    decode_particles,
    failures_as,
    is_non_ml,
    resampled,
    with_erasures,
    with_sums,
)

# Each kind of failure gets at least about this share of the particles, since a rare kind may be the floor.
_RESERVE = 0.12
# A move's step size is this constant divided by √d / sigma. About one such move in three is accepted.
_STEP_SIZE = 2.0


class Population:
    """Failed frames whose weights add up to an unbiased estimate of the probability that `plan` fails under `noise`."""

    def __init__(
        self, plan: Plan, failures: Particles, weights: Weights, noise: NoiseDistribution, rng: np.random.Generator
    ) -> None:
        self.failures, self.weights, self.noise = failures, weights, noise
        self._plan, self._rng = plan, rng

    def copy(self) -> "Population":
        rows = np.arange(len(self.weights))
        return Population(self._plan, self.failures[rows], self.weights[rows], self.noise, self._rng)

    @property
    def weights_by_kind(self) -> Weights:
        return np.bincount(self.failures.kinds, self.weights, len(KINDS)).astype(np.float64)

    def non_ml_weight_beyond(self, distance: int) -> float:
        return float(self.weights[is_non_ml(self.failures.kinds) & (self.failures.wrong.sum(axis=1) > distance)].sum())

    def advance(self, noise: NoiseDistribution) -> Decoding[None]:
        """Carry the particles over to the slightly higher SNR of `noise`.

        An ML error stays as it is, and its weight is multiplied by the ratio of the new density to the old one. That
        works only if later moves renew the noise quickly, and no such moves exist for non-ML errors. A non-ML error is
        therefore carried over in up to two ways:

        - If it is still a non-ML error with its noise shrunk to the new level, the shrunk frame goes on with the old
          weight.
        - If no non-ML error shrinks to it, the frame itself also stays, reweighted as an ML error is.

        So every failure at the new SNR is reached in exactly one way.
        """
        is_not_ml, moments = is_non_ml(self.failures.kinds), self._moments()
        ratios = np.exp(noise.log_density(*moments) - self.noise.log_density(*moments))
        non_ml = self.failures[is_not_ml]
        values = np.concatenate([self.noise.mapped(non_ml.values, noise), noise.mapped(non_ml.values, self.noise)])
        tried = yield from decode_particles(self._plan, np.concatenate([non_ml.sent] * 2), values)
        survives, is_reached = np.split(is_non_ml(tried.kinds), 2)
        stays, shrunk = ~is_not_ml, np.flatnonzero(survives)
        stays[is_not_ml] = ~is_reached
        self.failures = Particles.joined([self.failures[stays], tried[shrunk]])
        self.weights = np.concatenate([(self.weights * ratios)[stays], self.weights[is_not_ml][shrunk]])
        self.noise = noise

    def change_decoder(self, plan: Plan) -> Decoding[None]:
        """Turn the particles into failures of `plan`. The old decoder must return words that could have been sent.

        A particle that the new decoder also fails on is kept. But the new decoder may also fail on frames that the old
        one decoded correctly. Such a frame is the mirror image of a particle that the new decoder gets right: the
        received values are the same, and the sent word and the old decoder's word change roles. So each particle that
        the new decoder gets right goes on as if the old decoder's word had been sent, with its weight multiplied by the
        likelihood ratio of the two words.
        """
        old, self._plan = self.failures, plan
        self.failures = yield from decode_particles(plan, old.sent, old.values)
        rows = np.flatnonzero(~self.failures.failed)
        old = old[rows]
        losses = (with_erasures(plan, old.values) * old.wrong).sum(axis=1, dtype=np.float64)
        self.weights[rows] *= np.exp(-2 * self.noise.mean / self.noise.deviation**2 * losses)
        values = np.where(old.wrong, -old.values, old.values)
        self.failures.overwrite(rows, failures_as(plan, old.sent ^ old.wrong, values, old.wrong))

    def resample(self, copies_per_weight: Weights) -> None:
        """Resample the particles so that kind k gets `copies_per_weight[k]` particles for each unit of its weight."""
        order = np.argsort(self.failures.kinds, kind="stable")
        weights = self.weights[order]
        rows, self.weights = resampled(weights, weights * copies_per_weight[self.failures.kinds[order]], self._rng)
        self.failures = self.failures[order[rows]]

    def resample_to(self, count: int) -> None:
        """Resample to about `count` particles, with extra copies of the rare kinds of error so that none dies out."""
        totals = self.weights_by_kind
        shares = totals / totals.sum() + _RESERVE * (totals > 0)
        self.resample(count * shares / shares.sum() / np.maximum(totals, 1e-300))

    def move_freely(self) -> Decoding[float]:
        """Redraw part of each particle's noise, and accept the new frame if it still fails.

        Return the share of the total weight whose move was accepted.
        """
        rows = np.arange(len(self.weights))
        accepted = yield from self._propose(rows, self._pcn_proposal(rows, self._step_size), lambda tried: tried.failed)
        return float(self.weights[accepted].sum() / self.weights.sum())

    def move_non_ml_errors(self, times: int) -> Decoding[None]:
        """Redraw part of the noise of each non-ML error `times` times, accepting only frames that are non-ML errors."""
        rows = np.flatnonzero(is_non_ml(self.failures.kinds))
        for _ in range(times if len(rows) else 0):
            yield from self._propose(
                rows, self._pcn_proposal(rows, self._step_size), lambda tried: is_non_ml(tried.kinds)
            )

    def multiply_non_ml_errors(self, moves: int, screens: Sequence[Plan]) -> Decoding[None]:
        """Move each non-ML error `moves` times, and keep every frame on the way as a particle (Dau and Chopin, 2022).

        The larger sample leaves more survivors at the next search limit. `screens` are the same search with lower
        limits. They are tried first, and a proposal is rejected as soon as one of them makes no non-ML error on it.
        """
        rows = np.flatnonzero(is_non_ml(self.failures.kinds))
        share, stays = self.weights[rows] / moves, np.zeros(len(rows))
        left, weights = [], []
        for _ in range(moves if len(rows) else 0):
            moved, values = np.arange(len(rows)), self._pcn_proposal(rows, self._step_size)
            for plan in (*screens, self._plan):
                tried = yield from decode_particles(plan, self.failures.sent[rows[moved]], values)
                passes = is_non_ml(tried.kinds)
                moved, tried = moved[passes], tried[passes]
                values = tried.values
            counted = moved[stays[moved] > 0]
            left.append(self.failures[rows[counted]])
            weights.append(share[counted] * stays[counted])
            self.failures.overwrite(rows[moved], tried)
            stays[moved] = 0
            stays += 1
        self.weights[rows] = share * stays
        self.failures = Particles.joined([self.failures, *left])
        self.weights = np.concatenate([self.weights, *weights])

    def move_ml_errors(self, step_size: float) -> Decoding[None]:
        """Redraw the noise of each ML error, keeping its sum over the wrong positions fixed.

        A move is accepted if the decoder makes the same ML error. Only noise that has no part in the error is renewed,
        so the steps can be far larger than those of `move_freely`.
        """
        rows = np.flatnonzero(~is_non_ml(self.failures.kinds))
        old = self.failures[rows]
        mask = with_erasures(self._plan, old.wrong)
        values = with_sums(self._pcn_proposal(rows, step_size), mask, (old.values * mask).sum(axis=1))
        yield from self._propose(
            rows, values, lambda tried: (tried.wrong == old.wrong).all(axis=1) & ~is_non_ml(tried.kinds)
        )

    def move_scale(self) -> Decoding[None]:
        """Multiply each frame by a random factor, in a Metropolis-Hastings step that seldom changes the outcome.

        Particles that are true LLRs need this move, since their size grows with the SNR.
        """
        n, sums, squares = self._moments()
        mean, variance = self.noise.mean, self.noise.deviation**2
        # An independent Metropolis proposal: the normal distribution that fits the factor's logarithm at its mode.
        mode = (mean * sums + np.sqrt((mean * sums) ** 2 + 4 * n * variance * squares)) / (2 * squares)
        spread = 1.2 / np.sqrt(n + mode**2 * squares / variance)
        draws = self._rng.standard_normal(len(sums))
        factors = mode * np.exp(spread * draws)
        gain = self.noise.log_density(n, sums * factors, squares * factors**2) - self.noise.log_density(
            n, sums, squares
        )
        gain += n * np.log(factors) + (draws**2 - (np.log(mode) / spread) ** 2) / 2
        allowed = gain > -self._rng.standard_exponential(len(sums))
        values = self.failures.values * factors.astype(np.float32)[:, None]
        yield from self._propose(np.arange(len(values)), values, lambda tried: tried.failed & allowed)

    def _moments(self) -> tuple[int, NDArray[np.float64], NDArray[np.float64]]:
        values = self.failures.values.astype(np.float64)
        return values.shape[1], values.sum(axis=1), np.square(values).sum(axis=1)

    @property
    def _step_size(self) -> float:
        return min(
            _STEP_SIZE * self.noise.deviation / (self.noise.mean * math.sqrt(self._plan.light_words.distance)), 0.7
        )

    def _pcn_proposal(self, rows: Integers, step_size: float) -> Floats:
        return self.noise.pcn_proposal(self.failures.values[rows], step_size, self._rng)

    def _propose(self, rows: Integers, values: Floats, accepts: Callable[[Particles], Flags]) -> Decoding[Flags]:
        """Decode the proposed `values` for the particles in `rows`, and keep those that `accepts` approves of."""
        tried = yield from decode_particles(self._plan, self.failures.sent[rows], values)
        accepted = accepts(tried)
        self.failures.overwrite(rows[accepted], tried[accepted])
        return accepted
