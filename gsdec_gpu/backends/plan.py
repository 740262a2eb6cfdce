"""What a back end is asked to do: a decoder's settings, and a source of simulated frames."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.backends.algorithms import Algorithm, Walk
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.reed_muller import ReedMuller


@dataclass(frozen=True)
class Plan:
    """Everything that decides a decoder's output."""

    code: ReedMuller
    algorithm: Algorithm
    crc: Crc | None = None

    @property
    def payload_bits(self) -> int:
        return self.code.k - (self.crc.length if self.crc else 0)

    @property
    def settings(self) -> dict[str, object]:
        return self.algorithm.settings | ({"crc": self.crc} if self.crc else {})

    @property
    def rate(self) -> float:
        return self.payload_bits / self.code.n

    @property
    def walk(self) -> Walk:
        return self.algorithm.walk

    @property
    def wide(self) -> bool:
        """Whether LLRs take 32 bits, because rounding to 16 would cost this code more than 0.01 dB."""
        r, m = self.code.r, self.code.m
        return m == 12 or (m == 11 and r > 2) or (m == 10 and r > 5)

    @property
    def budget(self) -> int:
        """The largest sum of |LLR| in a frame of integers."""
        return 262143 if self.wide else 16383


@dataclass(frozen=True)
class Source:
    """A channel as a distribution over the integer LLRs of a sent 0, and the key of its random numbers.

    `alias` is a table for Walker's method over the values from `lowest_llr` up. With a `weight` of 0 or more,
    exactly that many positions get -1 and the others +1 instead.
    """

    seed: int
    point: int
    alias: NDArray[np.uint32] = field(default_factory=lambda: np.zeros(2, np.uint32))
    lowest_llr: int = 0
    weight: int = -1
    llr_per_unit: float = 1.0

    @property
    def alias_bits(self) -> int:
        return len(self.alias).bit_length() - 1
