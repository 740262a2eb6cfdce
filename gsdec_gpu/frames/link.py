"""Links, which are channels in the form of a function from codewords and standard normal numbers to LLRs.

`Modem` is the link of every built-in channel. It is the reference for kernels/common/modem.h.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits
from gsdec_gpu.frames.log_domain import Floats, exp_minus, log_ratio


class Link(Protocol):
    @property
    def normal_count(self) -> int:
        """The number of standard normal numbers that one frame needs."""

    @property
    def llr_per_unit(self) -> float:
        """The factor from the values that `llrs` returns to true LLRs."""

    def llrs(self, words: Bits, normals: Floats) -> Floats:
        """Return the (frames, n) LLRs of (frames, n) codewords. Both include any punctured positions."""


@dataclass(frozen=True, eq=False)
class Modem:
    """Gray-labelled pulse-amplitude modulation (PAM) on real axes, with exact LLRs.

    A BPSK symbol is one axis, and a QAM symbol is two. The receiver knows each complex gain and undoes its phase. An
    axis therefore receives ±(gain · amplitude · level + noise), where the level is 1, 3, 5 and so on, and the first bit
    gives the sign. A frame's normal numbers are the noise of each axis, then the gains' real parts, then their
    imaginary parts, and last one number for each filler bit.

    Attributes:
        carried: The (bits on an axis, axes) position in the codeword of each bit that is sent. The positions from n on
            are filler bits, which complete the last symbol.
        places: For each of the n positions, its index in the flattened `carried`. A punctured position has the index
            just past the end.
        gain_indices: For each axis, the number of its gain.
        gain_count: The number of independent Rayleigh gains, or 0 without fading.
        amplitude: The size of the level 1, in units of the noise's standard deviation.
        largest_level: The quantiser's largest output, or 0 if the LLRs are not quantised.
        llr_per_unit: The quantiser's step.
    """

    carried: NDArray[np.int32]
    places: NDArray[np.int32]
    gain_indices: NDArray[np.int32]
    gain_count: int
    amplitude: np.float32
    largest_level: int = 0
    llr_per_unit: float = 1.0

    @property
    def filler_count(self) -> int:
        return max(int(self.carried.max()) + 1 - len(self.places), 0)

    @property
    def normal_count(self) -> int:
        return len(self.gain_indices) + 2 * self.gain_count + self.filler_count

    @property
    def steps_per_llr(self) -> np.float32:
        return np.float32(1 / self.llr_per_unit)

    def llrs(self, words: Bits, normals: Floats) -> Floats:
        depth, axes = self.carried.shape
        noise, real, imaginary, fillers = np.split(normals, np.cumsum([axes, self.gain_count, self.gain_count]), 1)
        gains = np.sqrt((real * real + imaginary * imaginary) * 0.5)[:, self.gain_indices] if self.gain_count else 1
        bits = np.concatenate([words, fillers < 0], 1)[:, self.carried]
        sent = _magnitude(list(bits[:, 1:].swapaxes(0, 1)))
        # Each cost is minus the log-likelihood of a label, apart from a term that all labels share.
        costs: list[Floats] = []
        for label in range(1 << depth):
            level = (1 - 2 * (label & 1)) * _magnitude(
                [np.array(label >> bit & 1, np.uint8) for bit in range(1, depth)]
            )
            offset = gains * self.amplitude * (sent - level)
            costs.append(np.asarray(offset * (noise + 0.5 * offset), np.float32))
        planes = []
        for bit in range(depth):
            zero, one = ([cost for label, cost in enumerate(costs) if label >> bit & 1 == value] for value in (0, 1))
            planes.append(_llr(zero, one))
        planes[0] = np.where(bits[:, 0], -planes[0], planes[0])
        llrs = np.concatenate([*planes, np.zeros((len(words), 1), np.float32)], 1).take(self.places, 1)
        if not self.largest_level:
            return llrs
        sizes = np.minimum(abs(llrs) * self.steps_per_llr + 0.5, self.largest_level).astype(np.int32)
        return np.where(llrs < 0, -sizes, sizes).astype(np.float32)


def _magnitude(bits: list[Bits]) -> Floats:
    """Return the size of the level that an axis's bits after the first select, as in 3GPP TS 38.211, section 5.1."""
    size = np.ones((), np.float32)
    for power, bit in enumerate(reversed(bits), 1):
        size = 2**power + np.where(bit, size, -size)
    return size


def _llr(zero: list[Floats], one: list[Floats]) -> Floats:
    """Return a bit's LLR from the costs of the labels in which the bit is 0, and of those in which it is 1."""
    if len(zero) == 1:
        return np.asarray(one[0] - zero[0], np.float32)
    zeros, ones = reduce(_soft_minimum, zero[:-1]), reduce(_soft_minimum, one[:-1])
    correction = log_ratio(exp_minus(abs(zeros - zero[-1])), exp_minus(abs(ones - one[-1])))
    return np.asarray(np.minimum(ones, one[-1]) - np.minimum(zeros, zero[-1]) + correction, np.float32)


def _soft_minimum(a: Floats, b: Floats) -> Floats:
    """Return -log(exp(-a) + exp(-b))."""
    return np.asarray(np.minimum(a, b) - log_ratio(exp_minus(abs(a - b)), np.zeros((), np.float32)), np.float32)
