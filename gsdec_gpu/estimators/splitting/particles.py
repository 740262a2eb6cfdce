"""Frames of real-valued noise, and their way to a decoder and back.

A run never calls a decoder. It is a generator that yields a plan and LLRs and is sent the words, so runs can share a
batch.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.frames.judging import NON_ML_ERROR, judge

Floats: TypeAlias = NDArray[np.float32]
Flags: TypeAlias = NDArray[np.bool_]
Weights: TypeAlias = NDArray[np.float64]
_Result = TypeVar("_Result")
_Rows = TypeVar("_Rows", Floats, Flags)
Decoding: TypeAlias = Generator[tuple[Plan, Floats], Bits, _Result]

# An ML error is as likely as the sent word at least. Either kind may be near it, at a distance below 2d.
ML_NEAR, ML_FAR, NON_ML_NEAR, NON_ML_FAR, NO_FAILURE = KINDS = range(5)


class NoiseDistribution(NamedTuple):
    """The normal distribution of each value that a decoder gets when the bit sent is 0."""

    mean: float
    deviation: float

    @classmethod
    def of(cls, plan: Plan, sigma: float) -> "NoiseDistribution":
        """A frame must keep its fate as the SNR changes, so for a decoder that minds the scale the values are LLRs."""
        return cls(2 / sigma**2, 2 / sigma) if plan.entry.minds_scale else cls(1.0, sigma)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        values = rng.standard_normal(shape, np.float32)
        values *= np.float32(self.deviation)
        values += np.float32(self.mean)
        return values

    def log_density(self, n: int, sums: NDArray[np.float64], squares: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of frames of n values with these sums and sums of squares, up to a constant."""
        distances = squares - 2 * self.mean * sums + n * self.mean**2
        return -n * math.log(self.deviation) - distances / (2 * self.deviation**2)

    def pcn_proposal(self, values: Floats, step_size: float, rng: np.random.Generator) -> Floats:
        """A preconditioned Crank-Nicolson proposal, which keeps this distribution."""
        kept = math.sqrt(1 - step_size**2)
        moved = NoiseDistribution(self.mean * (1 - kept), self.deviation * step_size).draw(values.shape, rng)
        moved += np.float32(kept) * values
        return moved

    def mapped(self, values: Floats, other: "NoiseDistribution") -> Floats:
        """The same noise, as it would be under the other distribution."""
        stretch = other.deviation / self.deviation
        return values * np.float32(stretch) + np.float32(other.mean - self.mean * stretch)

    def distance(self, other: "NoiseDistribution", n: int) -> float:
        """The standard deviation of a frame's log-weight, on the way from one distribution to a close one."""
        shift, stretch = (other.mean - self.mean) / self.deviation, math.log(other.deviation / self.deviation)
        return math.sqrt(n * (shift**2 + 2 * stretch**2))


class Sums(NamedTuple):
    """The probabilities of some ML errors and non-ML errors, and the wrong payload bits that each add to a frame."""

    ml: float = 0.0
    ml_bits: float = 0.0
    non_ml: float = 0.0
    non_ml_bits: float = 0.0

    @property
    def errors(self) -> float:
        return self.ml + self.non_ml

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(one + two for one, two in zip(self, other, strict=True)))


@dataclass
class Particles:
    """(frames, n) sent words, their values with the word's signs taken out and the wrong bits, and (frames,) kinds."""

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

    def take_over(self, rows: Integers, other: "Particles") -> None:
        for name, values in vars(other).items():
            getattr(self, name)[rows] = values

    def sums(self, plan: Plan, weights: Weights) -> Sums:
        if not len(self):
            return Sums()
        bits, is_ml = self.judged(plan)
        return Sums(*(float((weights * part).sum()) for part in (is_ml, is_ml * bits, ~is_ml, ~is_ml * bits)))

    def judged(self, plan: Plan) -> tuple[Integers, Flags]:
        """The wrong payload bits of each failure, and whether it is an ML error on the LLRs that the decoder got."""
        llrs = _signed(_given(plan, self.values), self.sent)
        bit_errors, verdicts = judge(plan, llrs, self.sent, self.sent ^ self.wrong)
        return bit_errors, verdicts != NON_ML_ERROR


def is_non_ml(kinds: Integers) -> Flags:
    return np.asarray((kinds == NON_ML_NEAR) | (kinds == NON_ML_FAR))


def _signed(values: Floats, sent: Bits) -> Floats:
    return (values.view(np.uint32) ^ sent.astype(np.uint32) << np.uint32(31)).view(np.float32)


def with_sums(values: Floats, mask: Flags, sums: Weights | Floats) -> Floats:
    """The nearest frames whose values add up to these under the mask. Their other noise is independent of that."""
    shifts = (sums - (values * mask).sum(axis=1)) / np.maximum(mask.sum(axis=1), 1)
    return np.asarray(values + mask * shifts.astype(np.float32)[:, None])


def resampled(weights: Weights, copies: Weights, rng: np.random.Generator) -> tuple[Integers, Weights]:
    """Systematic resampling: the rows, each so many times on average, and weights that keep every sum unbiased."""
    edges = np.floor(np.cumsum(copies) + rng.random()).astype(np.int64)
    rows = np.repeat(np.arange(len(copies)), np.diff(edges, prepend=0))
    return rows, weights[rows] / copies[rows]


def random_words(plan: Plan, count: int, rng: np.random.Generator) -> Bits:
    words: Bits = plan.subcode.words(rng.integers(0, 2, (count, plan.payload_bits), np.bool_).view(np.uint8))
    return words


def as_sent(plan: Plan, values: _Rows) -> _Rows:
    """With zeros at the punctured positions. Their noise is moved like any other, but no decoder sees it."""
    return plan.punctured.with_erasures(plan.punctured.puncture(values)) if plan.punctured else values


def attempt(plan: Plan, sent: Bits, values: Floats) -> Decoding[Particles]:
    if not len(sent):
        return Particles(sent, values, np.zeros(sent.shape, bool), np.zeros(0, np.int64))
    given = _given(plan, values)
    llrs = _signed(given, sent)
    # Adding 0 clears the sign of an erasure, which would give the sent bit away.
    wrong = (yield plan, llrs + np.float32(0) if plan.punctured else llrs) != sent
    return Particles(sent, values, wrong, _kinds(plan, given, wrong))


def failures_as(plan: Plan, sent: Bits, values: Floats, wrong: Flags) -> Particles:
    """Frames whose wrong bits are known without decoding."""
    return Particles(sent, values, wrong, _kinds(plan, _given(plan, values), wrong))


def _given(plan: Plan, values: Floats) -> Floats:
    return as_sent(plan, values if plan.entry.takes_floats else _whole(values, plan.budget))


def _kinds(plan: Plan, given: Floats, wrong: Flags) -> Integers:
    distances, loses = wrong.view(np.uint8).sum(axis=1, dtype=np.uint16), (given * wrong).sum(axis=1) > 0
    return np.where(distances, NON_ML_NEAR * loses + (distances >= 2 * plan.code.d), NO_FAILURE)


def _whole(values: Floats, budget: int) -> Floats:
    """Rounded to nonzero integers as plain simulation's frames are, so that `decode` leaves them as they are."""
    sizes = np.abs(values)
    sizes *= (np.float32(budget - sizes.shape[1]) / sizes.sum(axis=1))[:, None]
    return np.asarray(np.copysign(np.maximum(np.rint(sizes, out=sizes), 1, out=sizes), values, out=sizes))


def plain_failures(plan: Plan, noise: NoiseDistribution, frames: int, rng: np.random.Generator) -> Decoding[Particles]:
    """The failures among so many ordinary frames."""
    size, parts = max((1 << 18) // plan.code.n, 256), []
    for first in range(0, frames, size):
        sent = random_words(plan, min(size, frames - first), rng)
        tried = yield from attempt(plan, sent, noise.draw(sent.shape, rng))
        parts.append(tried[tried.failed])
    return Particles.joined(parts)
