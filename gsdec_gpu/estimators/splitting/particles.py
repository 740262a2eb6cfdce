"""The frames that splitting works on, their noise distribution, and their exchange with the decoder.

A run never calls a decoder itself. It is a generator of the type `Decoding`, which yields a plan with some Markov
chains of frames, and is sent their trail in return. That lets several runs share one call of the back end.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.frames.chains import (
    ANY_OUTCOME,
    NO_FAILURE,
    NON_ML_FAR,
    NON_ML_NEAR,
    REJECTED,
    Chains,
    Flags,
    Trail,
    decoder_input,
    kinds_of,
    signed,
)
from gsdec_gpu.frames.judging import NON_ML_ERROR, judge
from gsdec_gpu.frames.log_domain import Floats

Weights: TypeAlias = NDArray[np.float64]
_Result = TypeVar("_Result")
Decoding: TypeAlias = Generator[tuple[Plan, Chains], Trail, _Result]


class Moves(NamedTuple):
    """Some moves for each of several particles. A move proposes `fresh + kept * current values`.

    Attributes:
        fresh: The (moves, particles, n) new noise.
        kept: The factor of each move.
    """

    fresh: Floats
    kept: Sequence[float]


class NoiseDistribution(NamedTuple):
    """The normal distribution of each value that a decoder gets when the bit sent is 0."""

    mean: float
    deviation: float

    @classmethod
    def of(cls, plan: Plan, sigma: float) -> "NoiseDistribution":
        """Return the distribution of the decoder's input when the channel's noise has the standard deviation `sigma`.

        A particle must decode in the same way when the SNR changes around it. So the values are true LLRs if the
        decoder depends on their scale, and the channel's outputs otherwise.
        """
        return cls(2 / sigma**2, 2 / sigma) if plan.entry.needs_true_scale else cls(1.0, sigma)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        values = rng.standard_normal(shape, np.float32)
        values *= np.float32(self.deviation)
        values += np.float32(self.mean)
        return values

    def log_density(self, n: int, sums: NDArray[np.float64], squares: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the log-density, up to a constant, of frames of n values with these sums and sums of squares."""
        distances = squares - 2 * self.mean * sums + n * self.mean**2
        return -n * math.log(self.deviation) - distances / (2 * self.deviation**2)

    def pcn_moves(self, step_size: float, moves: int, shape: tuple[int, ...], rng: np.random.Generator) -> Moves:
        """Return preconditioned Crank-Nicolson moves for frames of this shape. They leave this distribution invariant.

        The new noise is √(1 - s²) times the old noise plus s times fresh noise, where s is `step_size`.
        """
        kept = math.sqrt(1 - step_size**2)
        fresh = NoiseDistribution(self.mean * (1 - kept), self.deviation * step_size).draw((moves, *shape), rng)
        return Moves(fresh, [kept] * moves)

    def mapped(self, values: Floats, other: "NoiseDistribution") -> Floats:
        """Return the values that the same standardised noise gives under the `other` distribution."""
        stretch = other.deviation / self.deviation
        return values * np.float32(stretch) + np.float32(other.mean - self.mean * stretch)

    def distance(self, other: "NoiseDistribution", n: int) -> float:
        """Return the standard deviation of the log density ratio of a frame, between this and a close distribution."""
        shift, stretch = (other.mean - self.mean) / self.deviation, math.log(other.deviation / self.deviation)
        return math.sqrt(n * (shift**2 + 2 * stretch**2))


class ErrorSums(NamedTuple):
    """The probabilities of a set of ML errors and of a set of non-ML errors.

    Each `_bits` field is the expected number of wrong payload bits in a frame due to that set.
    """

    ml: float = 0.0
    ml_bits: float = 0.0
    non_ml: float = 0.0
    non_ml_bits: float = 0.0

    @property
    def errors(self) -> float:
        return self.ml + self.non_ml

    def plus(self, other: "ErrorSums") -> "ErrorSums":
        return ErrorSums(*(one + two for one, two in zip(self, other, strict=True)))


@dataclass
class Particles:
    """A batch of frames with the outcome of decoding each.

    Attributes:
        sent: The (frames, n) codewords that were sent.
        values: The (frames, n) received values times 1 - 2 * sent, so that a positive value agrees with the sent bit.
        wrong: The (frames, n) positions at which the decoded word differs from the sent word.
        kinds: The (frames,) kinds of outcome, from `KINDS` in gsdec_gpu/frames/chains.py.
    """

    sent: Bits
    values: Floats
    wrong: Flags
    kinds: Integers

    def __len__(self) -> int:
        return len(self.sent)

    def __getitem__(self, rows: Flags | Integers) -> "Particles":
        return Particles(self.sent[rows], self.values[rows], self.wrong[rows], self.kinds[rows])

    @classmethod
    def joined(cls, parts: "list[Particles]") -> "Particles":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def failed(self) -> Flags:
        return np.asarray(self.kinds != NO_FAILURE)

    def overwrite(self, rows: Integers, other: "Particles") -> None:
        """Replace the frames in `rows` by the frames of `other`."""
        for name, values in vars(other).items():
            getattr(self, name)[rows] = values

    def sums(self, plan: Plan, weights: Weights) -> ErrorSums:
        """Add up the weights of these failures, separately for ML errors and non-ML errors."""
        if not len(self):
            return ErrorSums()
        bits, is_ml = self.judged(plan)
        return ErrorSums(*(float((weights * part).sum()) for part in (is_ml, is_ml * bits, ~is_ml, ~is_ml * bits)))

    def judged(self, plan: Plan) -> tuple[Integers, Flags]:
        """Return each failure's number of wrong payload bits, and whether it is an ML error on the decoder's input."""
        llrs = signed(decoder_input(plan, self.values), self.sent)
        bit_errors, verdicts, _ = judge(plan, llrs, self.sent, self.sent ^ self.wrong)
        return bit_errors, verdicts != NON_ML_ERROR


def is_non_ml(kinds: Integers) -> Flags:
    return np.asarray((kinds == NON_ML_NEAR) | (kinds == NON_ML_FAR))


def resampled(weights: Weights, copies: Weights, rng: np.random.Generator) -> tuple[Integers, Weights]:
    """Resample systematically, so that row i is drawn `copies[i]` times on average.

    Return the drawn rows, and new weights that keep every weighted sum unbiased.
    """
    edges = np.floor(np.cumsum(copies) + rng.random()).astype(np.int64)
    rows = np.repeat(np.arange(len(copies)), edges - np.concatenate([[0], edges[:-1]]))
    return rows, weights[rows] / copies[rows]


def random_words(plan: Plan, count: int, rng: np.random.Generator) -> Bits:
    words: Bits = plan.subcode.words(rng.integers(0, 2, (count, plan.payload_bits), np.bool_).view(np.uint8))
    return words


def try_moves(
    plan: Plan,
    sent: Bits,
    start: Floats,
    wrong: Flags,
    moves: Moves,
    rule: int,
    sums: Weights | None = None,
    screens: tuple[int, ...] = (),
) -> Decoding[tuple[Particles, Flags]]:
    """Ask for one chain to be followed from each frame. `Chains` describes the arguments.

    Return the accepted proposals, beginning with those of the chains' first moves, and a (moves, frames) array that
    shows which moves were accepted.
    """
    steps, count, n = moves.fresh.shape
    fresh = moves.fresh.reshape(-1, n)
    if not count:
        return Particles(sent, fresh, wrong, np.zeros(0, np.int64)), np.zeros((steps, 0), bool)
    rules = np.empty((count, 4), np.int32)
    rules[:] = 0, count, steps, rule
    rules[:, 0] = np.arange(count)
    kept = np.array(moves.kept, np.float32).repeat(count)
    sums = np.full(len(fresh), np.nan) if sums is None else sums.ravel()
    trail = yield plan, Chains(sent, start, wrong, rules, fresh, kept, sums, screens)
    accepted = trail.kinds != REJECTED
    rows = np.flatnonzero(accepted)
    proposals = Particles(sent[rows % count], trail.values[rows], trail.wrong[rows], trail.kinds[rows].astype(np.int64))
    return proposals, accepted.reshape(steps, count)


def latest_accepted(accepted: Flags) -> Integers:
    """Return, after each move of each chain, the index of the chain's latest accepted proposal, or -1 for none."""
    return np.maximum.accumulate(np.where(accepted, accepted.cumsum().reshape(accepted.shape) - 1, -1))


def decode_particles(plan: Plan, sent: Bits, values: Floats) -> Decoding[Particles]:
    """Ask for the frames to be decoded, and return them as particles with their outcomes."""
    stay = Moves(values[None].copy(), [0])
    return (yield from try_moves(plan, sent, values, np.zeros(sent.shape, bool), stay, ANY_OUTCOME))[0]


def failures_as(plan: Plan, sent: Bits, values: Floats, wrong: Flags) -> Particles:
    """Return particles whose error patterns `wrong` are known without decoding."""
    return Particles(sent, values, wrong, kinds_of(plan, decoder_input(plan, values), wrong))


def plain_failures(plan: Plan, noise: NoiseDistribution, frames: int, rng: np.random.Generator) -> Decoding[Particles]:
    """Decode `frames` frames drawn from the channel, and return the failures among them."""
    size, parts = max((1 << 18) // plan.code.n, 256), []
    for first in range(0, frames, size):
        sent = random_words(plan, min(size, frames - first), rng)
        tried = yield from decode_particles(plan, sent, noise.draw(sent.shape, rng))
        parts.append(tried[tried.failed])
    return Particles.joined(parts)
