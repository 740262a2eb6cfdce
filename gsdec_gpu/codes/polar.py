"""Polar codes, which take any set of rows of Arikan's matrix."""

import itertools
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from gsdec_gpu._arrays import Integers
from gsdec_gpu._checks import whole_number
from gsdec_gpu._text import NAME_RULE, is_plain_name
from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.bits import count_ones
from gsdec_gpu.codes.code import MAX_LENGTH
from gsdec_gpu.codes.identity import CodeIdentity, hash_of
from gsdec_gpu.codes.row_order import Mask, closure, missing_step, symmetric_blocks
from gsdec_gpu.errors import InputError, InputTypeError

_LONGEST_NR = 1024


class PolarCode(ArikanCode):
    """A polar code of length up to 4096, with any information set.

    A codeword is `u · [[1,0],[1,1]]^⊗m`, with no bit reversal, and the message fills the information rows of `u` in
    ascending order, as for `ReedMuller`. Row i is the monomial whose variables are the zero bits of i. The code is
    *decreasing* if, with each monomial, it has those that drop a variable or replace one by a lower one (Bardet and
    others, 2016). The graph search and the ensembles need a decreasing code.

    Args:
        n: The length, which is a power of two.
        information: The rows that carry the message, counted from 0.
        name: The code's label in results files and plots.

    Examples:
        >>> code = PolarCode(8, [3, 5, 6, 7])
        >>> code.k, code.d, code.minimum_words, code.is_decreasing
        (4, 4, 14, True)
    """

    def __init__(self, n: int, information: Iterable[int], *, name: str | None = None) -> None:
        self._mask = _checked_rows(n, information)
        self._information = np.flatnonzero(self._mask)
        self._information.flags.writeable = False
        self.m = len(self._mask).bit_length() - 1
        self._hash = hash_of(f"polar code of length {self.n}", np.packbits(self._mask).tobytes())
        if name is not None and not is_plain_name(name):
            raise InputError(f"a code cannot be named {name!r}: {NAME_RULE}")
        self.name = name or f"polar({self.n},{self.k})"

    @classmethod
    def from_minimal_set(cls, n: int, rows: Iterable[int]) -> Self:
        """Return the smallest decreasing code of length n that has these rows.

        Examples:
            >>> code = PolarCode.from_minimal_set(256, [31, 57])
            >>> code.k, code.d, code.automorphism_blocks
            (128, 16, (3, 5))
        """
        return cls._named("monomial", n, np.flatnonzero(closure(_checked_rows(n, rows))))

    @classmethod
    def reed_muller_subcode(cls, n: int, k: int) -> Self:
        """Return a decreasing code of dimension k that lies between two consecutive Reed-Muller codes.

        The monomials are taken by degree, and within the top degree those with the lowest variables come first.
        """
        n = _checked_length(n)
        monomials = np.argsort(count_ones(np.arange(n)), kind="stable")
        return cls._named("RM subcode", n, n - 1 - monomials[: whole_number("the dimension k", k, 1, n)])

    @classmethod
    def nr(cls, n: int, k: int) -> Self:
        """Return the code of the k most reliable rows in the order of 3GPP TS 38.212, for n up to 1024.

        k includes any CRC's bits. The standard's rate matching, interleavers and parity-check bits are not applied.
        """
        n = _checked_length(whole_number("the length of a 5G code", n, 1, _LONGEST_NR))
        order = np.array((Path(__file__).parents[1] / "data/nr_order.txt").read_text("ascii").split(), np.int64)
        return cls._named("NR polar", n, order[order < n][-whole_number("the dimension k", k, 1, n) :])

    @classmethod
    def _named(cls, family: str, n: int, rows: Integers) -> Self:
        return cls(n, rows, name=f"{family}({int(n)},{len(rows)})")

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<PolarCode {self.name!r}, n={self.n}, k={self.k}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PolarCode) and self._hash == other._hash

    def __hash__(self) -> int:
        return hash(self._hash)

    @property
    def k(self) -> int:
        """The dimension."""
        return len(self._information)

    @property
    def information(self) -> Integers:
        """The k rows that carry the message, in ascending order."""
        return self._information

    @cached_property
    def degree(self) -> int:
        """The largest degree of the code's monomials."""
        return self.m - int(count_ones(self._information).min())

    @cached_property
    def is_decreasing(self) -> bool:
        """Whether the code has, with each row, all the rows that are more reliable on every channel."""
        return missing_step(self._mask) is None

    @property
    def automorphism_blocks(self) -> tuple[int, ...] | None:
        """The block sizes of a decreasing code's block-lower-triangular affine automorphisms, or else None.

        The first block holds the lowest bits of a position.
        """
        return symmetric_blocks(self._mask) if self.is_decreasing else None

    @property
    def minimum_words(self) -> int | None:
        """The number of codewords of minimum weight of a decreasing code, and otherwise None."""
        return sum(self.flats_by_monomial().values()) if self.is_decreasing else None

    def flats_by_monomial(self) -> dict[int, int]:
        """Return the number of minimum-weight words that each monomial of the top degree leads, in a decreasing code.

        A monomial is given by the mask of its variables. Each of its variables may be shifted by a constant, and by any
        lower variables that are not in the monomial (Bardet and others, 2016).
        """
        monomials = (self.n - 1 - self._information).tolist()
        return {
            monomial: 1 << sum(1 + (~monomial % (1 << bit)).bit_count() for bit in range(self.m) if monomial >> bit & 1)
            for monomial in monomials
            if monomial.bit_count() == self.degree
        }

    @property
    def identity(self) -> CodeIdentity:
        return CodeIdentity(self._hash, self.n, self.k, self.name, self.d, self.minimum_words)


def _checked_length(n: object) -> int:
    if (length := whole_number("the length n", n, 1, MAX_LENGTH)).bit_count() > 1:
        raise InputError(f"a polar code's length must be a power of two, and not {length}. Puncture a longer code")
    return length


def _checked_rows(n: object, rows: Iterable[int]) -> Mask:
    mask = np.zeros(_checked_length(n), bool)
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise InputTypeError(f"the rows must be a list, such as [3, 5, 6, 7], not {rows!r}")
    for given in itertools.islice(rows, len(mask) + 1):
        if mask[row := whole_number("a row, counted from 0,", given, 0, len(mask) - 1)]:
            raise InputError(f"row {row} is listed twice. Give a list of rows, not a mask")
        mask[row] = True
    if not mask.any():
        raise InputError("a polar code needs at least one row")
    return mask
