"""Turning uniform 32-bit numbers into standard normal numbers, with the same bits on every machine.

The top bit of a number gives the sign, and the other bits give a tail probability. The normal quantile of that
probability is interpolated in a table, which has 64 entries for each power of two. The error is below 3e-5, and the
largest value is 6.23.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from gsdec_gpu._arrays import Integers
from gsdec_gpu.frames.log_domain import Floats

_PER_OCTAVE, _FRACTION_BITS = 64, 17


@cache
def quantile_table() -> Floats:
    """Return the quantile of each tail probability 2^(e - 32) (1 + i / 64), at the index 64 e + i."""
    places = (divmod(index, _PER_OCTAVE) for index in range(31 * _PER_OCTAVE + 2))
    return np.array([-NormalDist().inv_cdf(2.0 ** (e - 32) * (1 + i / _PER_OCTAVE)) for e, i in places], np.float32)


def normals_of(numbers: Integers) -> Floats:
    # The exponent of a float32 and its first six bits after the point form the index.
    bits = (numbers & 0x7FFFFFFF | 1).astype(np.float32).view(np.int32)
    index, table = (bits >> _FRACTION_BITS) - 127 * _PER_OCTAVE, quantile_table()
    fraction = (bits % (1 << _FRACTION_BITS)).astype(np.float32) * 2.0**-_FRACTION_BITS
    sizes = table[index] + fraction * (table[index + 1] - table[index])
    return np.asarray(np.where(numbers >> 31, -sizes, sizes), np.float32)
