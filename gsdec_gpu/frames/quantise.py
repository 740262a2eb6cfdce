"""Scaling float LLRs to the integers that every back end decodes, for (frames, n) NumPy or torch arrays.

Only exact arithmetic and single IEEE operations are used, so the order in which a back end sums cannot change a bit.
Arrays with one value for each frame have the shape (frames, 1). The *budget* is the largest sum of magnitudes that a
frame of integers may have.
"""

from typing import NamedTuple

import numpy as np

from gsdec_gpu._arrays import Array, convert, library_of, like
from gsdec_gpu.algorithms.plan import Plan

# A *level* is the upper 32 bits of |llr| as a float64: 11 bits of exponent and 20 of mantissa. Levels are ordered as
# the magnitudes are, and doubling a magnitude adds `OCTAVE` to its level.
OCTAVE, LARGEST_LEVEL = 1 << 20, 0x7FEFFFFF
# These thresholds are in a fixed-point scale on which the frame's median magnitude lies in [2^14, 2^15).
_MEDIAN_BITS, _OUTLIER, _KNOWN, _CEILING = 14, 1 << 17, 1 << 18, 1 << 23


class Scaled(NamedTuple):
    """A frame's integer magnitudes, whether they were whole numbers already, and its clipping level (0 if none)."""

    sizes: Array
    is_whole: Array
    clip: Array


def row_sums(values: Array) -> Array:
    return values.sum(1)[:, None]


def largest(values: Array) -> Array:
    return library_of(values).amax(values, 1)[:, None]


def levels_of(values: Array) -> Array:
    """Return the level of each value. It is rounded at float32's precision, so that a printed value gives the same."""
    library = library_of(values)
    levels = (abs(convert(values, "float64")).view(library.int64) + (1 << 28)) >> 32
    return library.where(levels < OCTAVE, 0, library.clip(levels, None, LARGEST_LEVEL))


def value_of(levels: Array) -> Array:
    return (levels << 32).view(library_of(levels).float64)


def sorted_rows(values: Array) -> Array:
    return np.sort(values, 1) if library_of(values) is np else values.sort(1).values


def ranked(levels: Array, rank: Array) -> Array:
    """Return each frame's `rank`-th smallest level, counted from 1, rounded down to five significant bits."""
    library, (frames, n) = library_of(levels), levels.shape
    return sorted_rows(levels)[like(levels, np.arange(frames))[:, None], library.clip(rank, 1, n) - 1] >> 16 << 16


def quantise(llrs: Array, plan: Plan) -> Array:
    """Return the int64 LLRs of frames that are even enough to need no clipping."""
    sizes = scale(levels_of(llrs), plan).sizes
    return library_of(llrs).where(llrs < 0, -sizes, sizes)


def scale(levels: Array, plan: Plan) -> Scaled:
    """Scale each frame to magnitudes that fit the budget. A frame of whole numbers that fits already is unchanged."""
    library = library_of(levels)
    values = library.clip(value_of(levels), None, plan.budget + 1)
    is_whole = (row_sums(values != library.floor(values)) == 0) & (row_sums(values) <= plan.budget)
    # Erased bits, and known bits (which share the largest level), say nothing about the frame's scale.
    ordinary = row_sums((levels > 0) & (levels < largest(levels)))
    exponent = ranked(levels, row_sums(levels == 0) + ordinary // 2 + 1) >> 20
    fixed = _fixed_point(levels, exponent)
    cap = _outlier_cap(fixed, plan)
    clip = library.clip(levels_of(cap) + (exponent - 1023 - _MEDIAN_BITS) * OCTAVE, None, LARGEST_LEVEL)
    return Scaled(
        library.where(is_whole, convert(values, "int64"), _share_budget(library.minimum(fixed, cap), plan)),
        is_whole,
        library.where(~is_whole & (largest(fixed) >= cap), clip, 0),
    )


def scale_clipped(levels: Array, clip: Array, plan: Plan) -> Array:
    """Clip each frame at its level `clip`, and return its magnitudes scaled to the budget."""
    clipped = library_of(levels).minimum(levels, clip)
    return _share_budget(_fixed_point(clipped, (largest(clipped) >> 20) - 2), plan)


def _fixed_point(levels: Array, exponent: Array) -> Array:
    """Convert levels to fixed point, so that those with this exponent lie in [2^14, 2^15). Only 0 becomes 0."""
    library, nonzero = library_of(levels), convert(levels > 0, "int64")
    mantissas = (levels % OCTAVE + OCTAVE) * nonzero
    return library.maximum(mantissas * 8 >> library.clip(9 + exponent - (levels >> 20), 0, 31), nonzero)


def _outlier_cap(fixed: Array, plan: Plan) -> Array:
    """Return the magnitude at which to cap each frame's outliers.

    Together the outliers then get about as much of the budget as all other LLRs, and they stay the largest.
    """
    library = library_of(fixed)
    outliers, others = row_sums(fixed >= _OUTLIER), row_sums(fixed * (fixed < _OUTLIER))
    cap = library.clip(others // library.clip(outliers, 1, None), _OUTLIER, _CEILING)
    if plan.arikan.degree <= 1:
        return cap
    # Known bits that are far larger than the rest would mislead the greedy descents. Codes below order 2 have no
    # descent.
    modest = library.maximum(largest(fixed * (fixed < _KNOWN)), 3 * (others // (fixed.shape[1] - outliers)))
    return library.where(largest(fixed) >= _KNOWN, library.minimum(cap, modest), cap)


def _share_budget(fixed: Array, plan: Plan) -> Array:
    """Scale the magnitudes to the budget, leaving room for rounding, which adds under 1 to each. Only 0 becomes 0."""
    library = library_of(fixed)
    total = convert(library.clip(row_sums(fixed), 1, None), "float32")
    # Both operands are arrays, because with a Python number torch would multiply by a rounded reciprocal.
    twice_scale = library.full_like(total, 2 * (plan.budget - fixed.shape[1])) / total
    rounded = (convert(convert(fixed, "float32") * twice_scale, "int64") + 1) >> 1
    return library.maximum(rounded, convert(fixed > 0, "int64"))
