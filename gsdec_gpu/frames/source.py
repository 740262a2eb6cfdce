"""The source of simulated frames, which is a channel in the form that the back ends sample from."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.frames.link import Link, Modem


@dataclass(frozen=True)
class Source:
    """A channel as a distribution of the integer LLR of a sent 0, with the key of its random numbers.

    Attributes:
        seed: The user's seed, which is half of the generator's key.
        point: A hash of the code and the channel, which is the other half.
        alias: The table for Walker's alias method, over the integers from `lowest_llr` up.
        weight: If this is 0 or more, the table is not used. Exactly this many positions get `hit_llr`, and the others
            +1.
        llr_per_unit: The factor from an integer LLR to the true LLR.
        llr_values: If given, a drawn integer is only an index into these float LLRs, which are decoded as a caller's
            are.
        link: If given, this function of normal numbers makes the LLRs, and no table is used.
    """

    seed: int
    point: int
    alias: NDArray[np.uint32] = field(default_factory=lambda: np.zeros(2, np.uint32))
    lowest_llr: int = 0
    weight: int = -1
    llr_per_unit: float = 1.0
    hit_llr: int = -1
    llr_values: NDArray[np.float32] | None = None
    link: Link | None = None

    @property
    def calls_python(self) -> bool:
        """Whether the LLRs come from a user's function, which runs on the host."""
        return self.link is not None and not isinstance(self.link, Modem)

    @property
    def alias_bits(self) -> int:
        return len(self.alias).bit_length() - 1
