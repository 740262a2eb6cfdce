"""The interface that every code has, and the two ways of deriving one code from another: puncturing and repetition."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from gsdec_gpu._arrays import Array, Bits, Integers, as_bits, convert, library_of, like, on_its_device
from gsdec_gpu._checks import whole_number
from gsdec_gpu.codes.bits import eliminate, null_space, product
from gsdec_gpu.codes.identity import CodeIdentity, hash_of
from gsdec_gpu.codes.positions import checked_positions, format_positions
from gsdec_gpu.errors import InputError, InputTypeError

MAX_LENGTH, MAX_REPEATED_LENGTH = 4096, 16384
# The conventions are in the order of `Convention` in kernels/common/job.h.
CONVENTIONS = ("plotkin", "systematic", "monomial")


class Code(ABC):
    """A binary linear code with its encoder. This is the base class of `ReedMuller`, `LinearCode` and the others.

    The methods take NumPy, torch or CuPy arrays, and return the same kind. Their argument `convention` says how a
    message maps to a codeword. The default, "plotkin", is the code's own encoder, and "systematic" puts the message
    into the codeword unchanged.

    Examples:
        >>> code = LinearCode.golay(24).punctured([0]).repeated(2)
        >>> isinstance(code, Code), code.n, code.k
        (True, 46, 12)
    """

    @property
    @abstractmethod
    def n(self) -> int:
        """The length."""

    @property
    @abstractmethod
    def k(self) -> int:
        """The dimension."""

    @property
    def d(self) -> int | None:
        """The minimum distance, or None if it is not known."""
        return None

    @property
    def minimum_words(self) -> int | None:
        """The number of codewords of minimum weight, or None if it is not known."""
        return None

    @property
    def generator(self) -> Bits:
        """The (k, n) uint8 generator matrix G, for which `encode(message)` is `message @ G` over GF(2)."""
        return np.asarray(self.encode(np.eye(self.k, dtype=np.uint8)))

    @property
    def parity_check(self) -> Bits:
        """A uint8 parity-check matrix with n columns."""
        return null_space(self.generator)

    @property
    @abstractmethod
    def identity(self) -> CodeIdentity:
        """The internal description by which results files name the code."""

    @abstractmethod
    def encode(self, messages: Array, convention: str = "plotkin") -> Array:
        """Encode (..., k) message bits as (..., n) uint8 codewords."""

    @abstractmethod
    def message(self, words: Array, convention: str = "plotkin") -> Array:
        """Return the (..., k) uint8 messages of (..., n) codewords. This is the inverse of `encode`."""

    @abstractmethod
    def contains(self, words: Array) -> Array:
        """Return whether each of the (..., n) words is a codeword, as (...) booleans."""

    def punctured(self, positions: Iterable[int]) -> "Code":
        """Return the code without these positions, counted from 0. A decoder of this code also decodes the result."""
        if not (listed := checked_positions(positions, self.n)):
            return self
        code = PuncturedCode(self, listed)
        _recovery(code)
        return code

    def repeated(self, times: int) -> "Code":
        """Return the code whose words are `times` whole copies of this code's words, end to end.

        A decoder of this code also decodes the result, by adding up the LLRs of each bit's copies.
        """
        times = whole_number(f"the number of copies of {self}", times, 1, MAX_REPEATED_LENGTH // self.n)
        parent = self.parent if isinstance(self, RepeatedCode) else self
        return self if times == 1 else RepeatedCode(parent, times * self.n // parent.n)


@dataclass(frozen=True)
class PuncturedCode(Code):
    """A code without some of its positions. Make one with `Code.punctured`.

    Attributes:
        parent: The full-length code, whose messages this code shares.
        positions: The positions of the parent that are not sent.

    Examples:
        >>> hamming = ReedMuller(1, 3).punctured([0])
        >>> hamming.n, hamming.k
        (7, 4)
    """

    parent: Code
    positions: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.parent} punctured to {self.n}"

    def __repr__(self) -> str:
        return f"{self.parent!r}.punctured({list(self.positions)})"

    @property
    def r(self) -> int | None:
        """The order of the parent if it is a Reed-Muller code, and otherwise None."""
        return self.parent.identity.r

    @property
    def m(self) -> int | None:
        """The m of the parent if it is a Reed-Muller code, and otherwise None."""
        return self.parent.identity.m

    @property
    def n(self) -> int:
        """The length after puncturing."""
        return self.parent.n - len(self.positions)

    @property
    def k(self) -> int:
        return self.parent.k

    @property
    def identity(self) -> CodeIdentity:
        digest = hash_of(f"{self.parent.identity.hash} without {format_positions(self.positions)}")
        return CodeIdentity(digest, self.n, self.k, str(self))

    def punctured(self, positions: Iterable[int]) -> Code:
        return self.parent.punctured([*self.positions, *self.kept[list(checked_positions(positions, self.n))]])

    def repeated(self, times: int) -> Code:
        # Puncturing always comes last, so that the decoders need only one order of the two operations.
        whole, step = self.parent.repeated(times), self.parent.n
        return whole.punctured(first + position for first in range(0, whole.n, step) for position in self.positions)

    @property
    def kept(self) -> Integers:
        """The parent's positions that remain."""
        return np.delete(np.arange(self.parent.n), self.positions)

    def encode(self, messages: Array, convention: str = "plotkin") -> Array:
        """Encode (..., k) bits as (..., n) uint8 codewords."""
        return self.puncture(self.parent.encode(messages, convention))

    def message(self, words: Array, convention: str = "plotkin") -> Array:
        """Return the (..., k) uint8 messages of (..., n) codewords. This is the inverse of `encode`."""
        return self.parent.message(self.restored(words), convention)

    def contains(self, words: Array) -> Array:
        """Return whether each of the (..., n) words is a codeword, as (...) booleans."""
        return self.parent.contains(self.restored(words))

    @on_its_device
    def puncture(self, values: Array) -> Array:
        """Remove the punctured positions from (..., parent.n) values, and return the (..., n) that remain."""
        return convert(values[..., like(values, self.kept)], str(values.dtype).removeprefix("torch."))

    # `shortened` is another public name of `puncture`.
    shortened = puncture

    @on_its_device
    def restored(self, words: Array) -> Array:
        """Fill in the punctured bits of (..., n) codewords, and return the parent's (..., parent.n) uint8 codewords."""
        bits = as_bits("words", words, self.n)
        return convert(self._merged(bits, product(bits, _recovery(self))), "uint8")

    @on_its_device
    def with_erasures(self, llrs: Array) -> Array:
        """Insert zeros into (..., n) LLRs at the punctured positions, and return (..., parent.n) LLRs."""
        zeros = library_of(llrs).zeros_like(llrs[..., like(llrs, np.zeros(len(self.positions), np.int64))])
        return convert(self._merged(llrs, zeros), str(llrs.dtype).removeprefix("torch."))

    def _merged(self, kept: Array, punctured: Array) -> Array:
        order = np.argsort(np.concatenate([self.kept, self.positions]))
        return library_of(kept).concatenate([kept, punctured], -1)[..., like(kept, order)]


@dataclass(frozen=True)
class RepeatedCode(Code):
    """The code whose words are `times` copies of a word of `parent`, end to end. Make one with `Code.repeated`."""

    parent: Code
    times: int

    def __str__(self) -> str:
        return f"{self.parent} repeated {self.times} times"

    def __repr__(self) -> str:
        return f"{self.parent!r}.repeated({self.times})"

    @property
    def n(self) -> int:
        return self.times * self.parent.n

    @property
    def k(self) -> int:
        return self.parent.k

    @property
    def d(self) -> int | None:
        return self.parent.d and self.times * self.parent.d

    @property
    def minimum_words(self) -> int | None:
        return self.parent.minimum_words

    @property
    def identity(self) -> CodeIdentity:
        once = self.parent.identity
        return replace(once, hash=hash_of(f"{once.hash} times {self.times}"), n=self.n, d=self.d, label=str(self))

    def encode(self, messages: Array, convention: str = "plotkin") -> Array:
        return self.copied(self.parent.encode(messages, convention))

    def message(self, words: Array, convention: str = "plotkin") -> Array:
        return self.parent.message(as_bits("words", words, self.n)[..., : self.parent.n], convention)

    @on_its_device
    def contains(self, words: Array) -> Array:
        bits = as_bits("words", words, self.n)
        first = bits[..., : self.parent.n]
        return self.parent.contains(first) & (self.copied(first) == bits).all(-1)

    @on_its_device
    def copied(self, values: Array) -> Array:
        """Return the (..., n) values that consist of `times` copies of the (..., parent.n) values."""
        return library_of(values).concatenate([values] * self.times, -1)

    @on_its_device
    def combined(self, llrs: Array) -> Array:
        """Add up the copies in (frames, n) LLRs, and return (frames, parent.n) float64 LLRs.

        A bit whose copies are known to be both 0 and 1 counts as erased.
        """
        library, step = library_of(llrs), self.parent.n
        total: Any = convert(llrs[:, :step], "float64")
        with np.errstate(over="ignore", invalid="ignore"):
            for first in range(step, self.n, step):
                total = total + llrs[:, first : first + step]
        return library.where(total == total, total, 0.0)


@lru_cache(maxsize=8)
def _recovery(code: PuncturedCode) -> Bits:
    """Return the (n, punctured) matrix that gives each punctured bit as a sum of the bits that are sent."""
    rows, pivots = eliminate(code.parent.parity_check, code.positions)
    if len(pivots) < len(code.positions):
        advice = f". Any {d - 1} or fewer positions can be punctured" if (d := code.parent.d) else ""
        raise InputError(
            f"puncturing these {len(code.positions)} positions makes two codewords of {code.parent} equal{advice}"
        )
    return np.ascontiguousarray(rows[:, code.kept].T)


def parent_of(code: object) -> Code:
    """Return the full-length code: the code itself, or the one that it was punctured from."""
    if not isinstance(code, Code):
        raise InputTypeError(f"code must be a ReedMuller, a PolarCode, a LinearCode or another Code, not {code!r}")
    return code.parent if isinstance(code, PuncturedCode) else code


def base_of(code: object) -> Code:
    """Return the code before any puncturing and repetition."""
    parent = parent_of(code)
    return parent.parent if isinstance(parent, RepeatedCode) else parent
