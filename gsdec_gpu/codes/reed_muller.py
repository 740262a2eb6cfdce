"""The code RM(r, m) and its encoder."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from gsdec_gpu._arrays import Array, Integers, as_bits, convert, like, on_its_device
from gsdec_gpu._checks import one_of, whole_number
from gsdec_gpu.codes.bits import count_ones, polar_transform

if TYPE_CHECKING:
    from gsdec_gpu.codes.punctured import Code

MAX_M = 12
# In the order of `Convention` in kernels/common/job.h.
CONVENTIONS = ("plotkin", "systematic", "monomial")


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
    def encode(self, messages: Array, convention: str = "plotkin") -> Array:
        """Encode (..., k) bits as (..., n) uint8 codewords. The conventions give the same set of codewords.

        A "systematic" message is the codeword's bits at the indices that carry it in `u`. A "monomial" one is the
        coefficients of 1, x1, ..., xm, x1 x2, x1 x3, ..., where x1 is a position's lowest bit.
        """
        bits, places = as_bits("messages", messages, self.k), message_places(self, convention)
        sources, carries = np.zeros(self.n, np.int64), np.zeros(self.n, np.uint8)
        sources[places], carries[places] = np.arange(self.k), 1
        words = polar_transform(convert(bits[..., like(bits, sources)] & like(bits, carries), "uint8"))
        if convention == "systematic":
            return polar_transform(words & like(bits, carries))
        return _reversed(words) if convention == "monomial" else words

    @on_its_device
    def message(self, words: Array, convention: str = "plotkin") -> Array:
        """The (..., k) uint8 messages of (..., n) codewords: the inverse of `encode`."""
        bits, places = as_bits("words", words, self.n), message_places(self, convention)
        if convention != "systematic":
            bits = polar_transform(_reversed(bits) if convention == "monomial" else bits)
        return convert(bits[..., like(bits, places)], "uint8")

    def punctured(self, positions: Iterable[int]) -> "Code":
        """The code without these positions, counted from 0. Decoders and `simulate` take it as they do this one."""
        from gsdec_gpu.codes.punctured import puncture

        return puncture(self, positions)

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


def message_places(code: ReedMuller, convention: str) -> Integers:
    """Where each message bit is: in `u`, in the codeword, or in the `u` of the codeword read backwards."""
    return (
        _monomial_places(code)
        if one_of("convention", convention, CONVENTIONS) == "monomial"
        else message_positions(code)
    )


@cache
def _monomial_places(code: ReedMuller) -> Integers:
    monomials = (bits for degree in range(code.r + 1) for bits in itertools.combinations(range(code.m), degree))
    return np.array([code.n - 1 - sum(1 << bit for bit in bits) for bits in monomials])


def _reversed(bits: Array) -> Array:
    return convert(bits[..., like(bits, np.arange(bits.shape[-1])[::-1].copy())], "uint8")
