"""A decoder with the values of its settings."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from gsdec_gpu.algorithms.entry import Entry
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.codes.reed_muller import ReedMuller


@dataclass(frozen=True)
class Walk:
    """The greedy search's N, step, l, l̄ and s. `serial` makes one descent at a time, which changes only the speed."""

    iterations: int = 0
    step: str = "parallel"
    breadth: int = 0
    extra_breadth: int = 0
    extra_rounds: int = 0
    serial: bool = False

    def on(self, code: ReedMuller) -> Self:
        """With l and l̄ cut to the root's 2n - 2 children, or to the single neighbour of a repetition code."""
        children = 2 * code.n - 2 if code.r else 1
        extra_breadth = max(0, min(self.extra_breadth, children - self.breadth))
        return replace(self, breadth=min(self.breadth, children), extra_breadth=extra_breadth)

    def job_fields(self) -> dict[str, int]:
        numbers = {name: value for name, value in asdict(self).items() if name != "step"}
        return numbers | {"sequential": self.step == "sequential"}


@dataclass(frozen=True)
class Algorithm:
    entry: Entry
    # What the user chose, by name.
    options: tuple[tuple[str, Any], ...] = ()
    walk: Walk = Walk()

    @classmethod
    def of(cls, name: str, **options: object) -> Self:
        entry = BUILT_IN[name]
        return cls(entry, tuple((option.name, options[option.name]) for option in entry.options))

    @classmethod
    def graph_search(cls, walk: Walk) -> Self:
        entry = BUILT_IN["gs"]
        # The exhaustive step has no breadths.
        options = entry.options[: 2 if walk.step == "exhaustive" else None]
        return cls(entry, tuple((option.name, getattr(walk, option.name)) for option in options), walk)

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def settings(self) -> dict[str, object]:
        """For results files and `repr`."""
        implied = [(option.name, option.default) for option in self.entry.options if option.later]
        return dict(pair for pair in self.options if pair not in implied)

    @property
    def description(self) -> str:
        return "the exhaustive step" if self.walk.step == "exhaustive" else f"the {self.name} decoder"

    @property
    def backends(self) -> tuple[str, ...]:
        return ("reference",) if self.walk.step == "exhaustive" else self.entry.backends

    @property
    def most_passes(self) -> float:
        """Roughly the most passes over a frame that decoding it can take."""
        return math.inf if self.entry.takes_floats else self.walk.iterations * self.walk.breadth // 8 + 1

    def job_fields(self, code: ReedMuller) -> dict[str, int]:
        return self.walk.job_fields()

    @property
    def limit(self) -> int:
        """The most moves or rounds that it gives a frame. It is 0 if it cannot be cut short."""
        return self.walk.iterations

    def limited_to(self, limit: int) -> Self:
        """The same search, which returns the best word that it has after so many."""
        return replace(self, walk=replace(self.walk, iterations=limit))

    def for_a_quick_check(self) -> Self:
        """With limits that keep any frame quick."""
        return replace(self, walk=replace(self.walk, iterations=min(self.walk.iterations, 8)))
