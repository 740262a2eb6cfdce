"""Bit-level helpers on index arrays and words."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gsdec_gpu._arrays import Array, Bits, Integers, convert, is_cupy, is_torch, lacks_float64, library_of, like

_ONES = np.array([index.bit_count() for index in range(4096)], np.int64)
_BYTE_ONES = _ONES[:256].astype(np.uint8)


def count_ones(indices: ArrayLike) -> Integers:
    """Return the number of one bits in each index. The indices must be below 4096."""
    ones: Integers = _ONES[np.asarray(indices)]
    return ones


def parity(indices: ArrayLike) -> Integers:
    return count_ones(indices) & 1


def polar_transform(bits: Array) -> Array:
    """Multiply (..., n) C-contiguous uint8 bits by [[1,0],[1,1]]^⊗m over GF(2). This transform is its own inverse."""
    if library_of(bits) is np and bits.shape[-1] >= 64:
        # NumPy is slow on short inner axes, so the bits are packed, and the first six stages stay inside 64-bit words.
        words = np.packbits(np.ascontiguousarray(bits), axis=-1, bitorder="little").view("<u8")
        for step in (1, 2, 4, 8, 16, 32):
            words ^= (words >> np.uint64(step)) & np.uint64((2**64 - 1) // (2**step + 1))
        return np.unpackbits(_add_upper_halves(words).view(np.uint8), axis=-1, bitorder="little")
    return _add_upper_halves(bits.clone() if is_torch(bits) else bits.copy())


def _add_upper_halves(units: Array) -> Array:
    """Make the stages of the polar transform along the last axis, in place, and return the array."""
    count = math.prod(units.shape)
    for level in range(units.shape[-1].bit_length() - 1):
        pairs = units.reshape(count >> (level + 1), 2, 1 << level)
        pairs[:, 0] ^= pairs[:, 1]
    return units


def pack_limbs(bits: NDArray[np.generic]) -> NDArray[np.uint32]:
    """Pack (..., n) bits as the kernels do: position i is bit i % 32 of limb i // 32."""
    padding = [(0, 0)] * (bits.ndim - 1) + [(0, -bits.shape[-1] % 32)]
    return np.packbits(np.pad(bits.astype(np.uint8), padding), axis=-1, bitorder="little").view(np.uint32)


def product(bits: Array, matrix: Bits) -> Array:
    """Return the product over GF(2) of (..., p) uint8 bits and a (p, q) matrix, computed on the bits' device."""
    if is_cupy(bits):
        # CuPy multiplies matrices with cuBLAS, which no extra installs.
        sums = [(bits & column).sum(-1, keepdims=True) for column in like(bits, np.ascontiguousarray(matrix.T))]
        return convert(library_of(bits).concatenate(sums, -1) & 1, "uint8")
    # Floats are used because every library multiplies them quickly. The sums are small integers, so they are exact.
    # torch may multiply float32 at a lower precision, so torch gets float64 where the device has that type.
    real = "float64" if is_torch(bits) and not lacks_float64(bits) else "float32"
    return convert(convert(convert(bits, real) @ like(bits, matrix.astype(real)), "int32") & 1, "uint8")


def eliminate(matrix: Bits, columns: Iterable[int]) -> tuple[Bits, list[int]]:
    """Run Gauss-Jordan elimination over GF(2), trying `columns` in turn. Return the pivot rows and their columns."""
    rows, pivots = np.packbits(matrix, axis=1), list[int]()
    for column in columns:
        if len(pivots) == len(rows):
            break
        ones, done = np.flatnonzero(rows[:, column >> 3] & 128 >> (column & 7)), len(pivots)
        if len(ones) and ones[-1] >= done:
            pivot = rows[ones[-1]].copy()
            rows[ones] ^= pivot
            rows[ones[-1]], rows[done] = rows[done], pivot
            pivots.append(column)
    return np.unpackbits(rows[: len(pivots)], axis=1, count=matrix.shape[1]), pivots


def null_space(matrix: Bits) -> Bits:
    """Return a basis of the words that are orthogonal to every row, as the rows of a matrix.

    The basis is in systematic form, with its identity part in the first columns that can hold it.
    """
    n = matrix.shape[1]
    rows, pivots = eliminate(matrix, reversed(range(n)))
    free = np.delete(np.arange(n), pivots)
    basis = np.zeros((len(free), n), np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = rows[:, free].T
    return basis


def packed_weights(packed: NDArray[np.uint8]) -> Integers:
    """Return the weight of each word in (..., bytes) words that `np.packbits` has packed."""
    weights: Integers = _BYTE_ONES[packed].sum(-1, dtype=np.int64)
    return weights


def packed_span(matrix: Bits) -> NDArray[np.uint8]:
    """Return all 2^rows sums of the matrix's rows, packed by `np.packbits`."""
    words = np.zeros((1, (matrix.shape[1] + 7) // 8), np.uint8)
    for row in np.packbits(matrix, axis=1):
        words = np.concatenate([words, words ^ row])
    return words


def count_subspaces(m: int, dimension: int) -> int:
    """Return the number of subspaces of this dimension in GF(2)^m, which is a Gaussian binomial coefficient."""
    ordered_bases = math.prod((1 << m) - (1 << i) for i in range(dimension))
    bases_per_subspace = math.prod((1 << dimension) - (1 << i) for i in range(dimension))
    return ordered_bases // bases_per_subspace
