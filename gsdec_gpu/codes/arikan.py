"""What Reed-Muller and polar codes share: their generator consists of rows of Arikan's matrix [[1,0],[1,1]]^⊗m."""

import math
from abc import abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Array, Bits, Integers, as_bits, convert, like, on_its_device
from gsdec_gpu._checks import one_of
from gsdec_gpu.codes.bits import count_ones, polar_transform
from gsdec_gpu.codes.code import CONVENTIONS, Code
from gsdec_gpu.errors import InputError

MAX_M = 12


class ArikanCode(Code):
    """A code of length 2^m whose words are `u · [[1,0],[1,1]]^⊗m`, where u is 0 outside the information set."""

    m: int

    @property
    @abstractmethod
    def information(self) -> Integers:
        """The k indices of u that carry the message, in ascending order."""

    @property
    def n(self) -> int:
        """The length."""
        return 1 << self.m

    @property
    @abstractmethod
    def degree(self) -> int:
        """The largest degree of the code's monomials, which for a Reed-Muller code is its order."""

    @property
    def d(self) -> int:
        """The minimum distance."""
        return 1 << (self.m - self.degree)

    @property
    def is_decreasing(self) -> bool:
        """Whether the code has, with each row, all the rows that are more reliable on every channel."""
        return True

    @property
    def is_reed_muller(self) -> bool:
        """Whether the code has every monomial up to its degree."""
        return self.k == sum(math.comb(self.m, degree) for degree in range(self.degree + 1))

    @property
    def mask(self) -> NDArray[np.bool_]:
        """The (n,) booleans that are true at the information set."""
        return np.isin(np.arange(self.n), self.information)

    @property
    def parity_check(self) -> Bits:
        """An (n - k, n) uint8 parity-check matrix."""
        return on_codeword(np.delete(np.eye(self.n, dtype=np.uint8), self.information, axis=0))

    @on_its_device
    def encode(self, messages: Array, convention: str = "plotkin") -> Array:
        """Encode (..., k) message bits as (..., n) uint8 codewords.

        Args:
            messages: The message bits, each 0 or 1.
            convention: How a message maps to a codeword. All three conventions give the same set of codewords. With
                "plotkin", the message fills the unfrozen indices of `u`. With "systematic", it is the codeword's own
                bits at those indices. With "monomial", it is the coefficients of 1, x1, ..., xm, x1 x2, x1 x3, ...,
                where x1 is the lowest bit of a position's index.
        """
        bits, indices = as_bits("messages", messages, self.k), message_indices(self, convention)
        sources, carries = np.zeros(self.n, np.int64), np.zeros(self.n, np.uint8)
        sources[indices], carries[indices] = np.arange(self.k), 1
        words = polar_transform(convert(bits[..., like(bits, sources)] & like(bits, carries), "uint8"))
        if convention == "systematic":
            return polar_transform(words & like(bits, carries))
        return _reversed(words) if convention == "monomial" else words

    @on_its_device
    def message(self, words: Array, convention: str = "plotkin") -> Array:
        """Return the (..., k) uint8 messages of (..., n) codewords. This is the inverse of `encode`."""
        bits, indices = as_bits("words", words, self.n), message_indices(self, convention)
        if convention != "systematic":
            bits = polar_transform(_reversed(bits) if convention == "monomial" else bits)
        return convert(bits[..., like(bits, indices)], "uint8")

    @on_its_device
    def contains(self, words: Array) -> Array:
        """Return whether each of the (..., n) words is a codeword, as (...) booleans."""
        inputs = polar_transform(as_bits("words", words, self.n))
        return (inputs[..., like(inputs, np.delete(np.arange(self.n), self.information))] == 0).all(-1)


def on_codeword(masks: Bits) -> Bits:
    """Convert parity checks on the transform's input u into the equivalent checks on the codeword.

    This needs the transposed transform, which equals the transform with both of its axes reversed.
    """
    return np.ascontiguousarray(polar_transform(np.ascontiguousarray(masks[:, ::-1]))[:, ::-1])


def message_indices(code: ArikanCode, convention: str) -> Integers:
    """Return the index of each message bit.

    The index is into `u` for the "plotkin" convention, into the codeword for "systematic", and into the `u` of the
    reversed codeword for "monomial".
    """
    if convention in CONVENTIONS[1:] and not _is_closed_under_division(code):
        raise InputError(f"the {convention} convention needs every divisor of each monomial, and {code} lacks some")
    return _monomial_indices(code) if one_of("convention", convention, CONVENTIONS) == "monomial" else code.information


@lru_cache(maxsize=64)
def _is_closed_under_division(code: ArikanCode) -> bool:
    return all(code.mask[code.information | 1 << bit].all() for bit in range(code.m))


@lru_cache(maxsize=64)
def _monomial_indices(code: ArikanCode) -> Integers:
    """Return the information set in the order of its monomials: by degree, and then lexicographically."""
    monomials = code.n - 1 - code.information
    absent = [~monomials >> bit & 1 for bit in reversed(range(code.m))]
    return code.information[np.lexsort([*absent, count_ones(monomials)])]


def _reversed(bits: Array) -> Array:
    return convert(bits[..., like(bits, np.arange(bits.shape[-1])[::-1].copy())], "uint8")
