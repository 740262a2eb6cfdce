"""Reed's majority-logic decoder, and the list decoder of Ye and Abbe's Algorithm 5, which uses it to get codewords."""

from collections.abc import Callable

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.frames.log_domain import Floats


def _evaluated(coefficients: Bits) -> Bits:
    """Evaluate a Boolean polynomial at every point. The set bits of a coefficient's index name its variables."""
    word = coefficients.copy()
    for bit in range(len(word).bit_length() - 1):
        halves = word.reshape(-1, 2, 1 << bit)
        halves[:, 1] ^= halves[:, 0]
    return word


def decode_by_majority(code: ReedMuller, word: Bits) -> Bits:
    """Return the codeword that Reed's majority-logic decoder finds for a word of hard decisions.

    A tied vote is decided by its first voter, because deciding for 0 would favour the all-zero word.
    """
    rest = word.copy()
    for degree in range(code.r, -1, -1):
        coefficients = np.zeros(code.n, np.uint8)
        for monomial in (index for index in range(code.n) if index.bit_count() == degree):
            axes = tuple(code.m - 1 - bit for bit in range(code.m) if monomial >> bit & 1)
            votes = rest.reshape((2,) * code.m).sum(axes).ravel() % 2
            coefficients[monomial] = 2 * votes.sum() + votes[0] > len(votes)
        rest ^= _evaluated(coefficients)
    return word ^ rest


def loss_of(llrs: Floats, word: Bits) -> float:
    """Return Σ |LLR| over the positions where the word contradicts the frame, summed in the kernels' order."""
    return float(np.where((llrs < 0) != word, abs(llrs), 0).cumsum(dtype=np.float64)[-1])


def decode_with_list(plan: Plan, llrs: Floats, decode: Callable[[Floats], Bits]) -> Bits:
    """Decode the frame once for each choice of its least reliable bits, and return the best codeword."""
    size = dict(plan.algorithm.options)["list_size"]
    if size == 1:
        return decode(llrs)
    weakest, certain = np.argsort(abs(llrs), kind="stable")[: size.bit_length() - 1], 2 * abs(llrs).max()
    words = []
    for pattern in range(size):
        # The first pattern keeps the hard decisions.
        tried, bits = llrs.copy(), (llrs[weakest] < 0) ^ (pattern >> np.arange(len(weakest)) & 1)
        tried[weakest] = np.where(bits, -certain, certain)
        words.append(decode_by_majority(plan.reed_muller, decode(tried)))
    return min(words, key=lambda word: loss_of(llrs, word))
