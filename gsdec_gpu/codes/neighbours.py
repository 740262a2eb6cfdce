"""The codewords of RM(r, m) of weight below 2d. Kasami and Tokura (1970) showed that they form a few affine orbits."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.codes.bits import count_subspaces
from gsdec_gpu.codes.reed_muller import ReedMuller


class Orbit(NamedTuple):
    """The images of one (n,) codeword under all affine maps. `size` is the number of different images."""

    word: NDArray[np.bool_]
    size: int

    @property
    def weight(self) -> int:
        return int(self.word.sum())


@cache
def light_orbits(code: ReedMuller) -> tuple[Orbit, ...]:
    """Return the orbits of all nonzero codewords of weight below 2d, starting with the orbit of minimum weight."""
    r, m = code.r, code.m
    x = (np.arange(code.n) >> np.arange(m)[:, None] & 1).astype(bool)

    def monomial(first: int, end: int) -> NDArray[np.bool_]:
        return np.asarray(x[first:end].all(axis=0))

    orbits = [Orbit(monomial(0, r), code.minimum_words)]
    # The first family is a quadratic form of rank 2μ on a flat of dimension m - r + 2.
    span = m - r + 2
    for mu in range(2, span // 2 + 1 if r >= 2 else 0):
        pairs = x[r - 2 : r - 2 + 2 * mu].reshape(mu, 2, -1).all(axis=1)
        forms = math.prod((1 << span - i) - 1 for i in range(2 * mu)) // math.prod(4**i - 1 for i in range(1, mu + 1))
        size = ReedMuller(r - 2, m).minimum_words * forms << mu * (mu + 1)
        orbits.append(Orbit(monomial(0, r - 2) & np.logical_xor.reduce(pairs), size))
    # The second family is the sum of two flats that share all but μ of their dimensions. For μ < 3 it is part of the
    # first family.
    for mu in range(3, min(r, m - r) + 1):
        partners = count_subspaces(m - r, mu) * count_subspaces(r, mu) << mu * (mu + 1)
        word = monomial(0, r - mu) & (monomial(r - mu, r) ^ monomial(r, r + mu))
        orbits.append(Orbit(word, code.minimum_words * partners // 2))
    return tuple(orbits)


def random_images(words: NDArray[np.bool_], rng: np.random.Generator) -> NDArray[np.bool_]:
    """Permute each of the (count, n) words by its own affine map, which is drawn uniformly."""
    count, n = words.shape
    # Row x holds the image of position x in each word, as an index into the flattened words.
    points = np.empty((n, count), np.int64)
    points[0] = rng.integers(0, n, count, np.int16) + n * np.arange(count)
    for bit, vector in enumerate(_random_bases(n.bit_length() - 1, count, rng)):
        np.bitwise_xor(points[: 1 << bit], vector.astype(np.int64), out=points[1 << bit : 2 << bit])
    return np.ascontiguousarray(words.ravel().take(points).T)


def _random_bases(m: int, count: int, rng: np.random.Generator) -> NDArray[np.int16]:
    """Return `count` random bases of GF(2)^m, as the columns of an (m, count) array of integers."""
    found = np.zeros((m, 0), np.int16)
    while found.shape[1] < count:
        # At least 28% of square matrices are invertible.
        drawn = rng.integers(0, 1 << m, (m, 4 * count), np.int16)
        reduced = drawn.copy()
        for row in range(m - 1):
            reduced[row + 1 :] = np.minimum(reduced[row + 1 :], reduced[row + 1 :] ^ reduced[row])
        found = np.concatenate([found, drawn[:, reduced.all(axis=0)]], axis=1)
    return found[:, :count]
