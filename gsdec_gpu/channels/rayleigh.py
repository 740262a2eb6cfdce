"""BPSK over Rayleigh fading, with the gains known at the receiver."""

import itertools
import math
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.awgn import noise_sigma
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.channels.tables import TOTAL, alias_table
from gsdec_gpu.channels.transmission import ByDecibels, Transmission
from gsdec_gpu.frames.source import Source

# An exponential variable exceeds this many times its mean with a probability of 2^-32.
_TAIL = 32 * math.log(2)
_VALUES = 4096
# The LLRs are rounded to this many significant bits, so that their sums are exact in any order.
_VALUE_BITS = 12


@dataclass(frozen=True, repr=False)
class Rayleigh(ByDecibels):
    """BPSK over Rayleigh fading with additive white Gaussian noise.

    The gains are independent and have a mean square of 1, and the receiver knows them.

    Args:
        ebn0_db: The mean Eb/N0 in dB.
        esn0_db: The mean Es/N0 in dB. Give exactly one of the two.
        block: The number of consecutive symbols that share one gain. The default gives fast fading. Each frame starts a
            new block, so its last block may be shorter.
        llr_bits: The number of bits of a uniform quantiser on the LLRs, as in `Awgn`.
        llr_step: The quantiser's step.

    Examples:
        >>> Rayleigh(10).ebn0_db
        10.0
    """

    ebn0_db: float | None = None
    esn0_db: float | None = None
    _: KW_ONLY
    block: int = 1
    llr_bits: int | None = None
    llr_step: float | None = None

    def _setting(self) -> Setting:
        transmission = Transmission(is_faded=True, block=self.block, llr_bits=self.llr_bits, llr_step=self.llr_step)
        return self._setting_with(transmission, _FAST_FADING)


def _source(plan: Plan, setting: Setting, seed: int, point: int) -> Source:
    # The LLR 2hy / σ² is exponentially distributed on each side of 0. `right` and `left` are the two means.
    sigma = noise_sigma(setting, plan.rate)
    root = math.sqrt(1 + 2 * sigma**2)
    right, left = (root + 1) / sigma**2, 2 / (root + 1)
    wrong = left / (left + right)

    def below(llr: float) -> float:
        return wrong * math.exp(llr / left) if llr < 0 else 1 - (1 - wrong) * math.exp(-llr / right)

    # Errors come from deep fades, so the table's LLRs are spaced evenly near 0, and geometrically further out.
    lowest, highest = -math.asinh(_TAIL), math.asinh(_TAIL * right / left)
    step = (highest - lowest) / (_VALUES - 2)
    cells = range(math.floor(lowest / step), math.ceil(highest / step))
    shares = [round(TOTAL * below(left * math.sinh(cell * step))) for cell in cells[1:]]
    weights = [upper - lower for lower, upper in itertools.pairwise([0, *shares, TOTAL])]
    mantissas, exponents = np.frexp([0.0] + [left * math.sinh((cell + 0.5) * step) for cell in cells])
    values = np.ldexp(np.rint(np.ldexp(mantissas, _VALUE_BITS)), exponents - _VALUE_BITS)
    return Source(seed, point, alias_table(weights), 1, llr_values=values.astype(np.float32))


_FAST_FADING = tuple(
    replace(Transmission(is_faded=True).axis(unit), source=_source, revision=1) for unit in ("ebn0_db", "esn0_db")
)
