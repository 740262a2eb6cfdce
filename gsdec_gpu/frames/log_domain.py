"""exp and log in float32, accurate to about 1e-5.

They are written with additions, multiplications and divisions alone, so that NumPy and the kernels round them in the
same way.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float32]


def exp_minus(x: Floats) -> Floats:
    """Return exp(-x) for x ≥ 0."""
    halvings = np.minimum(x, 40) * 1.442695
    whole = np.floor(halvings + 0.5)
    t = (whole - halvings) * 0.6931472
    series = 1 + t * (1 + t * (0.5 + t * (0.16666667 + t * (0.041666668 + t * 0.008333334))))
    return np.asarray(np.ldexp(series, -whole.astype(np.int32)), np.float32)


def log_ratio(a: Floats, b: Floats) -> Floats:
    """Return log((1 + a) / (1 + b)) for a and b in [0, 1]."""
    z = (a - b) / (2 + a + b)
    square = z * z
    series = 2 + square * (0.6666667 + square * (0.4 + square * (0.2857143 + square * 0.22222222)))
    return np.asarray(z * series, np.float32)
