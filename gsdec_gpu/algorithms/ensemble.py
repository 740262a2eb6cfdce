"""The ensemble's limits and tuned constants, which all back ends share. docs/algorithm.md gives their purposes."""

import math
from dataclasses import dataclass, replace
from typing import Self

from gsdec_gpu.algorithms.algorithm import Algorithm, Walk
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.codes.reed_muller import ReedMuller

# Fitted with bench/early_stop.py, so that a wrong stop is about ten times rarer than an ML error at 1e-10: the sum of
# margins that settles a frame of length 256 at the default effort, in mean |LLR|s, by order, and its growth with m.
_EVIDENCE_BY_ORDER, _EVIDENCE_OTHERWISE, _EVIDENCE_GROWTH = {2: 20, 3: 9.5, 4: 5}, 4, 1.5
_DEFAULT_EFFORT = 5
# The first round's likelihood test waits for this many constituents, which settle easy frames more cheaply.
FIRST_TESTED = 3
# A move of a walk takes about as long as this many constituents in full lanes.
_MOVE_COST = 4


def _hard_total(code: ReedMuller) -> float:
    """About the sum of the true |LLR|s where decoding becomes hard."""
    return code.n / 2 + 6 * code.k


def _trusts_likelihood(code: ReedMuller) -> bool:
    """Walks miss the flats of the other codes, which are short, too often to guard the test against neighbours."""
    return code.m < 10 or code.d**2 >= code.n


def _needs_wide_walks(code: ReedMuller) -> bool:
    """Whether a flat is so faint at the root that 8 subtrees would miss it, and the likelihood test leave a floor."""
    return code.r >= 3 and code.r + code.m >= 14 and code.d >= 16 and _trusts_likelihood(code)


def _needs_second_find(code: ReedMuller) -> bool:
    """Whether a word that passes that test may lie several moves from a better one, out of a short walk's reach."""
    return code.r >= 3 and (code.m > 10 or code.d > 64) and _trusts_likelihood(code)


@dataclass(frozen=True, kw_only=True)
class Ensemble(Algorithm):
    """A walk's patience is how many moves it makes without a better word. `patience` is the first round's."""

    votes: int
    rounds: int
    longest_patience: int
    patience: int

    @classmethod
    def at_effort(cls, code: ReedMuller, effort: int) -> Self:
        rounds = moves = 16 * effort**2
        # The paper's l, l̄ and s.
        walk = Walk(2 * moves, "parallel", 16 if _needs_wide_walks(code) else 8, 8, 5).on(code)
        if cls.levels(code) and code.m >= 10:
            # On these codes, bench/long_codes.py gains far more from more rounds than from longer walks.
            rounds, moves = max(rounds, rounds * (effort - 3) * 3 // 2), 8
        return cls(
            BUILT_IN["ensemble"],
            (("effort", effort),),
            walk,
            votes=effort,
            rounds=rounds,
            longest_patience=moves + 4,
            patience=6 if _needs_second_find(code) else 4,
        )

    @property
    def most_passes(self) -> float:
        return self.rounds * min(self.patience + self.rounds // 2, self.longest_patience)

    @property
    def crc_patience(self) -> int:
        """How long the walk that looks for a word that passes the CRC goes on without a better one."""
        return 8 * self.votes

    def likely_votes(self, code: ReedMuller) -> int:
        """With so many, the first round may end on a word that passes the likelihood test."""
        return max((self.votes + 1) // 3, 3 if code.r > 2 and self.votes >= _DEFAULT_EFFORT else 2)

    def likely_patience(self, code: ReedMuller) -> int:
        """That of the walk which follows. Descents miss a flat more often if it is short, or the code is long."""
        least = 2 if code.m > 8 else 1
        return min(max(32 // code.d, least), self.patience) + max(self.votes - _DEFAULT_EFFORT, 0) // 2

    @staticmethod
    def likely_walk_votes(code: ReedMuller) -> int:
        """Those of a walk whose word passes that test. Past the default effort, they never end the frame alone."""
        return 2 if _needs_second_find(code) else _DEFAULT_EFFORT

    @property
    def confirming_rounds(self) -> int:
        """A word that passes that test needs no more votes once so many rounds have brought no better one."""
        return self.votes**2 // 2

    def walk_cost(self, code: ReedMuller) -> int:
        """That walk's time, in constituents."""
        return 1 + _MOVE_COST * self.likely_patience(code)

    def patience_of(self, code: ReedMuller, round_number: int) -> int:
        return min(self.patience + round_number // self.rounds_a_move(code), self.longest_patience)

    def allowance(self, code: ReedMuller) -> int:
        """What Σ log₂(1 + exp(-z)) must stay below in the likelihood test, where a z of 0 adds 254²."""
        if not _trusts_likelihood(code):
            return 0
        # Where a word must be found twice, a lower score will do.
        least_score = 2 * self.votes + (0 if _needs_second_find(code) else 10)
        return max(round((code.n - code.k - least_score / math.log(2)) * 254**2), 0)

    @staticmethod
    def likelihood_unit(code: ReedMuller) -> int:
        """Over a frame's sum of |LLR|, it gives 2^12 over the LLR that is 8 ln 2 at a hard frame's true scale."""
        return round(_hard_total(code) * 2**12 / (8 * math.log(2)))

    def evidence(self, code: ReedMuller) -> int:
        """The sum of margins that settles a frame in the first round, in sixteenths of its mean |LLR|."""
        at_length_256 = min(code.d / 3, _EVIDENCE_BY_ORDER.get(code.r, _EVIDENCE_OTHERWISE))
        at_default_effort = at_length_256 * _EVIDENCE_GROWTH ** max(code.m - 8, 0)
        return round(16 * at_default_effort * self.votes / _DEFAULT_EFFORT)

    @staticmethod
    def is_exact(code: ReedMuller) -> bool:
        """Whether one recursion is ML decoding."""
        return code.r <= 1 or code.r >= code.m - 1

    @staticmethod
    def levels(code: ReedMuller) -> int:
        """How many times a later round splits the frame before it decodes: down to order 2 or length 256."""
        return 0 if Ensemble.is_exact(code) else max(0, min(code.r - 2, code.m - 8))

    @staticmethod
    def rounds_a_move(code: ReedMuller) -> int:
        """How often the walks' patience grows by one."""
        return 4 if Ensemble.levels(code) else 1

    @staticmethod
    def softness(code: ReedMuller) -> int:
        """Over a frame's sum of |LLR|, it gives 2^16 over the LLR from which a check node is min-sum."""
        # That LLR is 3.3 at the true scale.
        return int(_hard_total(code) * 10 * 2**16) // 33

    def job_fields(self, code: ReedMuller) -> dict[str, int]:
        own = ("rounds", "votes", "patience", "longest_patience", "crc_patience", "confirming_rounds")
        by_code = ("evidence", "is_exact", "levels", "softness", "rounds_a_move")
        of_the_test = (
            "allowance",
            "likelihood_unit",
            "likely_votes",
            "likely_patience",
            "likely_walk_votes",
            "walk_cost",
        )
        return (
            super().job_fields(code)
            | {name: getattr(self, name) for name in own}
            | {name: getattr(self, name)(code) for name in (*by_code, *of_the_test)}
            | {"first_tested": FIRST_TESTED}
        )

    @property
    def limit(self) -> int:
        return self.rounds

    def limited_to(self, limit: int) -> Self:
        return replace(self, rounds=limit)

    def for_a_quick_check(self) -> Self:
        return replace(super().for_a_quick_check(), rounds=min(self.rounds, 2))
