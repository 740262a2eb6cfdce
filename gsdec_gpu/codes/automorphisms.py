"""The fixed affine maps x → Ax + b under which the ensembles decode.

A Reed-Muller code is invariant under every affine map, and a decreasing polar code under the block-lower-triangular
ones.

A map is stored as the m columns of A followed by b, each as an integer. In round t, constituent s takes its position x
from position R(C(x)) of the frame, where R is the map of round t and C is the map of constituent s.
"""

import hashlib
import itertools
import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from gsdec_gpu._arrays import Integers

CONSTITUENTS = 32
_LOW_BITS, _CANDIDATES = 5, 4


def _numbers(label: str) -> Iterator[int]:
    """Yield pseudo-random 16-bit numbers from SHA-256, so that no release of a library can change them."""
    for counter in itertools.count():
        yield from np.frombuffer(hashlib.sha256(f"{label} {counter}".encode()).digest(), "<u2").tolist()


def _independent_vectors(bits: int, numbers: Iterator[int]) -> list[int]:
    vectors: list[int] = []
    reduced: list[int] = []
    while len(vectors) < bits:
        vector = remainder = next(numbers) % (1 << bits)
        for known in reduced:
            remainder = min(remainder, remainder ^ known)
        if remainder:
            vectors.append(vector)
            reduced.append(remainder)
    return vectors


def _identity(m: int) -> list[int]:
    return [1 << bit for bit in range(m)] + [0]


@cache
def constituent_maps(m: int) -> Integers:
    """Return the 32 constituents' maps as a (32, m + 1) array. The first map is the identity.

    The maps change only the five lowest bits of a position, which makes them cheap to apply.
    """
    low = min(m, _LOW_BITS)
    maps = [_identity(m)]
    numbers = _numbers(f"lanes {m}")
    # Each constituent pairs positions differently in each of the first splits.
    shears = [[0, *sorted(range(1, CONSTITUENTS), key=lambda _: next(numbers))] for _ in range(low, m)]
    for constituent in range(1, CONSTITUENTS):
        high = [1 << bit | shears[bit - low][constituent] for bit in range(low, m)]
        maps.append([*_independent_vectors(low, numbers), *high, next(numbers) % (1 << low)])
    return np.array(maps, np.int64)


@lru_cache(maxsize=16)
def round_maps(m: int, rounds: int) -> Integers:
    """Return a (rounds, m + 1) array of maps from the whole affine group. The first map is the identity."""
    numbers = _numbers(f"rounds {m}")
    later = [[*_independent_vectors(m, numbers), next(numbers) % (1 << m)] for _ in range(1, rounds)]
    return np.array([_identity(m), *later], np.int64)


def count_classes(blocks: tuple[int, ...]) -> int:
    """Return how many classes of automorphisms with these blocks can give the recursive decoder different words.

    The recursion commutes with every lower-triangular map (Geiselhart and others, 2021), and with every map of the two
    lowest variables. So a class is a choice of the direction of each split, but for the last two.
    """
    flags = math.prod((1 << size) - 1 for block in blocks for size in range(1, block + 1))
    return flags // 3 if blocks and blocks[0] > 1 else flags


@lru_cache(maxsize=16)
def block_maps(blocks: tuple[int, ...], count: int, label: str) -> Integers:
    """Return (count, m + 1) random maps that mix only the variables within each block. The first is the identity."""
    maps = itertools.chain([_identity(sum(blocks))], _block_maps(blocks, label))
    return np.array(list(itertools.islice(maps, count)), np.int64)


@lru_cache(maxsize=16)
def distinct_block_maps(blocks: tuple[int, ...], count: int) -> Integers:
    """Return up to `count` maps like those of `block_maps`, each of another class.

    Each map is the one of several candidates whose splits part from those of all the earlier maps the soonest.
    """
    maps, candidates = [_identity(sum(blocks))], _block_maps(blocks, "constituents")
    seen = set(_spans_of_splits(maps[0]))
    while len(maps) < min(count, count_classes(blocks)):
        best = max(itertools.islice(candidates, _CANDIDATES), key=lambda one: len({*_spans_of_splits(one)} - seen))
        if not seen.issuperset(spans := _spans_of_splits(best)):
            maps.append(best)
            seen.update(spans)
    return np.array(maps, np.int64)


def _block_maps(blocks: tuple[int, ...], label: str) -> Iterator[list[int]]:
    numbers, firsts = _numbers(f"{label} {blocks}"), [0, *itertools.accumulate(blocks)]
    while True:
        columns = (_independent_vectors(size, numbers) for size in blocks)
        yield [column << first for first, block in zip(firsts, columns, strict=False) for column in block] + [0]


def _spans_of_splits(columns: list[int]) -> list[tuple[tuple[int, ...], ...]]:
    """Return, for each depth of the recursion, the spaces that the directions of the splits down to that depth span."""
    basis: list[int] = []
    spans = []
    for column in reversed(columns[2:-1]):
        for known in basis:
            column = min(column, column ^ known)
        basis = sorted([*(min(known, known ^ column) for known in basis), column], reverse=True)
        spans.append(tuple(basis))
    return [tuple(spans[: depth + 1]) for depth in range(len(spans))]


def images(maps: Integers, points: Integers) -> Integers:
    """Apply each of the (..., m + 1) maps to each of the (p,) points, and return the (..., p) images."""
    result = np.repeat(maps[..., -1:], len(points), axis=-1)
    for bit in range(maps.shape[-1] - 1):
        result ^= maps[..., bit, None] * (points >> bit & 1)
    return result


def inverses(maps: Integers) -> Integers:
    """Return the inverse of each of the (count, m + 1) maps."""
    m = maps.shape[1] - 1
    sources = np.argsort(images(maps, np.arange(1 << m)), axis=1)
    return np.concatenate([sources[:, 1 << np.arange(m)] ^ sources[:, :1], sources[:, :1]], axis=1)
