"""BPSK over fast Rayleigh fading, with the gains known at the receiver."""

import math
from dataclasses import dataclass

import numpy as np

from gsdec_gpu.backends.plan import Plan, Source
from gsdec_gpu.channels.awgn import EBN0, ESN0, ByDecibels, noise_sigma
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.channels.tables import CERTAIN_LLR, alias_table, fitting_scale, rounded_law

# Where an exponential tail holds one draw in 2^32.
_TAIL = 32 * math.log(2)
_MOST_COLUMNS = 2040


@dataclass(frozen=True)
class Rayleigh(ByDecibels):
    """BPSK whose every symbol has its own Rayleigh gain of mean square 1, known to the receiver, before Gaussian noise.

    Give the mean Eb/N0 or Es/N0 in dB, as for `Awgn`.
    """

    def _setting(self) -> Setting:
        return Setting(FADED_ESN0 if self.ebn0_db is None else FADED_EBN0, getattr(self, self._axis))


def _source(plan: Plan, setting: Setting, seed: int, point: int) -> Source:
    # The LLR 2hy / σ² has an exponential tail on each side of 0, and these are their means.
    sigma = noise_sigma(setting, plan.rate)
    root = math.sqrt(1 + 2 * sigma**2)
    right, left = (root + 1) / sigma**2, 2 / (root + 1)
    wrong = left / (left + right)

    def below(llr: float) -> float:
        return wrong * math.exp(llr / left) if llr < 0 else 1 - (1 - wrong) * math.exp(-llr / right)

    # Errors come from deep fades, so the integers go to the small LLRs, and the large ones are cut.
    lowest, highest = -min(_TAIL * left, CERTAIN_LLR), min(_TAIL * right, CERTAIN_LLR)
    llrs = np.linspace(lowest, highest, _MOST_COLUMNS)
    chances = np.diff([0, *map(below, (llrs[1:] + llrs[:-1]) / 2), 1])
    mean, square = float((chances * abs(llrs)).sum()), float((chances * llrs**2).sum())
    scale = min(fitting_scale(plan, mean, square), _MOST_COLUMNS / (highest - lowest))
    first, weights = rounded_law(
        math.floor(lowest * scale), math.ceil(highest * scale), lambda edge: below(edge / scale)
    )
    return Source(seed, point, alias_table(weights), first, llr_per_unit=1 / scale)


FADED_EBN0, FADED_ESN0 = (
    axis._replace(name=f"rayleigh_{axis.name}", channel="rayleigh", source=_source) for axis in (EBN0, ESN0)
)
