"""The Reed-Muller code RM(r, m)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from gsdec_gpu._arrays import Integers
from gsdec_gpu._checks import whole_number
from gsdec_gpu.codes.arikan import MAX_M, ArikanCode
from gsdec_gpu.codes.bits import count_ones, count_subspaces
from gsdec_gpu.codes.identity import CodeIdentity, hash_of


@dataclass(frozen=True)
class ReedMuller(ArikanCode):
    """The binary Reed-Muller code RM(r, m).

    A codeword is `u · [[1,0],[1,1]]^⊗m`, with no bit reversal. The message fills, in ascending order, the indices of
    `u` that have at least m - r one bits. The methods take NumPy, torch or CuPy arrays, and return the same kind.

    Args:
        r: The order, from 0 to m.
        m: The base-2 logarithm of the length, from 0 to 12.

    Examples:
        >>> code = ReedMuller(1, 3)
        >>> code.n, code.k, code.d
        (8, 4, 4)
        >>> code.encode([0, 1, 0, 0])
        array([1, 1, 0, 0, 1, 1, 0, 0], dtype=uint8)
    """

    r: int
    m: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", whole_number("m", self.m, 0, MAX_M))
        object.__setattr__(self, "r", whole_number(f"the order r of a code with m = {self.m}", self.r, 0, self.m))

    def __str__(self) -> str:
        return f"RM({self.r},{self.m})"

    @property
    def k(self) -> int:
        """The dimension."""
        return sum(math.comb(self.m, degree) for degree in range(self.r + 1))

    @property
    def degree(self) -> int:
        """The order r."""
        return self.r

    @property
    def minimum_words(self) -> int:
        """The number of codewords of minimum weight, whose supports are the affine flats of dimension m - r."""
        return count_subspaces(self.m, self.m - self.r) << self.r

    @property
    def information(self) -> Integers:
        """The k indices of u that carry the message, in ascending order."""
        return _information(self.r, self.m)

    @property
    def identity(self) -> CodeIdentity:
        return CodeIdentity(hash_of(str(self)), self.n, self.k, str(self), self.d, self.minimum_words, self.r, self.m)


@cache
def _information(r: int, m: int) -> Integers:
    indices = np.flatnonzero(count_ones(np.arange(1 << m)) >= m - r)
    indices.flags.writeable = False
    return indices
