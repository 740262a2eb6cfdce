"""The code RM(r, m) and its encoder."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from gsdec_gpu._arrays import Array, Integers, as_bits, convert, like, on_its_device
from gsdec_gpu._checks import whole_number
from gsdec_gpu.codes.bits import count_ones, polar_transform

MAX_M = 12


@dataclass(frozen=True)
class ReedMuller:
    """The binary Reed-Muller code of order `r` and length 2^`m`, for 0 ≤ r ≤ m ≤ 12.

    A codeword is `u · [[1,0],[1,1]]^⊗m` with no bit reversal. The message fills, in ascending order, the indices
    of `u` that have at least m - r one bits. The methods take NumPy, torch or CuPy arrays and return the same kind.
    """

    r: int
    m: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", whole_number("m", self.m, 0, MAX_M))
        object.__setattr__(self, "r", whole_number(f"the order r of a code with m = {self.m}", self.r, 0, self.m))

    def __str__(self) -> str:
        return f"RM({self.r},{self.m})"

    @property
    def n(self) -> int:
        """The length."""
        return 1 << self.m

    @property
    def k(self) -> int:
        """The dimension."""
        return sum(math.comb(self.m, degree) for degree in range(self.r + 1))

    @property
    def d(self) -> int:
        """The minimum distance."""
        return 1 << (self.m - self.r)

    @on_its_device
    def encode(self, messages: Array) -> Array:
        """Encode (..., k) bits as (..., n) uint8 codewords."""
        bits = as_bits("messages", messages, self.k)
        carries_message = count_ones(np.arange(self.n)) >= self.m - self.r
        sources = np.maximum(np.cumsum(carries_message) - 1, 0)
        spread = bits[..., like(bits, sources)] & like(bits, carries_message.astype(np.uint8))
        return polar_transform(convert(spread, "uint8"))

    @on_its_device
    def message(self, words: Array) -> Array:
        """The (..., k) uint8 messages of (..., n) codewords: the inverse of `encode`."""
        inputs = polar_transform(as_bits("words", words, self.n))
        return convert(inputs[..., like(inputs, message_positions(self))], "uint8")

    @on_its_device
    def contains(self, words: Array) -> Array:
        """Whether each of (..., n) words is a codeword, as (...) booleans."""
        inputs = polar_transform(as_bits("words", words, self.n))
        frozen = np.flatnonzero(count_ones(np.arange(self.n)) < self.m - self.r)
        return (inputs[..., like(inputs, frozen)] == 0).all(-1)


@cache
def message_positions(code: ReedMuller) -> Integers:
    """The indices of `u` that carry the message."""
    return np.flatnonzero(count_ones(np.arange(code.n)) >= code.m - code.r)
