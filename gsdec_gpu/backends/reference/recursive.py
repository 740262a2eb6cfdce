"""The recursive decoder: min-sum Plotkin recursion down to leaves that are decoded by ML. It is also SC and AE-SC."""

import math
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.constituents import constituent_maps
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.codes.automorphisms import images
from gsdec_gpu.codes.bits import parity
from gsdec_gpu.codes.tree import Kind, Node

_Number = TypeVar("_Number", np.int64, np.float32)


def hadamard(values: NDArray[_Number]) -> NDArray[_Number]:
    """Return the fast Hadamard transform along the first axis, whose entry u is Σ values[x] (-1)^(u·x)."""
    for _ in range(len(values).bit_length() - 1):
        even, odd = values[0::2], values[1::2]
        values = np.concatenate([even + odd, even - odd])
    return values


def min_sum(first: Integers, second: Integers) -> Integers:
    return np.where((first < 0) == (second < 0), 1, -1) * np.minimum(abs(first), abs(second))


def decode_recursively(node: Node, llrs: Integers) -> Bits:
    """Decode one frame of a node's code. A zero LLR reads as bit 0, and other ties go to the lowest index."""
    n = len(llrs)
    if node.kind in (Kind.ZERO, Kind.REPETITION):
        return np.full(n, node.kind == Kind.REPETITION and llrs.sum() < 0, np.uint8)
    if node.kind in (Kind.FULL, Kind.PARITY_CHECK):
        word = (llrs < 0).astype(np.uint8)
        if node.kind == Kind.PARITY_CHECK and word.sum() % 2:
            word[np.argmin(np.abs(llrs))] ^= 1
        return word
    if node.kind == Kind.FIRST_ORDER:
        spectrum = hadamard(llrs)
        u = np.argmax(np.abs(spectrum))
        return (parity(u & np.arange(n)) ^ int(spectrum[u] < 0)).astype(np.uint8)
    first, second = llrs[: n // 2], llrs[n // 2 :]
    difference = decode_recursively(node.difference, min_sum(first, second))
    upper = decode_recursively(node.upper, second + np.where(difference, -first, first))
    return np.concatenate([upper ^ difference, upper])


def constituents(plan: Plan, node: Node, y: Integers) -> Iterator[tuple[Bits, Integers]]:
    """Yield the recursive decoder's word under each of the plan's automorphisms, with the permutation that it used."""
    for sources in images(constituent_maps(plan), np.arange(len(y))):
        word = np.empty(len(y), np.uint8)
        word[sources] = decode_recursively(node, y[sources])
        yield word, sources


def decode_frame(plan: Plan, y: Integers, start: Bits | None, cap: int, work: Integers) -> tuple[Bits, int]:
    """Return the best word of the constituents, and the first among equals. Only AE-SC has several constituents."""
    if start is not None:
        return start, 0
    words = [word for word, _ in constituents(plan, plan.tree, y)]
    work[Counter.CONSTITUENTS] += len(words)
    return min(words, key=lambda word: int(y @ word)), 0


def least_margin(node: Node, agreed: Integers) -> float:
    """Return half of the smallest gap in correlation between the best and the second-best word at any leaf.

    `agreed` is (1 - 2c) y, where c is the word that the recursion decoded from the LLRs y.
    """
    if node.kind == Kind.SPLIT:
        first, second = np.split(agreed, 2)
        return min(least_margin(node.difference, min_sum(first, second)), least_margin(node.upper, first + second))
    if node.kind == Kind.FIRST_ORDER:
        spectrum = hadamard(agreed)
        return int(spectrum[0] - np.abs(spectrum[1:]).max()) // 2
    # The second-best word differs from the best in this many of the least reliable positions.
    changed = {Kind.FULL: 1, Kind.PARITY_CHECK: 2, Kind.REPETITION: len(agreed)}.get(node.kind)
    return int(np.sort(agreed)[:changed].sum()) if changed else math.inf
