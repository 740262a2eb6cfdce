"""The block error rate that the best code of a given size can reach on BI-AWGN.

Each function takes the length `n`, from 1 to 4096, the number `k` of message bits, from 1 to n, and Eb/N0 in dB as a
number or an array. It returns block error rates in the shape of that array.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gsdec_gpu._checks import real_number, warn, whole_number
from gsdec_gpu.bounds._converse import metaconverse_at
from gsdec_gpu.bounds._normal import normal_approximation_at
from gsdec_gpu.bounds._random_coding import rcu_at
from gsdec_gpu.channels.transmission import MAX_DECIBELS
from gsdec_gpu.codes.arikan import MAX_M

__all__ = ["metaconverse", "normal_approximation", "rcu"]

# The range of 1/σ² in which the curves are computed. Below it, a curve changes by less than 1%. Above it, even uncoded
# bits have an error rate too small for a double.
_LEAST_SNR, _MOST_SNR = 1e-9, 1600.0


def normal_approximation(n: int, k: int, ebn0_db: ArrayLike) -> NDArray[np.float64]:
    """Return Q((nC - k + ½ log₂ n) / √(nV)), Polyanskiy, Poor and Verdú's estimate of the best code's BLER.

    C is the channel's capacity and V its dispersion. The formula is an estimate and not a bound. When k is below ½ log₂
    n, it falls to 0 as the noise grows, which no code does. The result is NaN there, with a warning.

    Examples:
        >>> print(f"{bounds.normal_approximation(128, 64, 3):.2e}")
        6.17e-05
    """
    blers = _evaluate(normal_approximation_at, n, k, ebn0_db)
    if np.isnan(blers).any():
        highest = np.array(ebn0_db, float)[np.isnan(blers)].max()
        warn(
            f"The normal approximation for n = {n} and k = {k} fails at {highest:.3g} dB and below, where its formula "
            "rises with the SNR. It is NaN there"
        )
    return blers


def metaconverse(n: int, k: int, ebn0_db: ArrayLike) -> NDArray[np.float64]:
    """Return Polyanskiy, Poor and Verdú's metaconverse: no code of this size has a lower BLER.

    The bound is computed by numerical convolution, without an asymptotic approximation.

    Examples:
        >>> print(f"{bounds.metaconverse(128, 64, 3):.1e}")
        3.0e-05
    """
    return _evaluate(metaconverse_at, n, k, ebn0_db)


def rcu(n: int, k: int, ebn0_db: ArrayLike) -> NDArray[np.float64]:
    """Return the random-coding union bound: some code of this size has a BLER that low or lower.

    The value is an approximation, which the tests hold within 10% of a Monte Carlo evaluation of the bound. A random
    code may repeat a codeword, so this bound never falls below (2^k - 1) / 2^n.

    Examples:
        >>> print(f"{bounds.rcu(128, 64, 3):.1e}")
        9.8e-05
    """
    return _evaluate(rcu_at, n, k, ebn0_db)


def _evaluate(bler_at: Callable[[int, int, float], float], n: int, k: int, ebn0_db: ArrayLike) -> NDArray[np.float64]:
    """Check the arguments, and call `bler_at(n, k, 1/σ²)` for each Eb/N0."""
    n = whole_number("n", n, 1, 1 << MAX_M)
    k, given = whole_number("k", k, 1, n), np.array(ebn0_db, object)
    decibels = [real_number("ebn0_db", value, -MAX_DECIBELS, MAX_DECIBELS) for value in given.ravel()]
    snrs = (min(max(2 * k / n * math.pow(10, value / 10), _LEAST_SNR), _MOST_SNR) for value in decibels)
    blers = np.array([bler_at(n, k, snr) for snr in snrs], np.float64)
    return np.clip(blers, 0, 1).reshape(given.shape)[()]
