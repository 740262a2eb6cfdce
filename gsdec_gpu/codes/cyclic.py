"""The generators of BCH and Golay codes. A polynomial is held as an integer whose bit i is the coefficient of x^i."""

import math

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.codes.crc import Crc, parity_matrix
from gsdec_gpu.errors import InputError

GOLAY_POLYNOMIAL = 0xAE3
# These primitive polynomials define GF(2^m) for m from 2 to 12. They are the ones that the usual tables use.
_PRIMITIVE = dict(enumerate((0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053), 2))
# Up to length 255, only these codes have a minimum distance above their Bose distance (Kasami and Tokura, 1969; Augot,
# Charpin and Sendrier, 1992). A key holds m and the Bose distance.
_ABOVE_BOSE_DISTANCE = {(7, 29): 31, (8, 59): 61, (8, 61): 63}


def cyclic_generator(polynomial: int, n: int, is_extended: bool) -> Bits:
    """Return the systematic generator matrix of a cyclic code, with an overall parity bit if `is_extended`."""
    redundancy = polynomial.bit_length() - 1
    checks = parity_matrix(Crc(polynomial, redundancy), n - redundancy)
    rows = np.concatenate([np.eye(n - redundancy, dtype=np.uint8), checks], axis=1)
    return np.column_stack([rows, np.bitwise_xor.reduce(rows, axis=1)]) if is_extended else rows


def bch_polynomial(m: int, k: int) -> tuple[int, int]:
    """Return the generator polynomial of the BCH code of length 2^m - 1 and dimension k, and its Bose distance."""
    n, powers = (1 << m) - 1, [1]
    for _ in range(n - 1):
        powers.append(min(2 * powers[-1], 2 * powers[-1] ^ _PRIMITIVE[m]))
    polynomial, roots, dimensions = 1, set[int](), []
    for exponent in range(1, n):
        if exponent in roots:
            continue
        conjugates = {(exponent << shift) % n for shift in range(m)}
        roots |= conjugates
        polynomial = _times(polynomial, _minimal_polynomial(conjugates, powers))
        if n - len(roots) == k:
            return polynomial, min(set(range(1, n + 1)) - roots)
        dimensions.append(n - len(roots))
    nearest = sorted(sorted(dimensions, key=lambda dimension: abs(dimension - k))[:4])
    raise InputError(f"no BCH code of this length has k = {k}. The nearest have k = {', '.join(map(str, nearest))}")


def bch_distance(m: int, bose_distance: int) -> int | None:
    """Return the minimum distance of the BCH code of length 2^m - 1 with this Bose distance, or None if unknown.

    Beyond length 255, three sufficient conditions are used (MacWilliams and Sloane, chapter 9).
    """
    n, t = (1 << m) - 1, bose_distance // 2
    if m <= 8:
        return _ABOVE_BOSE_DISTANCE.get((m, bose_distance), bose_distance)
    is_tight = (
        (bose_distance + 1).bit_count() == 1
        or n % bose_distance == 0
        or sum(math.comb(n, weight) for weight in range(t + 2)) > 1 << m * t
    )
    return bose_distance if is_tight else None


def _minimal_polynomial(exponents: set[int], powers: list[int]) -> int:
    """Return the product of x + a^e over these exponents e, where `powers` lists the powers of a in GF(2^m)."""
    logarithms, coefficients = {value: index for index, value in enumerate(powers)}, [1]
    for exponent in exponents:
        scaled = [value and powers[(logarithms[value] + exponent) % len(powers)] for value in coefficients]
        coefficients = [low ^ high for low, high in zip([*scaled, 0], [0, *coefficients], strict=True)]
    return sum(value << degree for degree, value in enumerate(coefficients))


def _times(polynomial: int, factor: int) -> int:
    result = 0
    for degree in range(factor.bit_length()):
        result ^= (factor >> degree & 1) * polynomial << degree
    return result
