"""A decoder together with the values of its settings."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from gsdec_gpu.algorithms.entry import Entry
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.codes.arikan import ArikanCode


@dataclass(frozen=True)
class Walk:
    """The settings of the graph search.

    Attributes:
        iterations: The largest number of moves, which is N in Kamenev's paper.
        step: How the next word is chosen: "parallel", "sequential" or "exhaustive".
        breadth: The number l of subtrees that a step searches.
        extra_breadth: The number l̄ of further subtrees to search if the first l lead only to visited words.
        extra_rounds: How often a frame may use the further subtrees, which is s in the paper.
        steering: "capped" to steer all walks by capped LLRs, or "plain" to do so only on uneven frames.
        serial: Whether to search one subtree at a time. This changes only the speed, and is for benchmarks.
    """

    iterations: int = 0
    step: str = "parallel"
    breadth: int = 0
    extra_breadth: int = 0
    extra_rounds: int = 0
    steering: str = "plain"
    serial: bool = False

    def on(self, code: ArikanCode) -> Self:
        """Return the settings with l and l̄ limited to the subtrees that exist: 2n - 2, or 1 for a repetition code."""
        children = 2 * code.n - 2 if code.degree else 1
        extra_breadth = max(0, min(self.extra_breadth, children - self.breadth))
        return replace(self, breadth=min(self.breadth, children), extra_breadth=extra_breadth)

    def job_fields(self) -> dict[str, int]:
        numbers = {name: value for name, value in asdict(self).items() if name not in ("step", "steering")}
        return numbers | {"sequential": self.step == "sequential"}


@dataclass(frozen=True)
class Algorithm:
    """A decoder's registry entry with the settings that the user chose."""

    entry: Entry
    # The options are pairs of a name and a value.
    options: tuple[tuple[str, Any], ...] = ()
    walk: Walk = Walk()

    @classmethod
    def of(cls, name: str, **options: object) -> Self:
        entry = BUILT_IN[name]
        return cls(entry, tuple((option.name, options[option.name]) for option in entry.options))

    @classmethod
    def graph_search(cls, walk: Walk) -> Self:
        entry = BUILT_IN["gs"]
        # The exhaustive step has no breadths and no steering.
        options = entry.options[: 2 if walk.step == "exhaustive" else None]
        return cls(entry, tuple((option.name, getattr(walk, option.name)) for option in options), walk)

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def settings(self) -> dict[str, object]:
        """The settings by name, as results files and `repr` show them."""
        implied = [(option.name, option.default) for option in self.entry.options if option.later]
        return dict(pair for pair in self.options if pair not in implied)

    @property
    def description(self) -> str:
        return "the exhaustive step" if self.walk.step == "exhaustive" else f"the {self.name} decoder"

    @property
    def backends(self) -> tuple[str, ...]:
        return ("reference",) if self.walk.step == "exhaustive" else self.entry.backends

    @property
    def constituents(self) -> int:
        """The number of automorphisms under which the recursion decodes a frame, outside the ensemble's rounds."""
        return int(dict(self.options).get("constituents", 1))

    @property
    def most_passes(self) -> float:
        """A rough bound on the work that one frame can take, in units of one pass over its n positions."""
        return (
            math.inf if self.entry.takes_floats else self.walk.iterations * self.walk.breadth // 8 + self.constituents
        )

    def job_fields(self, code: ArikanCode) -> dict[str, int]:
        """Return the fields of the kernels' `Job` struct that these settings decide."""
        return self.walk.job_fields()

    @property
    def limit(self) -> int:
        """The search limit: the most moves or rounds that a frame gets, or 0 if the decoder cannot be cut short."""
        return self.walk.iterations

    def limited_to(self, limit: int) -> Self:
        """Return the same search, stopped after `limit` moves or rounds with the best word found so far."""
        return replace(self, walk=replace(self.walk, iterations=limit))

    def with_small_limits(self) -> Self:
        """Return the same decoder with limits so low that every frame is quick, for checking a GPU."""
        return replace(self, walk=replace(self.walk, iterations=min(self.walk.iterations, 8)))
