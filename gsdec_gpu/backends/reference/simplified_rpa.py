"""Simplified RPA (Ye and Abbe's Algorithms 6 and 7). Arrays have one row for each position and one column for each
frame.

Each pass roughly cubes the small LLRs, and rounding them to zero would favour the all-zero word. So the XOR of bits is
computed with the `Bias` type, which keeps its relative precision, and a frame whose LLRs have all shrunk is scaled up
again.
"""

from typing import NamedTuple

import numpy as np

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.reference.projection_aggregation import (
    decode_first_order,
    has_moved,
    lower_positions,
    may_change,
    signs,
)
from gsdec_gpu.backends.reference.reed import decode_with_list
from gsdec_gpu.frames.log_domain import Floats, exp_minus

# Below this size a box-plus is a plain product to float32's precision, so a frame's scale changes no decision.
_SMALL_EXPONENT = -10


class Bias(NamedTuple):
    """LLRs L in the form `value` = tanh(L / 2), with `rest` = 1 - |value| kept separately for precision."""

    value: Floats
    rest: Floats

    @classmethod
    def of(cls, llrs: Floats) -> "Bias":
        size, square = abs(llrs), llrs * llrs
        odds = exp_minus(size)
        rest = 2 * odds / (1 + odds)
        series = size * (0.5 + square * (-0.041666668 + square * 0.004166667))
        return cls(np.copysign(np.where(size < 0.25, series, 1 - rest), llrs), rest)

    def at(self, positions: Integers) -> "Bias":
        return Bias(self.value[positions], self.rest[positions])

    def xor(self, other: "Bias") -> "Bias":
        return Bias(self.value * other.value, self.rest + abs(self.value) * other.rest)

    def llrs(self) -> Floats:
        """Return the LLRs log((1 + t) / (1 - t)) for t = `value`.

        The ratio is split into a power of two and a factor near 1, whose logarithm is a short series.
        """
        size = abs(self.value)
        ratio = (1 + size) / self.rest
        twos = (ratio.view(np.int32) - np.float32(0.70710677).view(np.int32)) >> 23
        factor = (ratio.view(np.int32) - (twos << 23)).view(np.float32)
        z = np.where(twos == 0, size, (factor - 1) / (factor + 1))
        square = z * z
        series = z * (2 + square * (0.6666667 + square * (0.4 + square * 0.2857143)))
        return np.asarray(np.copysign(twos.astype(np.float32) * np.float32(0.6931472) + series, self.value))


def _kept_large(llrs: Floats) -> Floats:
    """Scale each frame up by a power of two if even its largest LLR is small."""
    exponents = (abs(llrs).max(axis=0).view(np.int32) >> 23) - 127
    return np.asarray(np.ldexp(llrs, np.maximum(_SMALL_EXPONENT - exponents, 0)), np.float32)


def _mean_over_planes(r: int, llrs: Floats, passes: int, work: Integers) -> Floats:
    """Make one pass: return each position's mean LLR over the projections onto the cosets of coordinate planes.

    One coset's estimate of a bit is the XOR of the coset's other three bits and of its decoded sum.
    """
    (n, frames), biases, sums = llrs.shape, Bias.of(llrs), np.zeros_like(llrs)
    planes = [(1 << i, 1 << j) for j in range(n.bit_length() - 1) for i in range(j)]
    work[Counter.PROJECTING] += frames * len(planes) * 11 * n // 4
    first = np.array([np.flatnonzero(np.arange(n) & (i | j) == 0) for i, j in planes]).T
    corners = [first + offsets for offsets in np.array([(0, i, j, i | j) for i, j in planes]).T]
    a, b, c, d = map(biases.at, corners)
    low, high = a.xor(b), c.xor(d)
    decoded = _decode(r - 2, low.xor(high).llrs().reshape(n // 4, -1), passes, work).reshape(n // 4, -1, frames)
    estimates = [decoded * three.llrs() for three in (b.xor(high), a.xor(high), d.xor(low), c.xor(low))]
    for plane in range(len(planes)):
        for positions, estimate in zip(corners, estimates, strict=True):
            sums[positions[:, plane]] += estimate[:, plane]
    return sums / np.float32(len(planes))


def _mean_over_lines(llrs: Floats, work: Integers) -> Floats:
    """Make one pass of plain RPA at order 2, and return the new LLRs."""
    n, biases, sums = len(llrs), Bias.of(llrs), np.zeros_like(llrs)
    work[Counter.CONSTITUENTS] += llrs.shape[1] * (n - 1)
    work[Counter.PROJECTING] += llrs.shape[1] * (n - 1) * 3 * n // 2
    for z, lower in enumerate(lower_positions(n, np.arange(1, n)).T, 1):
        decoded = decode_first_order(1, biases.at(lower).xor(biases.at(lower ^ z)).llrs())
        sums[lower] += decoded * llrs[lower ^ z]
        sums[lower ^ z] += decoded * llrs[lower]
    return sums / np.float32(n - 1)


def _decode(r: int, llrs: Floats, passes: int, work: Integers) -> Floats:
    """Decode frames of order r, and return the words with +1 for bit 0 and -1 for bit 1."""
    if len(llrs) == 1 << r:
        return signs(llrs)
    if r == 1:
        work[Counter.CONSTITUENTS] += llrs.shape[1]
        return decode_first_order(r, llrs)
    llrs, active = llrs.copy(), np.arange(llrs.shape[1])
    for _ in range(passes):
        if not len(active := active[may_change(r, llrs[:, active])]):
            break
        old = _kept_large(llrs[:, active])
        new = _mean_over_planes(r, old, passes, work) if r > 2 else _mean_over_lines(old, work)
        llrs[:, active], active = new, active[has_moved(old, new)]
    return signs(llrs)


def decode_frame(plan: Plan, llrs: Floats, work: Integers) -> Bits:
    def decode(tried: Floats) -> Bits:
        return (_decode(plan.reed_muller.r, tried[:, None], (plan.reed_muller.m + 1) // 2, work)[:, 0] < 0).astype(
            np.uint8
        )

    return decode_with_list(plan, llrs, decode)
