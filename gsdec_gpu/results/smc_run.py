"""What one run of splitting found at each place on its way up in SNR, and that as the text of one cell."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.errors import InputError

STEP_DB = 0.125
_END = "end"
# What files call the fields of a `Level`.
_KEYS = ("far", "far_ml", "far_bits", "near", "near_bits", "direct", "direct_bits", "union", "evenness", "accepted")
_KEYS_SINCE_VERSION_2 = ("near_worse", "near_worse_bits", "direct_worse", "direct_worse_bits", "heavy")


class Level(NamedTuple):
    """Estimates for one frame at one SNR. Each `_bits` is the expected number of wrong payload bits.

    `nearest` is the probability of an ML error that is a neighbour, by splitting, and `direct` is the same from
    `union`'s events drawn directly. `heavy` is the part of `direct` beyond the minimum distance. The `_worse` pair is
    for neighbours that are no ML errors. `other` is all the rest, and `other_ml` its ML errors. In version 1,
    neighbours are at the minimum distance alone, and the worse ones are among the rest.

    `ess_share` is the least effective sample size over the particles, and `accepted` the share of moves made.
    `unsolved` is the non-ML part of `other` at each of the decoder's rising limits.
    """

    other: float
    other_ml: float
    other_bits: float
    nearest: float
    nearest_bits: float
    direct: float
    direct_bits: float
    union: float
    ess_share: float
    accepted: float
    nearest_worse: float = 0.0
    nearest_worse_bits: float = 0.0
    direct_worse: float = 0.0
    direct_worse_bits: float = 0.0
    heavy: float = 0.0
    unsolved: tuple[float, ...] = ()

    @property
    def bler(self) -> float:
        """A rough figure, from this run alone."""
        return self.other + max(self.nearest, self.direct) + max(self.nearest_worse, self.direct_worse)

    def rounded(self) -> "Level":
        """As a file holds it, so that a resumed run gives what an unbroken one does."""
        *figures, unsolved = self
        return _level((float(f"{value:.6g}") for value in figures), (float(f"{value:.3g}") for value in unsolved))


@dataclass(frozen=True)
class SmcRun:
    """The guard frames are plain ones at the last level. `asked` holds points that the user wanted.

    The levels are at `places`, in dB. `draws` is the size of the direct sample. Version 1 has neither, and a level
    every STEP_DB.
    """

    particles: int
    guard_frames: int
    guard_errors: int
    asked: tuple[float, ...]
    levels: tuple[Level, ...]
    places: tuple[float, ...] = ()
    draws: int = 0

    def __str__(self) -> str:
        lists: dict[str, Iterable[float]] = {
            "particles": [self.particles],
            "guard": [self.guard_errors, self.guard_frames],
            "asked": self.asked,
        }
        if self.places:
            lists |= {"places": self.places, "draws": [self.draws]}
            lists["unsolved"] = [value for level in self.levels for value in level.unsolved]
        lists |= zip(_keys(bool(self.places)), zip(*self.levels, strict=True), strict=False)
        return " ".join(
            [*(f"{name}= " + " ".join(f"{v:.12g}" for v in values) for name, values in lists.items()), _END]
        )

    @classmethod
    def parse(cls, text: str, number: Callable[[str], float]) -> Self:
        *words, last = text.lower().split() or [""]
        lists: dict[str, list[float]] = {}
        values: list[float] = []
        for word in words:
            if word.endswith("="):
                values = lists.setdefault(word[:-1], [])
            else:
                values.append(number(word))
        try:
            (particles,), (guard_errors, guard_frames) = lists["particles"], lists["guard"]
            places = lists.get("places", [])
            (draws,), unsolved = (lists["draws"], lists["unsolved"]) if places else ([0], [])
            rows = list(zip(*(lists[name] for name in _keys(bool(places))), strict=True))
            limits = len(unsolved) // max(len(rows), 1)
            levels = tuple(_level(row, unsolved[i * limits : (i + 1) * limits]) for i, row in enumerate(rows))
            is_sound = (
                min([min(map(min, rows)), *unsolved]) >= 0 and 0 <= guard_errors <= guard_frames and particles > 0
            )
            if places:
                is_sound &= places == sorted(set(places)) and len(places) == len(levels) and draws > 0
                is_sound &= len(unsolved) == limits * len(levels) > 0
            counts = int(particles), int(guard_frames), int(guard_errors)
            smc_run = cls(*counts, tuple(lists["asked"]), levels, tuple(places), int(draws))
        except (KeyError, ValueError):
            is_sound = False
        if not is_sound or last != _END:
            raise InputError("it is cut short or damaged")
        return smc_run


def _level(figures: Iterable[float], unsolved: Iterable[float]) -> Level:
    fields: dict[str, Any] = dict(zip(Level._fields, figures, strict=False))
    return Level(**fields, unsolved=tuple(unsolved))


def columns_of(levels: Iterable[Level]) -> dict[str, NDArray[np.float64]]:
    """Each field but `unsolved`, over these levels."""
    return dict(zip(Level._fields, np.array([level[:-1] for level in levels]).T, strict=False))


def _keys(has_places: bool) -> tuple[str, ...]:
    return _KEYS + _KEYS_SINCE_VERSION_2 * has_places
