"""Any binary linear code, given by a generator matrix or a parity-check matrix."""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from gsdec_gpu._arrays import Array, Bits, Integers, as_array, as_bits, convert, like, on_its_device, to_numpy
from gsdec_gpu._checks import one_of, whole_number
from gsdec_gpu._text import NAME_RULE, is_plain_name
from gsdec_gpu.codes.bits import eliminate, null_space, packed_span, packed_weights, product
from gsdec_gpu.codes.code import CONVENTIONS, MAX_LENGTH, Code
from gsdec_gpu.codes.cyclic import GOLAY_POLYNOMIAL, bch_distance, bch_polynomial, cyclic_generator
from gsdec_gpu.codes.identity import CodeIdentity, hash_of
from gsdec_gpu.errors import InputError, InputTypeError

# A matrix may have many redundant rows, as long as it has no more entries than this.
MAX_ENTRIES = 1 << 25
# The weights of a code are counted if all the words of the code, or of its dual, have no more bits than this.
_MOST_ENUMERATED_BITS = 1 << 27


class LinearCode(Code):
    """Any binary linear code of length up to 4096.

    The dimension k is worked out from the rank, so the rows may be redundant. A generator matrix of full rank encodes
    a message as `message @ generator`. Of a redundant generator, each row that depends on the rows before it is left
    out. A code that is given only by its parity checks gets a systematic encoder, with the message as early in the
    codeword as the checks allow.

    Args:
        generator: A matrix of 0s and 1s whose rows span the code. It may be a SciPy sparse matrix.
        parity_check: A matrix of 0s and 1s whose rows are the parity checks. If both matrices are given, they must
            describe the same code.
        name: The code's label in results files and plots. Counts are pooled by the code itself, and not by its name.

    Examples:
        >>> code = LinearCode(parity_check=[[1, 1, 0], [0, 1, 1], [1, 0, 1]])
        >>> code.n, code.k, code.d, code.encode([1])
        (3, 1, 3, array([1, 1, 1], dtype=uint8))
    """

    def __init__(self, *, generator: Any = None, parity_check: Any = None, name: str | None = None) -> None:
        if generator is None and parity_check is None:
            raise InputTypeError("a LinearCode needs a generator or a parity_check matrix")
        self._checks = None if parity_check is None else _checked_matrix("parity_check", parity_check)
        given = None if generator is None else _checked_matrix("generator", generator)
        self._generator = _independent_generator(given, self._checks)
        self._generator.flags.writeable = False
        self._hash = hash_of(f"generator of {self.n} columns", np.packbits(self._generator).tobytes())
        self._known_distance: int | None = None
        if name is not None and not is_plain_name(name):
            raise InputError(f"a code cannot be named {name!r}: {NAME_RULE}")
        self.name = name or f"linear({self.n},{self.k})"

    @classmethod
    def bch(cls, n: int, k: int) -> Self:
        """Return the primitive narrow-sense BCH code of length n = 2^m - 1, or its extension if n = 2^m.

        A codeword holds the message, then the check bits, and then the extended code's overall parity bit. Its first
        bit is the coefficient of the highest power of x. m is from 2 to 12.

        Examples:
            >>> code = LinearCode.bch(128, 64)
            >>> str(code), code.d
            ('eBCH(128,64)', 22)
        """
        n = whole_number("the length n", n, 3, MAX_LENGTH)
        is_extended, m = n % 2 == 0, (n - 1).bit_length()
        if n + (not is_extended) != 1 << m:
            raise InputError(f"a BCH code has a length of 2^m - 1, or 2^m if it is extended, and not {n}")
        polynomial, designed = bch_polynomial(m, whole_number("the dimension k", k, 1, n))
        generator = cyclic_generator(polynomial, (1 << m) - 1, is_extended)
        code = cls(generator=generator, name=f"{'e' * is_extended}BCH({n},{len(generator)})")
        distance = bch_distance(m, designed)
        code._known_distance = distance and distance + is_extended
        return code

    @classmethod
    def golay(cls, n: int = 24) -> Self:
        """Return the binary Golay code of length 23, or the extended one of length 24, with the message first."""
        n = whole_number("the length of a Golay code", n, 23, 24)
        return cls(generator=cyclic_generator(GOLAY_POLYNOMIAL, 23, n == 24), name=f"Golay({n},12)")

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<LinearCode {self.name!r}, n={self.n}, k={self.k}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinearCode) and self._hash == other._hash

    def __hash__(self) -> int:
        return hash(self._hash)

    def __getstate__(self) -> dict[str, Any]:
        # Every task of a cluster carries the code, so the matrices travel packed, and without what follows from them.
        matrices = {"_generator": self._generator, "_checks": self._checks}
        packed = {name: None if bits is None else np.packbits(bits, axis=1) for name, bits in matrices.items()}
        return {name: vars(self)[name] for name in ("_hash", "_known_distance", "name")} | packed | {"n": self.n}

    def __setstate__(self, state: dict[str, Any]) -> None:
        n = state.pop("n")
        for name in ("_generator", "_checks"):
            state[name] = None if state[name] is None else np.unpackbits(state[name], axis=1, count=n)
        vars(self).update(state)

    @property
    def n(self) -> int:
        """The length."""
        return int(self._generator.shape[1])

    @property
    def k(self) -> int:
        """The dimension."""
        return len(self._generator)

    @property
    def d(self) -> int | None:
        """The minimum distance, or None. It is known for most BCH codes, and if k or n - k is about 20 or less."""
        return self._known_distance or self._lightest[0]

    @property
    def minimum_words(self) -> int | None:
        """The number of codewords of minimum weight, or None unless k or n - k is about 20 or less."""
        return self._lightest[1]

    @property
    def generator(self) -> Bits:
        """The (k, n) uint8 generator matrix G, for which `encode(message)` is `message @ G` over GF(2)."""
        return self._generator.copy()

    @property
    def parity_check(self) -> Bits:
        """The uint8 parity-check matrix as it was given, or else one of n - k rows."""
        return null_space(self._generator) if self._checks is None else self._checks.copy()

    @property
    def identity(self) -> CodeIdentity:
        return CodeIdentity(self._hash, self.n, self.k, self.name, self.d, self.minimum_words)

    @on_its_device
    def encode(self, messages: Array, convention: str = "plotkin") -> Array:
        """Encode (..., k) message bits as (..., n) uint8 codewords.

        With the convention "systematic", the message appears unchanged at the first k independent positions.
        """
        matrix = _systematic_form(self).generator if _is_systematic(convention) else self._generator
        return product(as_bits("messages", messages, self.k), matrix)

    @on_its_device
    def message(self, words: Array, convention: str = "plotkin") -> Array:
        """Return the (..., k) uint8 messages of (..., n) codewords. This is the inverse of `encode`."""
        bits, form = as_bits("words", words, self.n), _systematic_form(self)
        chosen = convert(bits[..., like(bits, form.positions)], "uint8")
        return chosen if _is_systematic(convention) or form.inverse is None else product(chosen, form.inverse)

    @on_its_device
    def contains(self, words: Array) -> Array:
        """Return whether each of the (..., n) words is a codeword, as (...) booleans."""
        bits = as_bits("words", words, self.n)
        return (self.encode(self.message(bits, "systematic"), "systematic") == bits).all(-1)

    @cached_property
    def _lightest(self) -> tuple[int | None, int | None]:
        """The minimum weight and the number of words that have it, by enumerating the code or its dual."""
        n, redundancy = self.n, self.n - self.k
        if n << min(self.k, redundancy) > _MOST_ENUMERATED_BITS:
            return None, None
        is_dual = redundancy < self.k
        spanned = packed_span(null_space(self._generator) if is_dual else self._generator)
        counts = np.bincount(packed_weights(spanned), minlength=n + 1).tolist()
        spectrum = (_macwilliams(counts, w) >> redundancy if is_dual else counts[w] for w in range(1, n + 1))
        return next((weight, count) for weight, count in enumerate(spectrum, 1) if count)


class _SystematicForm(NamedTuple):
    """A code's first k independent positions, and the generator matrix that is the identity there.

    `inverse` takes the bits at those positions to the message. It is None if those bits are the message already.
    """

    positions: Integers
    generator: Bits
    inverse: Bits | None


@lru_cache(maxsize=8)
def _systematic_form(code: LinearCode) -> _SystematicForm:
    identity = np.eye(code.k, dtype=np.uint8)
    rows, pivots = eliminate(np.concatenate([code.generator, identity], axis=1), range(code.n))
    inverse = rows[:, code.n :]
    return _SystematicForm(np.array(pivots), rows[:, : code.n], None if np.array_equal(inverse, identity) else inverse)


def _macwilliams(dual_counts: list[int], weight: int) -> int:
    """Return the number of codewords of this weight, times the size of the dual code, by the MacWilliams identity."""
    n = len(dual_counts) - 1
    return sum(
        count * (1 - 2 * (common % 2)) * math.comb(dual_weight, common) * math.comb(n - dual_weight, weight - common)
        for dual_weight, count in enumerate(dual_counts)
        if count
        for common in range(weight + 1)
    )


def _is_systematic(convention: str) -> bool:
    if one_of("convention", convention, CONVENTIONS) == "monomial":
        raise InputError("the monomial convention is for Reed-Muller and polar codes: leave it out, or use systematic")
    return convention == "systematic"


def shape_fault(rows: int, columns: int) -> str | None:
    """Return why a matrix of this shape cannot describe a code, or None if it can."""
    if not 0 < columns <= MAX_LENGTH:
        return f"has {columns} columns, but a code's length must be from 1 to {MAX_LENGTH}"
    if rows * columns > MAX_ENTRIES:
        return f"has {rows} rows, but the limit at this length is {MAX_ENTRIES // columns}"
    return None


def _checked_matrix(name: str, given: Any) -> Bits:
    matrix = given if hasattr(given, "toarray") else as_array(name, given)
    if len(matrix.shape) != 2:
        raise InputError(f"{name} must be a matrix, but its shape is {tuple(matrix.shape)}")
    if fault := shape_fault(*matrix.shape):
        raise InputError(f"{name} {fault}")
    return np.array(to_numpy(as_bits(name, matrix.toarray() if hasattr(given, "toarray") else matrix)))


def _independent_generator(generator: Bits | None, checks: Bits | None) -> Bits:
    """Return a generator of full rank from either matrix, after checking that the two agree if both are given."""
    if generator is not None:
        generator = generator[eliminate(np.ascontiguousarray(generator.T), range(len(generator)))[1]]
    if checks is not None:
        allowed = null_space(checks)
        generator = allowed if generator is None else generator
        if generator.shape != allowed.shape or (generator is not allowed and product(generator, checks.T).any()):
            sizes = [f"n = {matrix.shape[1]} and k = {len(matrix)}" for matrix in (generator, allowed)]
            cause = "G Hᵀ is not 0" if sizes[0] == sizes[1] else f"G gives {sizes[0]}, and H gives {sizes[1]}"
            raise InputError(f"the generator and the parity-check matrix are of different codes: {cause}")
    if generator is None or not len(generator):
        raise InputError("the matrix leaves only the all-zero word, so the code has k = 0")
    return np.ascontiguousarray(generator)
