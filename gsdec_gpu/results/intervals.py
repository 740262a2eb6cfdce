"""95% confidence intervals. SciPy is imported on use, because it is slow to load."""

import math

import numpy as np
from numpy.typing import NDArray

_TAIL = 0.025


def exact_interval(errors: int, frames: int) -> tuple[float, float]:
    """The Clopper-Pearson interval of an error rate."""
    from scipy.special import betaincinv

    low = betaincinv(float(errors), float(frames - errors + 1), _TAIL) if errors else 0.0
    high = betaincinv(float(errors + 1), float(frames - errors), 1 - _TAIL) if errors < frames else 1.0
    return float(low), float(high)


def weighted_interval(weights: NDArray[np.float64], counts: NDArray[np.float64]) -> tuple[float, float]:
    """The gamma interval of Σ weight · count over independent counts (Fay and Feuer, 1997).

    Its upper end allows for one more event at the largest weight, whether or not any was seen there.
    """
    from scipy.special import gammaincinv

    largest = float(weights.max(initial=0))
    if not largest:
        return 0.0, 0.0
    scaled = weights / largest
    total, variance = float(scaled @ counts), float(scaled**2 @ counts)
    low = gammaincinv(total**2 / variance, _TAIL) * variance / total if variance else 0.0
    high = gammaincinv((total + 1) ** 2 / (variance + 1), 1 - _TAIL) * (variance + 1) / (total + 1)
    return float(low) * largest, float(high) * largest


def binomial_law(n: int, p: float) -> NDArray[np.float64]:
    """The probabilities of 0 to n flips in n bits."""
    from scipy.special import gammaln, xlogy

    flips = np.arange(n + 1.0)
    choices = math.lgamma(n + 1) - gammaln(flips + 1) - gammaln(n - flips + 1)
    return np.asarray(np.exp(choices + xlogy(flips, p) + xlogy(n - flips, 1 - p)), np.float64)
