"""Exact error rates and LLRs, to check estimates against. Nothing here uses a decoder."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, special

from gsdec_gpu import Code, ReedMuller

# A law is the probabilities of the multiples of _STEP from -_REACH to _REACH steps. Sums saturate there.
_STEP, _REACH = 0.01, 2500
Law = NDArray[np.float64]


def ml_bler(code: ReedMuller, ebn0_db: float) -> float:
    """Return the exact BLER of ML decoding on AWGN, for a repetition code or a first-order (biorthogonal) code."""
    amplitude = math.sqrt(2 * code.k * 10 ** (ebn0_db / 10))
    if code.r == 0:
        return float(special.ndtr(-amplitude))

    def beaten_at(sent: float) -> float:
        some_rival = -math.expm1((code.n - 1) * math.log1p(-2 * special.ndtr(-sent)))
        return some_rival * math.exp(-((sent - amplitude) ** 2) / 2) / math.sqrt(2 * math.pi)

    beaten = integrate.quad(beaten_at, 1e-9, amplitude + 10, points=[amplitude / 2], epsabs=0)[0]
    return float(special.ndtr(-amplitude) + beaten)


def recursive_bler(code: ReedMuller, ebn0_db: float) -> tuple[float, float]:
    """Return close lower and upper bounds on the recursive decoder's BLER, by density evolution.

    Until a leaf of the recursion errs, each leaf receives independent values with a known distribution. The upper bound
    adds up the probabilities of all the leaves' nearest codewords. The lower bound takes the first leaf alone, and
    subtracts the probability of each pair of its codewords (Bonferroni's inequality).
    """
    sigma = math.sqrt(code.n / (2 * code.k * 10 ** (ebn0_db / 10)))
    received = np.exp(-((np.arange(-_REACH, _REACH + 1) * _STEP - 1) ** 2) / (2 * sigma**2))
    leaves = list(_leaves(code, received / received.sum()))
    unions = [leaf.minimum_words * _below(_sum_of(leaf.d, law))[_REACH] for leaf, law in leaves]
    leaf, law = leaves[0]
    # Two words of a first-order code share half of their ones, or none.
    half = _sum_of(leaf.d // 2, law)
    both = float(half @ _below(half)[::-1] ** 2)
    return unions[0] - math.comb(leaf.minimum_words, 2) * both, sum(unions)


def all_codewords(code: Code) -> NDArray[np.uint8]:
    return code.encode(np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1)


def weight_enumerator(generator: NDArray[np.uint8], checks: NDArray[np.uint8]) -> list[int]:
    """Return the number of codewords of each weight, from the span of whichever matrix of full rank is smaller."""
    n, rows = generator.shape[1], min(generator, checks, key=len)
    # The Hadamard transform of the columns' histogram gives n - 2w for every sum of rows.
    values = np.bincount((1 << np.arange(len(rows))) @ rows, minlength=1 << len(rows))
    for _ in rows:
        values = np.concatenate([values[0::2] + values[1::2], values[0::2] - values[1::2]])
    counts = np.bincount((n - values) // 2, minlength=n + 1).tolist()
    if rows is generator:
        return counts
    plus, minus = np.array([1, 1], object), np.array([1, -1], object)
    terms = (count * reduce(np.convolve, [plus] * (n - w) + [minus] * w) for w, count in enumerate(counts) if count)
    return [total >> len(rows) for total in sum(terms)]


def map_llrs(
    code: ReedMuller, llrs: NDArray[np.floating], words: NDArray[np.uint8] | None = None
) -> NDArray[np.float64]:
    """Return exact a-posteriori LLRs, by summing over `words`, which by default are all the codewords."""
    bits, parts = (all_codewords(code) if words is None else words).astype(np.float64), []
    for first in range(0, len(llrs), 100):
        chances = special.softmax(-llrs[first : first + 100] @ bits.T, axis=1)
        parts.append(np.log(chances @ (1 - bits)) - np.log(chances @ bits))
    return np.concatenate(parts)


def _leaves(code: ReedMuller, law: Law) -> Iterator[tuple[ReedMuller, Law]]:
    if code.r <= 1 or code.r >= code.m - 1:
        yield code, law
    else:
        yield from _leaves(ReedMuller(code.r - 1, code.m - 1), _min_sum(law))
        yield from _leaves(ReedMuller(code.r, code.m - 1), _sum_of(2, law))


def _below(law: Law) -> Law:
    """Return the probability of falling below each value, with ties counted as one half."""
    return np.cumsum(law) - law / 2


def _sum_of(count: int, law: Law) -> Law:
    # Not by FFT, whose rounding would drown the tails.
    for _ in range(count.bit_length() - 1):
        full = np.convolve(law, law)
        law = full[_REACH:-_REACH]
        law[0], law[-1] = full[: _REACH + 1].sum(), full[-_REACH - 1 :].sum()
    return law


def _min_sum(law: Law) -> Law:
    positive, negative = law[_REACH + 1 :], law[_REACH - 1 :: -1]
    # The chance that the other value is larger in magnitude, with half of the ties.
    above, under = (_below(side[::-1])[::-1] for side in (positive, negative))
    zero = law[_REACH] * (2 - law[_REACH])
    return np.concatenate(
        [2 * (positive * under + negative * above)[::-1], [zero], 2 * (positive * above + negative * under)]
    )
