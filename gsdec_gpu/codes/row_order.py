"""The universal partial order on the rows of Arikan's matrix, under which a better row is more reliable on any channel.

Row i is the monomial whose variables are the zero bits of i. A step to a better row drops a variable, or replaces a
variable by the next lower one. A set of rows is *decreasing* if no such step leads out of it.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Integers

Mask = NDArray[np.bool_]


@cache
def better_steps(m: int) -> tuple[Integers, Integers]:
    """Return every step of the order on 2^m rows, as an array of worse rows and an array of better rows."""
    rows = np.arange(1 << m)
    steps = [(rows[rows >> bit & 1 == 0], 1 << bit) for bit in range(m)]
    steps += [(rows[rows >> bit & 3 == 1], 3 << bit) for bit in range(m - 1)]
    worse = np.concatenate([rows[:0], *(start for start, _ in steps)])
    return worse, np.concatenate([rows[:0], *(start ^ changed for start, changed in steps)])


def missing_step(mask: Mask) -> tuple[int, int] | None:
    """Return a row of the set with a better row that the set lacks, or None if the set is decreasing."""
    worse, better = better_steps(len(mask).bit_length() - 1)
    return next(((int(worse[i]), int(better[i])) for i in np.flatnonzero(mask[worse] & ~mask[better])), None)


def closure(mask: Mask) -> Mask:
    """Return the smallest decreasing set that contains this set of rows."""
    (worse, better), closed = better_steps(len(mask).bit_length() - 1), mask.copy()
    while len(added := better[closed[worse] & ~closed[better]]):
        closed[added] = True
    return closed


def disorder(merits: NDArray[np.generic]) -> float:
    """Return the share of the steps that lower a row's merit, among the steps that change it.

    `merits` is a mask of the information rows, or each row's rank in reliability. The share is 0 for a decreasing
    code, and 1 for its complement.
    """
    worse, better = (merits[rows].astype(np.int64) for rows in better_steps(len(merits).bit_length() - 1))
    return float((worse > better).sum() / max((worse != better).sum(), 1))


def symmetric_blocks(mask: Mask) -> tuple[int, ...]:
    """Return the sizes of the runs of variables that can be swapped without changing the set, from the lowest up."""
    rows, m = np.arange(len(mask)), len(mask).bit_length() - 1
    swapped = ((rows[rows >> bit & 3 == 1], 3 << bit) for bit in range(m - 1))
    ends = [bit + 1 for bit, (some, both) in enumerate(swapped) if (mask[some] != mask[some ^ both]).any()]
    return tuple(np.diff([0, *ends, m]).tolist()) if m else ()
