"""The minimum-weight codewords of Reed-Muller and decreasing polar codes, whose supports are affine flats."""

import itertools
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.codes.bits import parity
from gsdec_gpu.codes.polar import PolarCode
from gsdec_gpu.codes.reed_muller import ReedMuller


@lru_cache(maxsize=2)
def list_flats(code: ReedMuller) -> NDArray[np.uint16]:
    """Return the positions of every minimum-weight codeword as a (count, d) array, in a fixed order."""
    flats = np.empty((code.minimum_words, code.d), np.uint16)
    filled = 0
    # A flat has one basis in reduced echelon form, and one point that is zero at that basis's pivots.
    for pivots in itertools.combinations(range(code.m), code.m - code.r):
        offsets = np.flatnonzero(np.arange(code.n) & sum(1 << pivot for pivot in pivots) == 0).astype(np.uint16)
        points = offsets[:, None]
        for pivot in pivots:
            vectors = offsets[offsets < 1 << pivot] | np.uint16(1 << pivot)
            shifted = points[:, None, :] ^ vectors[None, :, None]
            points = np.concatenate(np.broadcast_arrays(points[:, None, :], shifted), axis=2)
            points = points.reshape(-1, points.shape[2])
        flats[filled : filled + len(points)] = points
        filled += len(points)
    return flats


def random_flats(code: PolarCode, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Return `count` uniformly drawn minimum-weight words of a decreasing code, as a (count, n) array."""
    monomials, sizes = zip(*code.flats_by_monomial().items(), strict=True)
    chosen = rng.choice(monomials, (count, 1), p=np.array(sizes, float) / sum(sizes))
    words, positions = np.ones((count, code.n), bool), np.arange(code.n)
    for bit in range(code.m):
        # Each variable of the monomial leads one equation, whose other terms are lower variables outside the monomial.
        terms = 1 << bit | rng.integers(0, 1 << bit, (count, 1)) & ~chosen
        words &= (parity(terms & positions) == rng.integers(0, 2, (count, 1))) | (chosen >> bit & 1 == 0)
    return words
