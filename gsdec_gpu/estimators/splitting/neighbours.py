"""Errors in which the decoder returns a neighbour, a codeword less than 2d from the sent one, drawn directly.

A frame is drawn given a random neighbour and how much it loses by, and counts if the decoder returns that very word.
So no frame counts twice, as in Owen, Maximov and Chertkov's sampler for a union of events (2019).

A neighbour's loss is half of its log-likelihood ratio to the sent word. Each unit of it makes a frame about e times as
likely, so a decoder that seldom stops at a worse word can still make most of its errors so.
"""

import math

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.codes.neighbours import light_orbits, random_images
from gsdec_gpu.estimators.splitting.particles import (
    Decoding,
    Flags,
    Floats,
    NoiseDistribution,
    Particles,
    Sums,
    Weights,
    as_sent,
    attempt,
    random_words,
    resampled,
    with_sums,
)

# Losses are drawn from an exponential distribution with this mean, beyond a threshold that rises in these steps.
_MEAN_LOSS, _LOSS_STEP = 2.0, 1.0
_STEP_SIZES = (0.3, 0.2) * 3
_FRAMES_A_PARTICLE = 32
# Nearly every likelier neighbour is returned, so far fewer of those are drawn.
DRAWS_AN_ML_DRAW = 16
# A step keeps all its particles while it adds at least this share of the BLER.
_SMALL_SHARE = 0.002


class Neighbours:
    """The neighbours of a plan's words on one channel, and `unions`, the union estimate of each of their orbits.

    They `reach` to 1.5d, and on for as long as each weight adds less to that estimate than the one before. Beyond, the
    estimate diverges, and a word that beats the sent one is seldom the best.
    """

    def __init__(self, plan: Plan, noise: NoiseDistribution, rng: np.random.Generator) -> None:
        self.plan, self.noise, self.rng = plan, noise, rng
        orbits = light_orbits(plan.code)
        weights = np.array([orbit.weight for orbit in orbits])
        unions = self._wins(weights) * [float(orbit.size) for orbit in orbits]
        distances, places = np.unique(weights, return_inverse=True)
        falls = np.diff(np.bincount(places, unions))[1:] < 0
        self.reach = int(distances[: 2 + int(np.cumprod(falls).sum())][-1])
        self._orbits = [orbit for orbit in orbits if orbit.weight <= self.reach]
        self.unions: Weights = unions[weights <= self.reach]

    def include(self, wrong: Flags) -> Flags:
        """Whether each of these (frames, n) errors is a neighbour."""
        return np.asarray((wrong.sum(axis=1) <= self.reach) & self.plan.code.contains(wrong.view(np.uint8)))

    def likelier(self, frames: int) -> Decoding[tuple[Sums, float]]:
        """The errors in which the neighbour wins, and the probability of those in which it is no flat."""
        from scipy.special import ndtri

        words, weights = self._draw_words(frames)
        sizes = as_sent(self.plan, words).sum(axis=1)
        wins = self._wins(sizes)
        sums = sizes * self.noise.mean + np.sqrt(sizes) * self.noise.deviation * ndtri(
            wins * (1 - self.rng.random(len(words)))
        )
        tried, hits = yield from self._attempt(words, self.noise.draw(words.shape, self.rng), sums / self._unit)
        chances = weights * wins * hits
        heavy = chances[words.sum(axis=1) > self.plan.code.d].sum()
        return tried[hits].sums(self.plan, chances[hits]), float(heavy)

    def less_likely(self, frames: int, known: float) -> Decoding[Sums]:
        """The errors in which it loses, by splitting along the loss. `known` is the rest of the BLER, roughly.

        The weights are those of the exponential distribution, and become the channel's as each frame is counted.
        """
        words, weights = self._draw_words(frames)
        losses = self.rng.exponential(_MEAN_LOSS, len(words))
        tried, hits = yield from self._attempt(words, self.noise.draw(words.shape, self.rng), losses)
        failures, losses, weights = tried[hits], losses[hits], weights[hits]
        found, threshold = Sums(), 0.0
        while len(failures):
            threshold += _LOSS_STEP
            is_done = losses <= threshold
            chances = weights * self._density_ratios(failures.wrong, np.minimum(losses, threshold))
            found = found.plus(failures[is_done].sums(self.plan, chances[is_done]))
            ahead = chances * ~is_done
            scale = max(ahead.sum(), _SMALL_SHARE * (known + found.errors), 1e-300)
            rows, weights = resampled(weights, ahead * (frames / _FRAMES_A_PARTICLE / scale), self.rng)
            failures, losses, weights = yield from self._multiplied(failures[rows], losses[rows], weights, threshold)
        return found

    def _multiplied(
        self, failures: Particles, losses: Weights, weights: Weights, threshold: float
    ) -> Decoding[tuple[Particles, Weights, Weights]]:
        """Move the noise and redraw the losses. Every frame on the way is kept, with its share of the weight."""
        frames, all_losses = [], []
        for step_size in _STEP_SIZES:
            new_losses = threshold + self.rng.exponential(_MEAN_LOSS, len(losses))
            values = self.noise.pcn_proposal(failures.values, step_size, self.rng)
            tried, hits = yield from self._attempt(failures.wrong, values, new_losses, failures.sent)
            failures, losses = failures[np.arange(len(hits))], np.where(hits, new_losses, losses)
            failures.take_over(np.flatnonzero(hits), tried[hits])
            frames.append(failures)
            all_losses.append(losses)
        return Particles.joined(frames), np.concatenate(all_losses), np.tile(weights / len(frames), len(frames))

    @property
    def _unit(self) -> float:
        """The sum of values that is a loss of 1."""
        return self.noise.deviation**2 / self.noise.mean

    def _wins(self, sizes: Weights) -> Weights:
        from scipy.special import ndtr

        return np.asarray(ndtr(-np.sqrt(sizes) * self.noise.mean / self.noise.deviation))

    def _density_ratios(self, words: Flags, losses: Weights) -> Weights:
        """The channel's density of each loss over the exponential one. The channel's has its mean for a variance."""
        means = as_sent(self.plan, words).sum(axis=1) * self.noise.mean / self._unit
        exponents = losses / _MEAN_LOSS - (losses - means) ** 2 / (2 * means)
        return np.asarray(_MEAN_LOSS * np.exp(exponents) / np.sqrt(2 * math.pi * means))

    def _draw_words(self, frames: int) -> tuple[Flags, Weights]:
        """Neighbours of the all-zero word, and how many each stands for. Heavier ones get more than their share."""
        orbits, shares = self._orbits, np.sqrt(self.unions) + 1e-150
        sizes = np.array([float(orbit.size) for orbit in orbits])
        rows, weights = resampled(sizes, frames * shares / shares.sum(), self.rng)
        return random_images(np.array([orbit.word for orbit in orbits])[rows], self.rng), weights

    def _attempt(
        self, words: Flags, values: Floats, losses: Weights, sent: Bits | None = None
    ) -> Decoding[tuple[Particles, Flags]]:
        """Decode the frames with these losses put in, and say where the neighbour is returned."""
        sent = random_words(self.plan, len(words), self.rng) if sent is None else sent
        tried = yield from attempt(self.plan, sent, with_sums(values, as_sent(self.plan, words), losses * self._unit))
        return tried, (tried.wrong == words).all(axis=1)
