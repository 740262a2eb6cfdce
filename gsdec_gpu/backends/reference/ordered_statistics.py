"""Plain ordered-statistics decoding (Fossorier and Lin, 1995), which tries every test pattern."""

import itertools

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.codes.bits import eliminate

# Magnitudes are limited to this value, so that their sums stay finite.
_LARGEST = 1e300
_PATTERNS_AT_ONCE = 2048


def decode_frame(plan: Plan, llrs: NDArray[np.float64], work: Integers) -> Bits:
    """Return the codeword whose discrepancy, Σ |llr| over the LLRs that it contradicts, is the least of those tried.

    Among equally reliable positions, the earlier one counts as the more reliable. Among equally good words, the first
    wins: patterns are tried by weight, and then in lexicographic order from the least reliable position of the basis.
    """
    work[Counter.CONSTITUENTS] += 1
    sizes, hard = np.minimum(abs(llrs), _LARGEST), (llrs < 0).astype(np.uint8)
    ranking = np.argsort(-sizes, kind="stable")
    rows, pivots = eliminate(plan.subcode.generator, ranking.tolist())
    rows, basis = rows[::-1], np.array(pivots[::-1])
    # The kernel adds the magnitudes in this order too, so that the sums round alike.
    summed = np.concatenate([basis, ranking[~np.isin(ranking, basis)]])
    first = np.bitwise_xor.reduce(rows * hard[basis, None])
    best, least = first, np.inf
    for flips in range(min(dict(plan.algorithm.options)["order"], len(rows)) + 1):
        patterns = itertools.combinations(range(len(rows)), flips)
        while some := list(itertools.islice(patterns, _PATTERNS_AT_ONCE)):
            words = first ^ np.bitwise_xor.reduce(rows[np.array(some, np.int64)], axis=1)
            discrepancies = np.cumsum(((words ^ hard) * sizes)[:, summed], axis=1)[:, -1]
            if discrepancies.min() < least:
                best, least = words[discrepancies.argmin()], discrepancies.min()
    return np.asarray(best, np.uint8)
