"""The recursive decoder: min-sum Plotkin recursion down to first-order and single-parity-check codes."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.codes.bits import parity

_Number = TypeVar("_Number", np.int64, np.float32)


def hadamard(values: NDArray[_Number]) -> NDArray[_Number]:
    """Return the fast Hadamard transform along the first axis, whose entry u is Σ values[x] (-1)^(u·x)."""
    for _ in range(len(values).bit_length() - 1):
        even, odd = values[0::2], values[1::2]
        values = np.concatenate([even + odd, even - odd])
    return values


def min_sum(first: Integers, second: Integers) -> Integers:
    return np.where((first < 0) == (second < 0), 1, -1) * np.minimum(abs(first), abs(second))


def decode_recursively(r: int, llrs: Integers) -> Bits:
    """Decode one frame of RM(r, m). A zero LLR reads as bit 0, and other ties go to the lowest index."""
    n = len(llrs)
    m = n.bit_length() - 1
    if r == 0:
        return np.full(n, llrs.sum() < 0, np.uint8)
    if r >= m - 1:
        word = (llrs < 0).astype(np.uint8)
        if r == m - 1 and word.sum() % 2:
            word[np.argmin(np.abs(llrs))] ^= 1
        return word
    if r == 1:
        spectrum = hadamard(llrs)
        u = np.argmax(np.abs(spectrum))
        return (parity(u & np.arange(n)) ^ int(spectrum[u] < 0)).astype(np.uint8)
    # A codeword is (upper xor difference, upper), with the difference in RM(r - 1, m - 1).
    first, second = llrs[: n // 2], llrs[n // 2 :]
    difference = decode_recursively(r - 1, min_sum(first, second))
    upper = decode_recursively(r, second + np.where(difference, -first, first))
    return np.concatenate([upper ^ difference, upper])


def decode_frame(plan: Plan, y: Integers, start: Bits | None, cap: int, work: Integers) -> tuple[Bits, int]:
    work[Counter.CONSTITUENTS] += start is None
    return decode_recursively(plan.reed_muller.r, y) if start is None else start, 0


def least_margin(r: int, agreed: Integers) -> int:
    """Return the smallest gap between the best and the second-best word at any leaf of the recursion, for 0 < r < m.

    `agreed` is (1 - 2c) y, where c is the word that the recursion decoded from the LLRs y.
    """
    n = len(agreed)
    if 2 << r == n:
        return int(np.sort(agreed)[:2].sum())
    if r == 1:
        spectrum = hadamard(agreed)
        return int(spectrum[0] - np.abs(spectrum[1:]).max()) // 2
    first, second = agreed[: n // 2], agreed[n // 2 :]
    return min(least_margin(r - 1, min_sum(first, second)), least_margin(r, first + second))
