"""The result of one run of bridging, and its text form in one cell of a results file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from gsdec_gpu.errors import InputError
from gsdec_gpu.results.number_lists import as_text, parse_lists

# The cell of a run of bridging starts with this word.
FIRST_KEY = "bridged"


class Rung(NamedTuple):
    """The estimates of one run at one value x of the channel's parameter.

    Attributes:
        bler: The block error rate.
        ml_share: The share of the errors that ML decoding would make too. A tie counts as a half.
        bit_errors: The mean number of wrong payload bits in a failed frame.
        backward: The share of the failed frames that also fail at the previous x.
        accepted: The share of the moves that were accepted.
    """

    x: float
    bler: float
    ml_share: float
    bit_errors: float
    backward: float
    accepted: float

    def rounded(self) -> "Rung":
        """Return the rung rounded as a results file holds it, so that a resumed run agrees with an unbroken one."""
        return Rung(self.x, *(float(f"{value:.5g}") for value in self[1:]))


@dataclass(frozen=True)
class BridgeRun:
    """One run of bridging.

    Attributes:
        particles: The number of failed frames that the run keeps.
        guard_errors: How many of the guard frames failed.
        guard_frames: How many plain frames were decoded at the last x, to detect an error floor.
        asked: The values of x that the run was made for, from the noisiest to the cleanest.
        rungs: The estimates, in the same order. A run that lost all its particles ends early.
    """

    particles: int
    guard_errors: int
    guard_frames: int
    asked: tuple[float, ...]
    rungs: tuple[Rung, ...]

    def __str__(self) -> str:
        head = {FIRST_KEY: [self.particles], "guard": [self.guard_errors, self.guard_frames], "asked": self.asked}
        return as_text(head | dict(zip(Rung._fields, zip(*self.rungs, strict=True), strict=True)))

    @classmethod
    def parse(cls, text: str, number: Callable[[str], float]) -> Self:
        """Read a run from the text that `str` gives. `number` converts one word to a float."""
        lists = parse_lists(text, number)
        try:
            (particles,), (errors, frames), xs = lists[FIRST_KEY], lists["guard"], lists["x"]
            rungs = tuple(Rung(*row) for row in zip(*(lists[name] for name in Rung._fields), strict=True))
            is_ordered = sorted(set(xs)) in (xs, xs[::-1])
            if (
                is_ordered
                and lists["asked"]
                and min(min(rung[1:]) for rung in rungs) >= 0
                and 0 <= errors <= frames
                and particles > 0
            ):
                return cls(int(particles), int(errors), int(frames), tuple(lists["asked"]), rungs)
        except (KeyError, ValueError):
            pass
        raise InputError("it is cut short or damaged")
