"""What one run of splitting found at each place on its way up in SNR, and that as the text of one cell."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from gsdec_gpu.errors import InputError

STEP_DB = 0.125
_END = "end"
# What files call the fields of a `Level`.
_KEYS = ("far", "far_ml", "far_bits", "near", "near_bits", "direct", "direct_bits", "union", "evenness", "accepted")
_KEYS_SINCE_VERSION_2 = ("near_worse", "near_worse_bits", "direct_worse", "direct_worse_bits", "heavy", "lost")


class Level(NamedTuple):
    """Estimates for one frame at one SNR. Each `_bits` is the expected number of wrong payload bits.

    `nearest` is the probability of an ML error that is a neighbour, by splitting, and `direct` is the same from
    `union`'s events drawn directly. `heavy` is the part of `direct` beyond the minimum distance. The `_worse` pair is
    for neighbours that are no ML errors. `other` is all the rest, and `other_ml` its ML errors. In version 1,
    neighbours are at the minimum distance alone, and the worse ones are among the rest.

    `ess_share` is the least effective sample size over the particles, and `accepted` the share of moves made.
    `lost` is the weight that a particle had when a higher limit solved the last of the non-ML errors.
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
    lost: float = 0.0

    @property
    def bler(self) -> float:
        """A rough figure, from this run alone."""
        return self.other + max(self.nearest, self.direct) + max(self.nearest_worse, self.direct_worse)

    def rounded(self) -> "Level":
        """As a file holds it, so that a resumed run gives what an unbroken one does."""
        return Level(*(float(f"{value:.6g}") for value in self))


@dataclass(frozen=True)
class SmcRun:
    """The guard frames are plain ones at the last level. `asked` holds points that the user wanted.

    The levels are at `places`, in dB. `draws` is the size of the direct sample, and `limits` the number of times that
    the decoder's limit was raised. Version 1 has none of these three, and a level every STEP_DB.
    """

    particles: int
    guard_frames: int
    guard_errors: int
    asked: tuple[float, ...]
    levels: tuple[Level, ...]
    places: tuple[float, ...] = ()
    draws: int = 0
    limits: int = 0

    def __str__(self) -> str:
        lists: dict[str, Iterable[float]] = {
            "particles": [self.particles],
            "guard": [self.guard_errors, self.guard_frames],
            "asked": self.asked,
        }
        if self.places:
            lists |= {"places": self.places, "draws": [self.draws], "limits": [self.limits]}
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
            (draws,), (limits,) = (lists["draws"], lists["limits"]) if places else ([0], [0])
            levels = tuple(Level(*row) for row in zip(*(lists[name] for name in _keys(bool(places))), strict=True))
            is_sound = min(map(min, levels)) >= 0 and 0 <= guard_errors <= guard_frames and particles > 0
            if places:
                is_sound &= places == sorted(set(places)) and len(places) == len(levels) and draws > 0
            counts = int(particles), int(guard_frames), int(guard_errors)
            smc_run = cls(*counts, tuple(lists["asked"]), levels, tuple(places), int(draws), int(limits))
        except (KeyError, ValueError):
            is_sound = False
        if not is_sound or last != _END:
            raise InputError("it is cut short or damaged")
        return smc_run


def _keys(has_places: bool) -> tuple[str, ...]:
    return _KEYS + _KEYS_SINCE_VERSION_2 * has_places
