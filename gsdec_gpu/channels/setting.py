"""Axes and settings. Simulations and results files name a channel by an axis, such as Eb/N0, and a value on it."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.errors import InputTypeError
from gsdec_gpu.frames.source import Source


def tidy(value: float) -> float:
    """Round to 12 digits, so that 0.6 and 0.2 * 3, or 0 and -0, become one number and so get the same frames."""
    return float(f"{round(value, 14):.12g}") + 0.0


def tidy_probability(p: float) -> float:
    """Round as `tidy` does, but keep the digits of a probability that is so small that `tidy` would lose them."""
    return tidy(p) if math.isclose(tidy(p), p, rel_tol=1e-4) else float(f"{p:.12g}")


class SourceMaker(Protocol):
    def __call__(self, plan: Plan, setting: "Setting", seed: int, point: int, /) -> Source: ...


class Axis(NamedTuple):
    """A channel's parameter, such as Eb/N0 on AWGN.

    Attributes:
        name: The axis's name in results files.
        channel: The channel's name in results files.
        channel_title: The channel's name in figures.
        label: A format string that describes one value.
        heading: The heading of the axis's column in a table.
        plot_label: The label of the axis in a figure.
        lowest: The smallest value.
        highest: The largest value, or None for an axis of whole numbers up to n.
        source: The function that makes the channel's table of LLRs.
        revision: A number that must rise with any change to the axis's frames, to keep old and new counts apart.
        has_uneven_frames: Whether the frames are drawn as floats, which the decoders clip if they are uneven in size.
    """

    name: str
    channel: str
    channel_title: str
    label: str
    heading: str
    plot_label: str
    lowest: float
    highest: float | None
    source: SourceMaker
    revision: int = 0
    has_uneven_frames: bool = False

    def __repr__(self) -> str:
        return self.name

    @property
    def is_decibels(self) -> bool:
        return self.name.endswith("_db")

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
        return self.axis == other.axis and (self.x > other.x if self.axis.is_decibels else self.x < other.x)


class Channel(ABC):
    @abstractmethod
    def _setting(self) -> Setting: ...


def setting_of(channel: object) -> Setting:
    if not isinstance(channel, Channel):
        raise InputTypeError(f"a channel must be a Rayleigh, a Bec, an Awgn or a Bsc, not {channel!r}")
    return channel._setting()


def settings_of(channels: object) -> list[Setting]:
    """Return the settings of one channel, or of each channel in a sequence."""
    return [setting_of(channel) for channel in (channels if isinstance(channels, Iterable) else [channels])]


def source_of(plan: Plan, setting: Setting, seed: int) -> Source:
    """Return the source of a point's frames.

    Its random numbers depend on the seed, the code and the channel, but not on the decoder. So different decoders are
    compared on the same frames.
    """
    code = plan.code if isinstance(plan.code, ReedMuller) else plan.code.identity.hash
    name = f"{code} {setting.axis.name} {float(setting.x)!r}"
    return setting.axis.source(
        plan, setting, seed, int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")
    )
