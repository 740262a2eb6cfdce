"""The minimum-weight codewords of RM(r, m), whose supports are the affine flats of dimension m - r."""

import itertools
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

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
