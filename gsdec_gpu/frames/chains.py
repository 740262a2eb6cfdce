"""Markov chains of frames, which are the inner step of splitting: propose a frame, decode it, and accept or reject it.

This module defines the results, and kernels/common/chains.h matches them bit for bit. A frame is held as its *values*:
the received values times 1 - 2c for the sent word c, so that a positive value agrees with the sent bit.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Array, Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.frames.log_domain import Floats

Flags: TypeAlias = NDArray[np.bool_]
_Rows = TypeVar("_Rows", Floats, Flags)

# The kinds of outcome. In an ML error, the decoded word is at least as likely as the sent word. An error is near if the
# two words differ in fewer than 2d positions.
ML_NEAR, ML_FAR, NON_ML_NEAR, NON_ML_FAR, NO_FAILURE = KINDS = range(5)
REJECTED = -1
# A chain's rule is a bit mask of the kinds that it accepts. With `SAME_ERROR`, the chain also sets each proposal's sum
# over the chain's wrong positions, and accepts only a proposal that is decoded with the same wrong positions.
ML_ERRORS, NON_ML_ERRORS, ANY_OUTCOME, SAME_ERROR = 0b00011, 0b01100, 0b11111, 1 << len(KINDS)
FAILURES = ML_ERRORS | NON_ML_ERRORS


class Chains(NamedTuple):
    """Independent chains, and the moves that each is to try. A move proposes `fresh + kept * current values`.

    Attributes:
        sent: The (chains, n) codewords that were sent.
        start: The (chains, n) values at which the chains start.
        wrong: The (chains, n) positions at which the decoded word must differ from the sent word under `SAME_ERROR`.
        rules: Four int32 numbers for each chain: the row of its first move, the distance between the rows of its
            moves, the number of its moves, and its rule.
        fresh: The (moves, n) new noise of each move. A back end may overwrite this array.
        kept: The (moves,) float32 factors of the current values.
        sums: The (moves,) float64 sums that `SAME_ERROR` sets. NaN stands for the sum that the current values have.
        screens: Lower search limits. A proposal is decoded at each of them first, and must be accepted at all.
    """

    sent: Bits
    start: Floats
    wrong: Flags
    rules: NDArray[np.int32]
    fresh: Floats
    kept: Floats
    sums: NDArray[np.float64]
    screens: tuple[int, ...]

    @classmethod
    def joined(cls, parts: "Sequence[Chains]") -> "Chains":
        """Return the chains of several parts, which must have the same screens."""
        if len(parts) == 1:
            return parts[0]
        sent, start, wrong, rules, fresh, kept, sums = map(np.concatenate, zip(*(p[:-1] for p in parts), strict=True))
        firsts = itertools.accumulate((len(part.kept) for part in parts[:-1]), initial=0)
        rules[:, 0] += np.array([*firsts], np.int32).repeat([len(part.sent) for part in parts])
        return cls(sent, start, wrong, rules, fresh, kept, sums, parts[0].screens)


class Trail(NamedTuple):
    """What became of each move of some chains.

    Attributes:
        values: The (moves, n) proposed values.
        wrong: The (moves, n) positions at which the decoded word differs from the sent word, if the move was accepted.
        kinds: The (moves,) int32 kinds of outcome of the accepted moves, and `REJECTED` for the others.
        costs: The (chains, 2) int64 numbers of frames that each chain decoded, and of moves that the decoder made.
    """

    values: Floats
    wrong: Flags
    kinds: NDArray[np.int32]
    costs: Integers

    @classmethod
    def allocated(cls, chains: Chains) -> "Trail":
        """Return a trail to be filled in, whose values take the place of the chains' new noise."""
        kinds, costs = np.full(len(chains.kept), REJECTED, np.int32), np.zeros((len(chains.sent), 2), np.int64)
        return cls(chains.fresh, np.empty(chains.fresh.shape, bool), kinds, costs)


def follow_chains(plan: Plan, chains: Chains, decode: Callable[[Plan, Floats], tuple[Bits, Array]]) -> Trail:
    """Try each chain's moves in turn. `decode` returns the words and the decoder's moves for (frames, n) LLRs."""
    trail, current, (firsts, strides, lengths, rules) = Trail.allocated(chains), chains.start.copy(), chains.rules.T
    screens = [replace(plan, algorithm=plan.algorithm.limited_to(limit)) for limit in chains.screens]
    for step in range(lengths.max(initial=0)):
        moving = np.flatnonzero(lengths > step)
        rows = firsts[moving] + step * strides[moving]
        trail.values[rows] = proposals = _proposals(plan, chains, current, moving, rows)
        given = decoder_input(plan, proposals)
        for limited in (*screens, plan):
            sent = chains.sent[moving]
            # Adding 0 clears the sign of an erasure, which would give the sent bit away.
            words, moves = decode(limited, signed(given, sent) + np.float32(0))
            trail.costs[moving, 0] += 1
            trail.costs[moving, 1] += moves
            trail.wrong[rows] = wrong = words != sent
            kinds = kinds_of(plan, given, wrong)
            passes = rules[moving] >> kinds & 1 > 0
            passes &= (rules[moving] < SAME_ERROR) | (wrong == chains.wrong[moving]).all(axis=1)
            moving, rows, given, kinds = moving[passes], rows[passes], given[passes], kinds[passes]
        trail.kinds[rows], current[moving] = kinds, trail.values[rows]
    return trail


def _proposals(plan: Plan, chains: Chains, current: Floats, moving: Integers, rows: Integers) -> Floats:
    """Return the values that the moves in `rows` propose for the chains in `moving`.

    Gaussian noise that is shifted by one amount under a mask has the distribution of the noise conditional on its new
    sum under that mask.
    """
    values: Floats = chains.fresh[rows] + chains.kept[rows, None] * current[moving]
    if len(pinned := np.flatnonzero(chains.rules[moving, 3] >= SAME_ERROR)):
        mask, wanted = with_erasures(plan, chains.wrong[moving[pinned]]), chains.sums[rows[pinned]]
        before, after = ((frames * mask).sum(axis=1) for frames in (current[moving[pinned]], values[pinned]))
        shifts = np.where(np.isnan(wanted), before - after, wanted - after) / np.maximum(mask.sum(axis=1), 1)
        values[pinned] += mask * shifts.astype(np.float32)[:, None]
    return values


def signed(values: Floats, sent: Bits) -> Floats:
    """Flip the sign of each value whose sent bit is 1."""
    return (values.view(np.uint32) ^ sent.astype(np.uint32) << np.uint32(31)).view(np.float32)


def with_erasures(plan: Plan, values: _Rows) -> _Rows:
    """Return the values with zeros at the punctured positions, whose noise is moved but is never shown to a decoder."""
    return plan.punctured.with_erasures(plan.punctured.puncture(values)) if plan.punctured else values


def decoder_input(plan: Plan, values: Floats) -> Floats:
    """Return the values as the decoder gets them, apart from the signs of the sent word."""
    return with_erasures(plan, values if plan.entry.takes_floats else _rounded_to_integers(values, plan.budget))


def kinds_of(plan: Plan, given: Floats, wrong: Flags) -> Integers:
    """Return the kind of each outcome, from the result of `decoder_input` and the wrong positions."""
    distances, loses = wrong.view(np.uint8).sum(axis=1, dtype=np.uint16), (given * wrong).sum(axis=1) > 0
    return np.where(distances, NON_ML_NEAR * loses + (distances >= 2 * plan.light_words.distance), NO_FAILURE)


def _rounded_to_integers(values: Floats, budget: int) -> Floats:
    """Round the frames to nonzero integers, as in a plain simulation, so that `decode` does not scale them again."""
    sizes = np.abs(values)
    sizes *= (np.float32(budget - sizes.shape[1]) / sizes.sum(axis=1))[:, None]
    return np.asarray(np.copysign(np.maximum(np.rint(sizes, out=sizes), 1, out=sizes), values, out=sizes))
