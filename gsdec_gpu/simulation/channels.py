"""Channels, and their form as tables over integer LLRs."""

import hashlib
import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._checks import real_number
from gsdec_gpu.backends.plan import Plan, Source

MAX_DECIBELS = 200
_TOTAL = 1 << 32
# A table spans the noise to where one draw in 2^32 falls, in at most 2048 columns.
_TAIL_SIGMAS, _MAX_SIGMA = 6.4, 159.0
_CERTAIN_LLR = 40.0


def tidy(value: float) -> float:
    """The same number for 0.6 and 0.2 * 3, and for 0 and -0, so that they name the same frames."""
    return float(f"{round(value, 14):.12g}") + 0.0


@dataclass(frozen=True)
class Awgn:
    """BPSK, with bit 0 sent as +1, over additive white Gaussian noise. Give Eb/N0 or Es/N0, in dB.

    The noise variance is 1 / (2 R Eb/N0), where the rate R counts payload bits only: (k - CRC bits) / n.
    """

    ebn0_db: float | None = None
    esn0_db: float | None = None

    def __post_init__(self) -> None:
        if (self.ebn0_db is None) == (self.esn0_db is None):
            raise TypeError("Awgn takes exactly one of ebn0_db and esn0_db")
        decibels = real_number(self._axis, getattr(self, self._axis), -MAX_DECIBELS, MAX_DECIBELS)
        object.__setattr__(self, self._axis, tidy(decibels))

    @property
    def _axis(self) -> str:
        return "esn0_db" if self.ebn0_db is None else "ebn0_db"


@dataclass(frozen=True)
class Bsc:
    """The binary symmetric channel, which flips each bit with probability `p`, from 0 to 0.5."""

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", tidy(real_number("the crossover probability p", self.p, 0, 0.5)))


@dataclass(frozen=True)
class Setting:
    """A point on a curve: `axis` is "ebn0_db", "esn0_db", "crossover" or "weight", and `x` the value on it."""

    axis: str
    x: float

    @property
    def channel(self) -> str:
        return "awgn" if self.axis.endswith("_db") else "bsc"

    def __str__(self) -> str:
        return LABELS[self.axis].format(self.x)

    def is_possible(self, n: int) -> bool:
        if self.axis == "weight":
            return self.x in range(n + 1)
        return abs(self.x) <= MAX_DECIBELS if self.channel == "awgn" else 0 <= self.x <= 0.5

    def is_cleaner_than(self, other: "Setting") -> bool:
        return self.axis == other.axis and (self.x > other.x if self.channel == "awgn" else self.x < other.x)


LABELS = {"ebn0_db": "Eb/N0 {:g} dB", "esn0_db": "Es/N0 {:g} dB", "crossover": "p {:g}", "weight": "weight {:g}"}


def setting_of(channel: object) -> Setting:
    if isinstance(channel, Awgn):
        return Setting(channel._axis, getattr(channel, channel._axis))
    if isinstance(channel, Bsc):
        return Setting("crossover", channel.p)
    raise TypeError(f"a channel must be an Awgn or a Bsc, not {channel!r}")


def noise_sigma(setting: Setting, rate: float) -> float:
    return 1 / math.sqrt(2 * (rate if setting.axis == "ebn0_db" else 1) * 10 ** (setting.x / 10))


def source_of(plan: Plan, setting: Setting, seed: int) -> Source:
    """The frames of a point. They don't depend on the decoder, so decoders can be compared on the same ones."""
    name = f"{plan.code} {setting.axis} {float(setting.x)!r}"
    point = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")
    if setting.axis == "weight":
        return Source(seed, point, weight=int(setting.x))
    if setting.axis == "crossover":
        p, flips = setting.x, round(setting.x * _TOTAL)
        llr = min(math.log((1 - p) / p), _CERTAIN_LLR) if p else _CERTAIN_LLR
        return Source(seed, point, alias_table([flips, 0, _TOTAL - flips]), -1, llr_per_unit=llr)
    sigma = noise_sigma(setting, plan.payload_bits / plan.code.n)
    amplitude = _amplitude(plan, sigma)
    lowest, weights = _rounded_gaussian(amplitude, amplitude * sigma)
    return Source(seed, point, alias_table(weights), lowest, llr_per_unit=2 / (sigma**2 * amplitude))


def _amplitude(plan: Plan, sigma: float) -> float:
    """The integer units for a noiseless symbol that keep Σ|y| six standard deviations inside the budget."""
    mean = sigma * math.sqrt(2 / math.pi) * math.exp(-0.5 / sigma**2) + math.erf(1 / (sigma * math.sqrt(2)))
    spread = math.sqrt(max(1 + sigma**2 - mean**2, 0))
    n = plan.code.n
    return min((plan.budget - n / 2) / (n * mean + 6 * math.sqrt(n) * spread), _MAX_SIGMA / sigma)


def _rounded_gaussian(mean: float, sigma: float) -> tuple[int, list[int]]:
    """The lowest value and each value's share of 2^32. Values round to the nearest integer other than 0."""
    lowest, highest = math.floor(mean - _TAIL_SIGMAS * sigma) - 1, math.ceil(mean + _TAIL_SIGMAS * sigma) + 1
    upper_edges = [0 if value in (-1, 0) else value + 0.5 for value in range(lowest, highest)]
    below = [round(_TOTAL * math.erfc((mean - edge) / (sigma * math.sqrt(2))) / 2) for edge in upper_edges]
    return lowest, [upper - lower for lower, upper in itertools.pairwise([0, *below, _TOTAL])]


def alias_table(weights: list[int]) -> NDArray[np.uint32]:
    """Walker's table, exact for whole weights that add up to 2^32: each column's threshold over its alias."""
    size = 1 << max(1, (len(weights) - 1).bit_length())
    capacity, left = _TOTAL // size, weights + [0] * (size - len(weights))
    table = np.arange(size, dtype=np.uint32)
    light = [column for column in range(size) if left[column] < capacity]
    heavy = [column for column in range(size) if left[column] > capacity]
    while light:
        column, donor = light.pop(), heavy[-1]
        table[column] = left[column] * size + donor
        left[donor] -= capacity - left[column]
        if left[donor] <= capacity:
            heavy.pop()
        if left[donor] < capacity:
            light.append(donor)
    return table
