"""Direct sampling of the errors in which the decoder returns a neighbour of the sent word.

A neighbour differs from the sent word by one of the code's light words, which for a Reed-Muller code are all the words
of weight below 2d. A neighbour's *loss* is half of the log-likelihood ratio of the sent word to the neighbour, so a
negative loss makes the neighbour the likelier word.

Each frame is drawn conditional on a random neighbour and on that neighbour's loss. The frame counts only if the decoder
returns that same neighbour. So no error is counted twice, as in the sampler for a union of events by Owen, Maximov and
Chertkov (2019).

Positive losses matter too. Each unit of loss makes a frame about e times as likely, so a decoder that only seldom stops
at a less likely word can still make most of its errors in that way.
"""

import math

import numpy as np

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.estimators.splitting.particles import (
    Decoding,
    ErrorSums,
    Moves,
    NoiseDistribution,
    Particles,
    Weights,
    latest_accepted,
    random_words,
    resampled,
    try_moves,
)
from gsdec_gpu.frames.chains import FAILURES, SAME_ERROR, Flags, with_erasures

# A loss is drawn as a threshold plus an exponential variable with the first value as its mean. The threshold rises in
# steps of the second value.
_MEAN_LOSS, _LOSS_STEP = 2.0, 1.0
_STEP_SIZES = (0.3, 0.2) * 3
_FRAMES_PER_PARTICLE = 32
# The decoder returns nearly every neighbour that is likelier than the sent word. Those ML errors have little variance,
# so their sample is this many times smaller.
DRAWS_PER_ML_DRAW = 16
# The population is thinned once the errors that it stands for are less than this share of the BLER found so far.
_SMALL_SHARE = 0.002


class Neighbours:
    """A sampler of the errors at neighbours, for one decoder at one SNR.

    The two lightest weights are always sampled. Heavier ones are included as long as each weight adds less to the
    union bound than the weight before. Beyond that the bound diverges, and a word that beats the sent word is seldom
    the best one.

    Attributes:
        reach: The largest weight that is sampled.
        unions: The union bound's term for each sampled class of codewords.
    """

    def __init__(self, plan: Plan, noise: NoiseDistribution, rng: np.random.Generator) -> None:
        self.plan, self.noise, self.rng = plan, noise, rng
        self._light = light = plan.light_words
        unions = self._pairwise_error_probabilities(light.weights.astype(np.float64)) * light.sizes
        distances, weight_class = np.unique(light.weights, return_inverse=True)
        falls = np.diff(np.bincount(weight_class, unions))[1:] < 0
        self.reach = int(distances[: 2 + int(np.cumprod(falls).sum())].max(initial=0))
        self._classes = np.flatnonzero(light.weights <= self.reach)
        self.unions: Weights = unions[self._classes]

    def include(self, wrong: Flags) -> Flags:
        """Return which rows of the (frames, n) error patterns are neighbours that this sampler covers."""
        return self._light.include(wrong, self.reach)

    def sample_ml_errors(self, frames: int) -> Decoding[tuple[ErrorSums, float]]:
        """Estimate the probability that the decoder returns a neighbour which is likelier than the sent word.

        Return that estimate, and the part of it that comes from neighbours heavier than d.
        """
        from scipy.special import ndtri

        words, weights = self._draw_words(frames)
        sizes = with_erasures(self.plan, words).sum(axis=1)
        wins = self._pairwise_error_probabilities(sizes)
        sums = sizes * self.noise.mean + np.sqrt(sizes) * self.noise.deviation * ndtri(
            wins * (1 - self.rng.random(len(words)))
        )
        tried, hits = yield from self._decode_with_losses(words, sums / self._sum_per_unit_loss)
        chances = weights * wins * hits
        heavy = chances[words.sum(axis=1) > self._light.distance].sum()
        return tried.sums(self.plan, chances[hits]), float(heavy)

    def sample_non_ml_errors(self, frames: int, known: float) -> Decoding[ErrorSums]:
        """Estimate the probability that the decoder returns a neighbour which is less likely than the sent word.

        The method is splitting along the loss. Failures below a threshold are counted, the others are resampled and
        moved beyond the threshold, and the threshold rises until no failure is left. The weights follow the exponential
        distribution of the losses, and are converted to the channel's distribution as each frame is counted.

        `known` is a rough value for the rest of the BLER. Few particles are spent on losses that add little to it.
        """
        words, weights = self._draw_words(frames)
        losses = self.rng.exponential(_MEAN_LOSS, len(words))
        failures, hits = yield from self._decode_with_losses(words, losses)
        losses, weights = losses[hits], weights[hits]
        found, threshold = ErrorSums(), 0.0
        while len(failures):
            threshold += _LOSS_STEP
            is_done = losses <= threshold
            chances = weights * self._density_ratios(failures.wrong, np.minimum(losses, threshold))
            found = found.plus(failures[is_done].sums(self.plan, chances[is_done]))
            ahead = chances * ~is_done
            scale = max(ahead.sum(), _SMALL_SHARE * (known + found.errors), 1e-300)
            rows, weights = resampled(weights, ahead * (frames / _FRAMES_PER_PARTICLE / scale), self.rng)
            failures, losses, weights = yield from self._multiplied(failures[rows], losses[rows], weights, threshold)
        return found

    def _multiplied(
        self, failures: Particles, losses: Weights, weights: Weights, threshold: float
    ) -> Decoding[tuple[Particles, Weights, Weights]]:
        """Move each failure several times, with a new loss beyond the threshold, and keep the frame after every move.

        Return all those frames, their losses and their weights. The frames of one failure share its weight equally.
        """
        new_losses, fresh, kept = [], [], []
        for step_size in _STEP_SIZES:
            new_losses.append(threshold + self.rng.exponential(_MEAN_LOSS, len(losses)))
            move = self.noise.pcn_moves(step_size, 1, failures.values.shape, self.rng)
            fresh.append(move.fresh)
            kept.append(move.kept[0])
        moves, sums = Moves(np.concatenate(fresh), kept), np.array(new_losses) * self._sum_per_unit_loss
        tried, accepted = yield from try_moves(
            self.plan, failures.sent, failures.values, failures.wrong, moves, FAILURES | SAME_ERROR, sums
        )
        latest = latest_accepted(accepted)
        rows = np.where(latest < 0, np.arange(len(losses)), len(losses) + latest).ravel()
        frames = Particles.joined([failures, tried])[rows]
        losses = np.concatenate([losses, np.array(new_losses)[accepted]])[rows]
        return frames, losses, np.tile(weights / len(kept), len(kept))

    @property
    def _sum_per_unit_loss(self) -> float:
        """The sum of a frame's values over a neighbour's support that gives the neighbour a loss of 1."""
        return self.noise.deviation**2 / self.noise.mean

    def _pairwise_error_probabilities(self, sizes: Weights) -> Weights:
        from scipy.special import ndtr

        return np.asarray(ndtr(-np.sqrt(sizes) * self.noise.mean / self.noise.deviation))

    def _density_ratios(self, words: Flags, losses: Weights) -> Weights:
        """Return the density of each loss on the channel, divided by its density under the exponential distribution.

        On the channel a loss is normal, with a variance equal to its mean.
        """
        means = with_erasures(self.plan, words).sum(axis=1) * self.noise.mean / self._sum_per_unit_loss
        exponents = losses / _MEAN_LOSS - (losses - means) ** 2 / (2 * means)
        return np.asarray(_MEAN_LOSS * np.exp(exponents) / np.sqrt(2 * math.pi * means))

    def _draw_words(self, frames: int) -> tuple[Flags, Weights]:
        """Draw about `frames` neighbours of the all-zero word, and return them with the number that each stands for.

        A class is drawn in proportion to the square root of its term in the union bound, which favours the small
        terms.
        """
        shares = np.sqrt(self.unions) + 1e-150
        rows, weights = resampled(self._light.sizes[self._classes], frames * shares / (shares.sum() or 1), self.rng)
        return self._light.draw(self._classes[rows], self.rng), weights

    def _decode_with_losses(self, words: Flags, losses: Weights) -> Decoding[tuple[Particles, Flags]]:
        """Draw and decode frames in which each neighbour in `words` has the given loss.

        Return the frames on which the decoder returned that neighbour, and a mask of those frames among all.
        """
        values = self.noise.draw(words.shape, self.rng)
        sent, sums = random_words(self.plan, len(words), self.rng), losses * self._sum_per_unit_loss
        stay = Moves(values[None].copy(), [0])
        tried, accepted = yield from try_moves(self.plan, sent, values, words, stay, FAILURES | SAME_ERROR, sums)
        return tried, accepted[0]
