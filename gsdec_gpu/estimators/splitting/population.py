"""The weighted particles, and the steps that keep them a fair sample of all failures as the SNR or search limit rises.

No step is tuned on the particles that it moves, because that would bias the estimate.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.estimators.splitting.particles import (
    Decoding,
    NoiseDistribution,
    Particles,
    Weights,
    decode_particles,
    failures_as,
    is_non_ml,
    latest_accepted,
    resampled,
    try_moves,
)
from gsdec_gpu.frames.chains import FAILURES, KINDS, ML_ERRORS, NON_ML_ERRORS, SAME_ERROR, Flags, with_erasures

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
        accepted = yield from self._move(np.arange(len(self.weights)), self._step_size, 1, FAILURES)
        return float(self.weights[accepted].sum() / self.weights.sum())

    def move_non_ml_errors(self, times: int) -> Decoding[None]:
        """Redraw part of the noise of each non-ML error `times` times, accepting only frames that are non-ML errors."""
        yield from self._move(np.flatnonzero(is_non_ml(self.failures.kinds)), self._step_size, times, NON_ML_ERRORS)

    def multiply_non_ml_errors(self, moves: int, screens: tuple[int, ...]) -> Decoding[None]:
        """Move each non-ML error `moves` times, and keep every frame on the way as a particle (Dau and Chopin, 2022).

        The larger sample leaves more survivors at the next search limit. `screens` are lower search limits. They are
        tried first, and a proposal is rejected as soon as the decoder makes no non-ML error at one of them.
        """
        rows = np.flatnonzero(is_non_ml(self.failures.kinds))
        old, share = self.failures[rows], self.weights[rows] / moves
        steps = self.noise.pcn_moves(self._step_size, moves, old.values.shape, self._rng)
        tried, accepted = yield from try_moves(
            self._plan, old.sent, old.values, old.wrong, steps, NON_ML_ERRORS, screens=screens
        )
        # `visited` has the frame that each chain is at after each move, as a row of `frames`.
        frames, latest = Particles.joined([old, tried]), latest_accepted(accepted)
        visited = np.where(latest < 0, np.arange(len(rows)), len(rows) + latest)
        shares = np.concatenate([share, share[accepted.nonzero()[1]]])
        weights = shares * np.bincount(visited.ravel(), minlength=len(frames))
        left = visited[:-1][accepted[1:]]
        self.failures.overwrite(rows, frames[visited[-1]])
        self.weights[rows] = weights[visited[-1]]
        self.failures = Particles.joined([self.failures, frames[left]])
        self.weights = np.concatenate([self.weights, weights[left]])

    def move_ml_errors(self, step_size: float) -> Decoding[None]:
        """Redraw the noise of each ML error, keeping its sum over the wrong positions fixed.

        A move is accepted if the decoder makes the same ML error. Only noise that has no part in the error is renewed,
        so the steps can be far larger than those of `move_freely`.
        """
        yield from self._move(np.flatnonzero(~is_non_ml(self.failures.kinds)), step_size, 1, ML_ERRORS | SAME_ERROR)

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
        tried = yield from decode_particles(self._plan, self.failures.sent, values)
        rows = np.flatnonzero(tried.failed & allowed)
        self.failures.overwrite(rows, tried[rows])

    def _moments(self) -> tuple[int, NDArray[np.float64], NDArray[np.float64]]:
        values = self.failures.values.astype(np.float64)
        return values.shape[1], values.sum(axis=1), np.square(values).sum(axis=1)

    @property
    def _step_size(self) -> float:
        return min(
            _STEP_SIZE * self.noise.deviation / (self.noise.mean * math.sqrt(self._plan.light_words.distance)), 0.7
        )

    def _move(self, rows: Integers, step_size: float, times: int, rule: int) -> Decoding[Flags]:
        """Try `times` moves of each particle in `rows`, under a chain's rule. Return which particles have moved."""
        old = self.failures[rows]
        moves = self.noise.pcn_moves(step_size, times, old.values.shape, self._rng)
        tried, accepted = yield from try_moves(self._plan, old.sent, old.values, old.wrong, moves, rule)
        latest = latest_accepted(accepted)[-1]
        has_moved: Flags = latest >= 0
        self.failures.overwrite(rows[has_moved], tried[latest[has_moved]])
        return has_moved
