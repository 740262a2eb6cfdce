"""From float LLRs to the integers that every back end decodes, and back to a float metric.

Only exact arithmetic and single IEEE operations are used, so no back end's order of summing can change a bit.
"""

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Array, Integers, convert, library_of
from gsdec_gpu.backends.plan import Plan

UNIT_LEVEL, LARGEST_LEVEL = 1 << 20, 0x7FEFFFFF
# In fixed point, where the median magnitude lies in [2^14, 2^15).
OUTLIER, KNOWN, CEILING = 1 << 17, 1 << 18, 1 << 23


def quantise(llrs: NDArray[np.floating], plan: Plan) -> Integers:
    """One frame as integers with the same signs, whose magnitudes add up to the plan's budget at most."""
    # A level is the top half of |llr| as a double: 11 bits of exponent over 20 of mantissa.
    # Rounding at float32's precision first makes a value and its printed form agree.
    levels = (np.abs(llrs.astype(np.float64)).view(np.int64) + (1 << 28)) >> 32
    levels = np.where(levels < UNIT_LEVEL, 0, np.minimum(levels, LARGEST_LEVEL))
    values = np.minimum((levels << 32).view(np.float64), plan.budget + 1)
    is_whole = (values == np.floor(values)).all() and values.sum() <= plan.budget
    magnitudes = values.astype(np.int64) if is_whole else _scale(levels, plan)
    return np.where(llrs < 0, -magnitudes, magnitudes)


def _scale(levels: Integers, plan: Plan) -> Integers:
    nonzero = levels > 0
    # Erased bits and known bits, which share the peak, say nothing about the frame's scale.
    ordinary = np.sort(levels[nonzero & (levels < levels.max())])
    typical = (ordinary[len(ordinary) // 2] if len(ordinary) else levels.max()) >> 20
    mantissas = (levels % UNIT_LEVEL + UNIT_LEVEL) * nonzero
    fixed = np.maximum(mantissas * 8 >> np.clip(9 + typical - (levels >> 20), 0, 31), nonzero)

    # Outliers together get about as much of the budget as all the others, and none falls below them.
    outliers = fixed >= OUTLIER
    if outliers.any():
        others = fixed[~outliers]
        cap = np.clip(others.sum() // outliers.sum(), OUTLIER, CEILING)
        # Known bits that tower over the rest would steer the greedy descent. Below order 2 there is none to steer.
        if plan.code.r > 1 and fixed.max() >= KNOWN:
            cap = min(cap, max(fixed[fixed < KNOWN].max(), 3 * (others.sum() // len(others))))
        fixed = np.minimum(fixed, cap)

    # Rounding adds less than 1 to each magnitude, and no nonzero LLR becomes 0.
    twice_scale = np.float32(2 * (plan.budget - len(levels))) / np.float32(fixed.sum())
    rounded: Integers = np.maximum(((fixed.astype(np.float32) * twice_scale).astype(np.int64) + 1) >> 1, nonzero)
    return rounded


def correlate(llrs: Array, words: Array) -> Array:
    """Σ (1 - 2c) llr for (frames, n) NumPy or torch arrays: 32 running sums, which are then added in halves."""
    with np.errstate(over="ignore", invalid="ignore"):
        terms = convert(library_of(llrs).where(words == 1, -llrs, llrs), "float64")
        sums = terms[:, :32]
        for first in range(32, terms.shape[1], 32):
            sums = sums + terms[:, first : first + 32]
        while (half := sums.shape[1] // 2) > 0:
            sums = sums[:, :half] + sums[:, half:]
    return sums[:, 0]
