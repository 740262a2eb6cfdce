"""BPSK over additive white Gaussian noise."""

import math
from dataclasses import KW_ONLY, dataclass, replace

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.channels.tables import alias_table, fitting_scale, rounded_pmf
from gsdec_gpu.channels.transmission import ByDecibels, Transmission
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.frames.source import Source

# The table covers the noise out to a tail probability of 2^-32. Sigma is limited so that the table has at most 2048
# columns.
_TAIL_SIGMAS, _MAX_SIGMA = 6.4, 159.0


@dataclass(frozen=True, repr=False)
class Awgn(ByDecibels):
    """BPSK over additive white Gaussian noise, with bit 0 sent as +1.

    The noise variance is 1 / (2 R Eb/N0), where the rate R counts payload bits only: R = (k - CRC bits) / n.

    Args:
        ebn0_db: Eb/N0 in dB, from -200 to 200.
        esn0_db: Es/N0 in dB. Give exactly one of the two.
        llr_bits: The number of bits b, from 2 to 16, of a uniform quantiser on the LLRs. Each LLR is rounded to the
            nearest multiple of `llr_step`, and limited to ±(2^(b-1) - 1) steps. By default there is no quantiser.
        llr_step: The quantiser's step, on the scale of true LLRs.

    Examples:
        >>> Awgn(2.5), Awgn(esn0_db=-1)
        (Awgn(ebn0_db=2.5, esn0_db=None), Awgn(ebn0_db=None, esn0_db=-1.0))
    """

    ebn0_db: float | None = None
    esn0_db: float | None = None
    _: KW_ONLY
    llr_bits: int | None = None
    llr_step: float | None = None

    def _setting(self) -> Setting:
        return self._setting_with(Transmission(llr_bits=self.llr_bits, llr_step=self.llr_step), (EBN0, ESN0))


def noise_sigma(setting: Setting, rate: float) -> float:
    return 1 / math.sqrt(2 * (rate if setting.axis.name.endswith("ebn0_db") else 1) * 10 ** (setting.x / 10))


def union_term(words: float, weight: int, sigma: float) -> float:
    """Return the union bound's term for so many codewords of one weight, which is `words` Q(√weight / sigma)."""
    return words * math.erfc(math.sqrt(weight / 2) / sigma) / 2


def union_estimate(code: ReedMuller, sigma: float) -> float:
    """Return the minimum-weight term of the union bound."""
    return union_term(code.minimum_words, code.d, sigma)


def _source(plan: Plan, setting: Setting, seed: int, point: int) -> Source:
    sigma = noise_sigma(setting, plan.rate)
    amplitude = _amplitude(plan, sigma)
    lowest, weights = _rounded_gaussian(amplitude, amplitude * sigma)
    return Source(seed, point, alias_table(weights), lowest, llr_per_unit=2 / (sigma**2 * amplitude))


def _amplitude(plan: Plan, sigma: float) -> float:
    """Return the integer that stands for a noiseless symbol.

    It keeps a frame's Σ|y| six standard deviations below the largest sum that the decoder allows.
    """
    mean = sigma * math.sqrt(2 / math.pi) * math.exp(-0.5 / sigma**2) + math.erf(1 / (sigma * math.sqrt(2)))
    return min(fitting_scale(plan, mean, 1 + sigma**2), _MAX_SIGMA / sigma)


def _rounded_gaussian(mean: float, sigma: float) -> tuple[int, list[int]]:
    lowest, highest = math.floor(mean - _TAIL_SIGMAS * sigma) - 1, math.ceil(mean + _TAIL_SIGMAS * sigma) + 1
    return rounded_pmf(lowest, highest, lambda edge: math.erfc((mean - edge) / (sigma * math.sqrt(2))) / 2)


EBN0, ESN0 = (
    replace(Transmission().axis(unit), source=_source, has_uneven_frames=False) for unit in ("ebn0_db", "esn0_db")
)
