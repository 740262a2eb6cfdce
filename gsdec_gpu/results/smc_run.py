"""The result of one run of splitting (sequential Monte Carlo), and its text form in one cell of a results file."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.errors import InputError
from gsdec_gpu.results.number_lists import as_text, parse_lists

STEP_DB = 0.125
# These are the names of a `Level`'s fields in results files, in order.
_KEYS = ("far", "far_ml", "far_bits", "near", "near_bits", "direct", "direct_bits", "union", "evenness", "accepted")
_KEYS_SINCE_VERSION_2 = ("near_worse", "near_worse_bits", "direct_worse", "direct_worse_bits", "heavy")


class Level(NamedTuple):
    """The estimates of one run at one SNR.

    A neighbour is a codeword at a distance below 2d from the sent word. In version 1 of the estimator, only words at
    distance d were neighbours, and their non-ML errors were part of `far`. Each field that ends in `_bits` is the
    expected number of wrong payload bits in a frame, due to the errors that the rest of its name refers to.

    Attributes:
        far: The probability of an error that is not at a neighbour, by splitting.
        far_ml: The part of `far` that is ML errors.
        near_ml: The probability of an ML error at a neighbour, by splitting.
        direct_ml: The same probability, by direct sampling.
        near_non_ml: The probability of a non-ML error at a neighbour, by splitting.
        direct_non_ml: The same probability, by direct sampling.
        heavy: The part of `direct_ml` that lies beyond the minimum distance.
        union: The union bound over the neighbours.
        ess_share: The smallest effective sample size since the previous level, as a share of the particles.
        accepted: The share of moves that were accepted since the previous level.
        unsolved: The non-ML part of `far` at each of the decoder's rising search limits.
    """

    far: float
    far_ml: float
    far_bits: float
    near_ml: float
    near_ml_bits: float
    direct_ml: float
    direct_ml_bits: float
    union: float
    ess_share: float
    accepted: float
    near_non_ml: float = 0.0
    near_non_ml_bits: float = 0.0
    direct_non_ml: float = 0.0
    direct_non_ml_bits: float = 0.0
    heavy: float = 0.0
    unsolved: tuple[float, ...] = ()

    @property
    def bler(self) -> float:
        """A rough BLER from this run alone."""
        return self.far + max(self.near_ml, self.direct_ml) + max(self.near_non_ml, self.direct_non_ml)

    def rounded(self) -> "Level":
        """Return the level rounded as a results file holds it, so that a resumed run agrees with an unbroken one."""
        *figures, unsolved = self
        return _level((float(f"{value:.6g}") for value in figures), (float(f"{value:.3g}") for value in unsolved))


@dataclass(frozen=True)
class SmcRun:
    """One run of splitting.

    Attributes:
        particles: The size of the population.
        guard_frames: How many plain frames were decoded at the last SNR, to detect an error floor.
        guard_errors: How many of the guard frames failed.
        asked: The SNRs that the user asked for, in dB.
        levels: The estimates at each SNR.
        snrs: The SNRs of the levels, in dB. Runs of version 1 have none, and have a level every `STEP_DB`.
        draws: The size of the direct sample, or 0 in version 1.
        unlisted_weight: The least weight of a codeword that the search for light words may have missed, or 0.
    """

    particles: int
    guard_frames: int
    guard_errors: int
    asked: tuple[float, ...]
    levels: tuple[Level, ...]
    snrs: tuple[float, ...] = ()
    draws: int = 0
    unlisted_weight: int = 0

    def __str__(self) -> str:
        lists: dict[str, Iterable[float]] = {
            "particles": [self.particles],
            "guard": [self.guard_errors, self.guard_frames],
            "asked": self.asked,
        }
        if self.snrs:
            lists |= {"places": self.snrs, "draws": [self.draws]}
            lists["unsolved"] = [value for level in self.levels for value in level.unsolved]
        if self.unlisted_weight:
            lists["unlisted_weight"] = [self.unlisted_weight]
        lists |= zip(_keys(bool(self.snrs)), zip(*self.levels, strict=True), strict=False)
        return as_text(lists)

    @classmethod
    def parse(cls, text: str, number: Callable[[str], float]) -> Self:
        """Read a run from the text that `str` gives. `number` converts one word to a float."""
        lists = parse_lists(text, number)
        try:
            (particles,), (guard_errors, guard_frames) = lists["particles"], lists["guard"]
            snrs, (unlisted,) = lists.get("places", []), lists.get("unlisted_weight", [0])
            (draws,), unsolved = (lists["draws"], lists["unsolved"]) if snrs else ([0], [])
            rows = list(zip(*(lists[name] for name in _keys(bool(snrs))), strict=True))
            limits = len(unsolved) // max(len(rows), 1)
            levels = tuple(_level(row, unsolved[i * limits : (i + 1) * limits]) for i, row in enumerate(rows))
            is_sound = (
                min([min(map(min, rows)), *unsolved, unlisted]) >= 0
                and 0 <= guard_errors <= guard_frames
                and particles > 0
            )
            if snrs:
                is_sound &= snrs == sorted(set(snrs)) and len(snrs) == len(levels) and draws > 0
                is_sound &= len(unsolved) == limits * len(levels) > 0
            counts = int(particles), int(guard_frames), int(guard_errors)
            smc_run = cls(*counts, tuple(lists["asked"]), levels, tuple(snrs), int(draws), int(unlisted))
        except (KeyError, ValueError):
            is_sound = False
        if not is_sound:
            raise InputError("it is cut short or damaged")
        return smc_run


def _level(figures: Iterable[float], unsolved: Iterable[float]) -> Level:
    fields: dict[str, Any] = dict(zip(Level._fields, figures, strict=False))
    return Level(**fields, unsolved=tuple(unsolved))


def columns_of(levels: Iterable[Level]) -> dict[str, NDArray[np.float64]]:
    """Return each field of the levels, except `unsolved`, as an array with one value for each level."""
    return dict(zip(Level._fields, np.array([level[:-1] for level in levels]).T, strict=False))


def _keys(is_version_2: bool) -> tuple[str, ...]:
    return _KEYS + _KEYS_SINCE_VERSION_2 * is_version_2
