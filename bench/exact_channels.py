"""Exact error rates on fading channels, QAM and quantised LLRs. They share no code with the package."""

import math

import numpy as np
from scipy import stats


def diversity_bler(branches: int, ebn0_db: float) -> float:
    """Return the error rate of one bit that is repeated over equally many symbols of each of some Rayleigh gains.

    This is the error rate of maximal-ratio combining (Proakis and Salehi, Digital Communications, section 13.4).
    """
    snr = 10 ** (ebn0_db / 10) / branches
    p = 1 / (2 * (1 + snr) * (1 + math.sqrt(snr / (1 + snr))))
    return p**branches * sum(math.comb(branches - 1 + i, i) * (1 - p) ** i for i in range(branches))


def uncoded_qam_bler(order: int, symbols: int, esn0_db: float) -> float:
    """Return the chance that some symbol of a frame is nearest to another point than its own, on AWGN."""
    wrong_axis = 2 * (1 - order**-0.5) * stats.norm.sf(math.sqrt(3 * 10 ** (esn0_db / 10) / (order - 1)))
    return -math.expm1(2 * symbols * math.log1p(-wrong_axis))


def quantised_repetition_bler(n: int, bits: int, step: float, ebn0_db: float) -> float:
    """Return the repetition code's error rate on AWGN if quantised LLRs are summed. Half of the ties are lost."""
    mean, largest = 4 * 10 ** (ebn0_db / 10) / n, 2 ** (bits - 1) - 1
    below = stats.norm.cdf((np.arange(-largest, largest) + 0.5) * step, mean, math.sqrt(2 * mean))
    total = np.ones(1)
    for _ in range(n):
        total = np.convolve(total, np.diff([0, *below, 1]))
    return float(total[: n * largest].sum() + total[n * largest] / 2)
