"""Axes and settings. Simulations and results files name a channel by an axis, such as Eb/N0, and a value on it."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.errors import InputTypeError
from gsdec_gpu.frames.link import Link
from gsdec_gpu.frames.source import Source

# This names the channel, and the axis, of every user's function.
CUSTOM = "custom"


def tidy(value: float) -> float:
    """Round to 12 digits, so that 0.6 and 0.2 * 3, or 0 and -0, become one number and so get the same frames."""
    return float(f"{round(value, 14):.12g}") + 0.0


def tidy_probability(p: float) -> float:
    """Round as `tidy` does, but keep the digits of a probability that is so small that `tidy` would lose them."""
    return tidy(p) if math.isclose(tidy(p), p, rel_tol=1e-4) else float(f"{p:.12g}")


class SourceMaker(Protocol):
    def __call__(self, plan: Plan, setting: "Setting", seed: int, point: int, /) -> Source: ...


@dataclass(frozen=True)
class Axis:
    """A channel's parameter, such as Eb/N0 on AWGN. Two axes are equal if their names and their settings are.

    Attributes:
        name: The axis's name in results files.
        channel: The channel's name in results files.
        channel_title: The channel's name in figures.
        label: A format string that describes one value.
        heading: The heading of the axis's column in a table.
        plot_label: The label of the axis in a figure.
        lowest: The smallest value.
        highest: The largest value, or None for an axis of whole numbers up to n.
        source: The function that makes the source of the channel's frames.
        revision: A number that must rise with any change to the axis's frames, to keep old and new counts apart.
        has_uneven_frames: Whether the frames are drawn as floats, which the decoders clip if they are uneven in size.
        settings: The rest of the channel's description in results files, as "name=value" pairs.
        link: The function that gives the channel in terms of normal numbers, if the channel has that form.
        bits_per_symbol: The number of bits in one symbol, whose energy is Es.
    """

    name: str
    channel: str = field(compare=False)
    channel_title: str = field(compare=False)
    label: str = field(compare=False)
    heading: str = field(compare=False)
    plot_label: str = field(compare=False)
    lowest: float = field(compare=False)
    highest: float | None = field(compare=False)
    source: SourceMaker = field(compare=False)
    revision: int = field(default=0, compare=False)
    has_uneven_frames: bool = field(default=False, compare=False)
    settings: str = ""
    link: Callable[[Plan, "Setting"], Link] | None = field(default=None, compare=False)
    bits_per_symbol: int = field(default=1, compare=False)

    def __repr__(self) -> str:
        return f"{self.name} {self.settings}".rstrip()

    @property
    def is_decibels(self) -> bool:
        return self.name.endswith("_db")

    @property
    def is_custom(self) -> bool:
        return self.name == CUSTOM

    def is_cleaner(self, x: float, other: float) -> bool:
        """Return whether the channel is known to be cleaner at `x` than at `other`. A user's channel never is."""
        return not self.is_custom and (x > other if self.is_decibels else x < other)

    def symbol_rate(self, payload_bits: int, length: int) -> float:
        """Return the payload bits for each symbol, which is Es / Eb, if a frame sends `length` bits."""
        return payload_bits / math.ceil(length / self.bits_per_symbol)

    def at(self, x: float) -> "Setting":
        return Setting(self, tidy(x) if self.is_decibels else tidy_probability(x))


@dataclass(frozen=True)
class Setting:
    """One channel, given as the value `x` on an axis."""

    axis: Axis
    x: float

    def __str__(self) -> str:
        return self.axis.label.format(self.x)

    def is_possible(self, n: int) -> bool:
        return self.x in range(n + 1) if self.axis.highest is None else self.axis.lowest <= self.x <= self.axis.highest

    def is_cleaner_than(self, other: "Setting") -> bool:
        return self.axis == other.axis and self.axis.is_cleaner(self.x, other.x)


class Channel(ABC):
    @abstractmethod
    def _setting(self) -> Setting: ...


def setting_of(channel: object) -> Setting:
    if not isinstance(channel, Channel):
        raise InputTypeError(
            f"a channel must be a Qam, a CustomChannel, a Rayleigh, a Bec, an Awgn or a Bsc, not {channel!r}"
        )
    return channel._setting()


def settings_of(channels: object) -> list[Setting]:
    """Return the settings of one channel, or of each channel in a sequence."""
    return [setting_of(channel) for channel in (channels if isinstance(channels, Iterable) else [channels])]


def linked_source(plan: Plan, setting: Setting, seed: int, point: int) -> Source:
    """Return the source of an axis that has a link and no table."""
    assert setting.axis.link
    link = setting.axis.link(plan, setting)
    return Source(seed, point, llr_per_unit=link.llr_per_unit, link=link)


def source_of(plan: Plan, setting: Setting, seed: int) -> Source:
    """Return the source of a point's frames.

    Its random numbers depend on the seed, the code and the channel, but not on the decoder. So different decoders are
    compared on the same frames.
    """
    code = plan.code if isinstance(plan.code, ReedMuller) else plan.code.identity.hash
    name = f"{code} {setting.axis.name} {float(setting.x)!r} {setting.axis.settings}".rstrip()
    return setting.axis.source(
        plan, setting, seed, int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")
    )
