"""The rule that decides when the ensemble has finished with a frame. docs/ensemble.md shows where each number acts."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

from gsdec_gpu._checks import whole_number
from gsdec_gpu.algorithms.families import arikan_code_for
from gsdec_gpu.codes.code import Code
from gsdec_gpu.errors import InputError, InputTypeError

DEFAULT_EFFORT, MOST_EFFORT = 5, 9
# No walk of the ensemble makes more moves than this.
MOST_MOVES = 1000
_LARGEST_COUNT = 100_000


@dataclass(frozen=True, kw_only=True)
class StoppingRule:
    """The numbers that decide when `EnsembleDecoder` stops.

    A frame ends as soon as its best word is confirmed by its `margin`, by its `score` or by its `votes`, or else after
    `rounds` rounds. Start from `StoppingRule.default`, and change single numbers with `dataclasses.replace`. A looser
    rule is faster, but may leave an error floor.

    Attributes:
        margin: The first round ends the frame once the margins of the constituents that found the best word add up to
            more than this many mean |LLR|s. A constituent's margin is the smallest gap between the best and the
            second-best word at any leaf of its recursion. Infinity turns this test off.
        score: After a walk, the frame ends if the best word's score in Forney's likelihood test exceeds this many nats.
            Infinity turns this test off.
        voting_score: A best word whose score exceeds this many nats gains one more vote in each round.
        votes: After a walk, the frame ends if the best word has this many votes. Each constituent or walk that finds
            the word casts one vote. On a polar code, a round's constituents cast one vote together.
        rounds: The largest number of rounds, up to 100,000.
        patience: The first round's walk ends after this many moves in a row without a better word.
        patience_growth: In round t, counted from 0, the patience is longer by ⌊`patience_growth` · √t⌋ moves.
        walk_cost: The first round skips its remaining constituents if the best word has passed the likelihood test and,
            at the rate so far, reaching `margin` would take at least this many more constituents.
        crc_patience: The patience of the walk that looks for a word which passes the CRC, if there is a CRC.

    Examples:
        >>> from dataclasses import replace
        >>> code = ReedMuller(3, 8)
        >>> rule = replace(StoppingRule.default(code), score=float("inf"), rounds=50)
        >>> EnsembleDecoder(code, stopping=rule).stopping.votes
        5
    """

    margin: float
    score: float
    voting_score: float
    votes: int
    rounds: int
    patience: int
    patience_growth: float
    walk_cost: int
    crc_patience: int

    def __post_init__(self) -> None:
        # Each value gets one type, so that equal rules are spelled alike in results files.
        for name in ("margin", "score", "voting_score", "patience_growth"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real):
                raise InputTypeError(f"{name} must be a number, not {value!r}")
            if not float(value) >= 0 or (name == "patience_growth" and float(value) > MOST_MOVES):
                limit = f"from 0 to {MOST_MOVES}" if name == "patience_growth" else "0 or more"
                raise InputError(f"{name} must be {limit}, not {value!r}")
            object.__setattr__(self, name, float(value) + 0.0)
        for name, least, most in (
            ("votes", 1, _LARGEST_COUNT),
            ("rounds", 1, _LARGEST_COUNT),
            ("patience", 0, MOST_MOVES),
            ("walk_cost", 0, _LARGEST_COUNT),
            ("crc_patience", 1, MOST_MOVES),
        ):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least, most))

    @classmethod
    def default(cls, code: Code, effort: int = DEFAULT_EFFORT) -> Self:
        """Return the rule that `EnsembleDecoder` uses for this code at this `effort`, which is from 1 to 9.

        The numbers are formulas in the effort, and in the code's n, k and d before any puncturing and repetition. A
        polar code that is not a Reed-Muller code gets a stricter rule.
        """
        effort, parent = whole_number("effort", effort, 1, MOST_EFFORT), arikan_code_for("ensemble", code)
        n, k, d = parent.n, parent.k, parent.d
        # A long code of moderate rate has many codewords a few moves from the sent word. A short walk cannot rule them
        # out, so such a code needs a higher score.
        least_score = 6 + 2 * effort
        score = max(least_score * k * (n - k) // (56 * n), least_score)
        rule = cls(
            margin=round(16 * 0.16 * effort * d**0.75 * (n / 256) ** 0.4) / 16,
            score=score,
            voting_score=(least_score + score) / 2,
            votes=effort,
            rounds=math.ceil(effort**3 * min(n**1.5 / 1280, 18)),
            patience=max(math.ceil(effort * math.log2(n) / 20), 1),
            patience_growth=1,
            # On a code of large dimension a short walk misses too many neighbours to stand in for the constituents.
            walk_cost=max(2 * (k - 400), 16),
            crc_patience=8 * effort,
        )
        if parent.is_reed_muller:
            return rule
        # A polar code has fewer automorphisms, so its constituents err alike. Their margins then say less, and the
        # walks must do more of the work.
        longer = {"patience": 3 * rule.patience, "patience_growth": 5 * effort, "votes": effort + 1}
        return replace(rule, margin=round(16 * rule.margin * min(max(d / 8, 1), 4) ** 0.5) / 16, **longer)

    def patience_in(self, round_number: int) -> int:
        """Return the patience of the walk in this round, counted from 0."""
        return min(self.patience + int(self.patience_growth * math.sqrt(round_number)), MOST_MOVES)
