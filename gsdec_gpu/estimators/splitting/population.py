"""Weighted failures, and the steps that keep them a fair sample of all failures as the SNR or a limit rises.

No move is tuned on the failures that it moves, which would bias the estimate.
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
    as_sent,
    attempt,
    failures_as,
    is_non_ml,
    resampled,
    with_sums,
)

# Each kind of failure gets at least about this share of the particles, since a rare kind may be the floor.
_RESERVE = 0.12
# A step size of this over the nearest word's distance in standard deviations is accepted one time in three or so.
_STEP_SIZE = 2.0


class Population:
    """The weights add up to an unbiased estimate of the probability that `plan` fails under `noise`."""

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
        """Go on to a cleaner channel.

        A frame may stay as it is, and be weighted by the ratio of the two densities. That needs moves which renew
        its noise quickly, and non-ML errors have none. So a non-ML error that is still one with its noise shrunk goes
        on in that form, at its old weight. It also stays if none shrinks to it, so that each failure is reached in
        one way.
        """
        is_not_ml, moments = is_non_ml(self.failures.kinds), self._moments()
        ratios = np.exp(noise.log_density(*moments) - self.noise.log_density(*moments))
        non_ml = self.failures[is_not_ml]
        values = np.concatenate([self.noise.mapped(non_ml.values, noise), noise.mapped(non_ml.values, self.noise)])
        tried = yield from attempt(self._plan, np.concatenate([non_ml.sent] * 2), values)
        survives, is_reached = np.split(is_non_ml(tried.kinds), 2)
        stays, shrunk = ~is_not_ml, np.flatnonzero(survives)
        stays[is_not_ml] = ~is_reached
        self.failures = Particles.joined([self.failures[stays], tried[shrunk]])
        self.weights = np.concatenate([(self.weights * ratios)[stays], self.weights[is_not_ml][shrunk]])
        self.noise = noise

    def change_decoder(self, plan: Plan) -> Decoding[None]:
        """Go on to another decoder, from one that returns words which could have been sent.

        The new one may also fail where the old one was right. Each such frame is one of ours seen the other way
        round: we hold it with the new word as the sent one, and the old word as the error. So a frame that the new
        decoder gets right goes on as if the old word had been sent, weighted by the ratio of the two likelihoods.
        """
        old, self._plan = self.failures, plan
        self.failures = yield from attempt(plan, old.sent, old.values)
        rows = np.flatnonzero(~self.failures.failed)
        old = old[rows]
        losses = (as_sent(plan, old.values) * old.wrong).sum(axis=1, dtype=np.float64)
        self.weights[rows] *= np.exp(-2 * self.noise.mean / self.noise.deviation**2 * losses)
        values = np.where(old.wrong, -old.values, old.values)
        self.failures.take_over(rows, failures_as(plan, old.sent ^ old.wrong, values, old.wrong))

    def resample(self, copies_a_weight: Weights) -> None:
        """Give each kind so many particles for a unit of its weight."""
        order = np.argsort(self.failures.kinds, kind="stable")
        weights = self.weights[order]
        rows, self.weights = resampled(weights, weights * copies_a_weight[self.failures.kinds[order]], self._rng)
        self.failures = self.failures[order[rows]]

    def resample_to(self, count: int) -> None:
        """It favours the rare kinds."""
        totals = self.weights_by_kind
        shares = totals / totals.sum() + _RESERVE * (totals > 0)
        self.resample(count * shares / shares.sum() / np.maximum(totals, 1e-300))

    def move_freely(self) -> Decoding[float]:
        """Redraw part of the noise, and keep the result if it still fails. Returns the weight's share that moved."""
        rows = np.arange(len(self.weights))
        accepted = yield from self._try(rows, self._pcn_proposal(rows, self._step_size), lambda tried: tried.failed)
        return float(self.weights[accepted].sum() / self.weights.sum())

    def move_non_ml_errors(self, times: int) -> Decoding[None]:
        """The same for the non-ML errors alone, which must stay non-ML errors."""
        rows = np.flatnonzero(is_non_ml(self.failures.kinds))
        for _ in range(times if len(rows) else 0):
            yield from self._try(rows, self._pcn_proposal(rows, self._step_size), lambda tried: is_non_ml(tried.kinds))

    def multiply_non_ml_errors(self, moves: int, screens: Sequence[Plan]) -> Decoding[None]:
        """Move them, and keep every frame on the way (Dau and Chopin, 2022), so that more can pass a hard test.

        `screens` are the same search with lower limits. A proposal is refused as soon as one of them does well on it.
        """
        rows = np.flatnonzero(is_non_ml(self.failures.kinds))
        share, stays = self.weights[rows] / moves, np.zeros(len(rows))
        left, weights = [], []
        for _ in range(moves if len(rows) else 0):
            moved, values = np.arange(len(rows)), self._pcn_proposal(rows, self._step_size)
            for plan in (*screens, self._plan):
                tried = yield from attempt(plan, self.failures.sent[rows[moved]], values)
                passes = is_non_ml(tried.kinds)
                moved, tried = moved[passes], tried[passes]
                values = tried.values
            counted = moved[stays[moved] > 0]
            left.append(self.failures[rows[counted]])
            weights.append(share[counted] * stays[counted])
            self.failures.take_over(rows[moved], tried)
            stays[moved] = 0
            stays += 1
        self.weights[rows] = share * stays
        self.failures = Particles.joined([self.failures, *left])
        self.weights = np.concatenate([self.weights, *weights])

    def move_ml_errors(self, step_size: float) -> Decoding[None]:
        """The same for the ML errors, holding the mean over the wrong positions, which must stay the same ones.

        This renews all the noise that has no part in the failure, so it can take far larger steps.
        """
        rows = np.flatnonzero(~is_non_ml(self.failures.kinds))
        old = self.failures[rows]
        mask = as_sent(self._plan, old.wrong)
        values = with_sums(self._pcn_proposal(rows, step_size), mask, (old.values * mask).sum(axis=1))
        yield from self._try(
            rows, values, lambda tried: (tried.wrong == old.wrong).all(axis=1) & ~is_non_ml(tried.kinds)
        )

    def move_scale(self) -> Decoding[None]:
        """Redraw the frame's scale, which seldom changes its fate. LLRs need it, since they grow with the SNR."""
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
        yield from self._try(np.arange(len(values)), values, lambda tried: tried.failed & allowed)

    def _moments(self) -> tuple[int, NDArray[np.float64], NDArray[np.float64]]:
        values = self.failures.values.astype(np.float64)
        return values.shape[1], values.sum(axis=1), np.square(values).sum(axis=1)

    @property
    def _step_size(self) -> float:
        return min(_STEP_SIZE * self.noise.deviation / (self.noise.mean * math.sqrt(self._plan.code.d)), 0.7)

    def _pcn_proposal(self, rows: Integers, step_size: float) -> Floats:
        return self.noise.pcn_proposal(self.failures.values[rows], step_size, self._rng)

    def _try(self, rows: Integers, values: Floats, accepts: Callable[[Particles], Flags]) -> Decoding[Flags]:
        tried = yield from attempt(self._plan, self.failures.sent[rows], values)
        accepted = accepts(tried)
        self.failures.take_over(rows[accepted], tried[accepted])
        return accepted
