"""The ensemble's settings, in the integer form that all back ends share. docs/ensemble.md describes the decoder."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Self

from gsdec_gpu.algorithms.algorithm import Algorithm, Walk
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.algorithms.stopping import MOST_MOVES, StoppingRule
from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.automorphisms import CONSTITUENTS
from gsdec_gpu.codes.tree import tree_of

# A step makes this many descents. A step of the walk that looks for a word which passes the CRC may make more.
_BREADTH, _CRC_EXTRA_BREADTH = 8, 24
# A nested round's check node is plain min-sum once the larger of its two true |LLR|s reaches this value.
_SOFT_LLR = 2.7
# The margins of all constituents cannot add up to this many mean |LLR|s for each position of the frame.
_UNREACHABLE_MARGIN = 2 * CONSTITUENTS


def _assumed_total(code: ArikanCode) -> float:
    """Return the sum of true |LLR|s that the ensemble assumes for a frame, since it is not told the LLRs' scale.

    The value is roughly the sum at the SNR where decoding becomes hard.
    """
    return 0.4 * code.n + 5 * code.k


@dataclass(frozen=True, kw_only=True)
class Ensemble(Algorithm):
    """The settings of the ensemble decoder on one code.

    Attributes:
        rule: When a frame ends.
        levels: How many times a nested round splits the frame, or 0 if the later rounds are not nested.
        pairings: The number of ways of pairing two halves that each split of a nested round tries.
        softness: The fixed-point constant S. A nested round's check node is plain min-sum once
            |LLR| ≥ 2^16 · Σ|LLR| / S.
    """

    rule: StoppingRule
    levels: int
    pairings: int = CONSTITUENTS
    softness: int

    @classmethod
    def on(cls, code: ArikanCode, effort: int, rule: StoppingRule) -> Self:
        """Return the settings for this code. Results files name only those numbers of the rule that are not default."""
        default = asdict(StoppingRule.default(code, effort))
        changed = [(name, value) for name, value in asdict(rule).items() if value != default[name]]
        return cls(
            BUILT_IN["ensemble"],
            (("effort", effort), *changed),
            Walk(MOST_MOVES, "parallel", _BREADTH, _CRC_EXTRA_BREADTH, steering="capped").on(code),
            rule=rule,
            # Splitting stops at order 2 or at length 256, where a plain round decodes well.
            levels=0 if cls.is_exact(code) or not code.is_reed_muller else max(0, min(code.degree - 2, code.m - 8)),
            softness=int(_assumed_total(code) * 2**16 / _SOFT_LLR),
        )

    @staticmethod
    def is_exact(code: ArikanCode) -> bool:
        """Return whether the recursive decoder alone is an ML decoder of this code."""
        return tree_of(code).is_exact

    def evidence(self, code: ArikanCode) -> int:
        """Return the sum of margins that ends a frame in the first round, in sixteenths of the frame's mean |LLR|."""
        return round(16 * min(self.rule.margin, _UNREACHABLE_MARGIN * code.n))

    @staticmethod
    def allowance(code: ArikanCode, score: float) -> int:
        """Return the likelihood test's threshold for this score, which is 0 if no word can pass.

        A word c passes if 254² Σ log₂(1 + exp(-z)) is below the threshold, where z = (1 - 2c) y at the LLRs' true
        scale.
        """
        return round(max(code.n - code.k - score / math.log(2), 0) * 254**2)

    @staticmethod
    def likelihood_unit(code: ArikanCode) -> int:
        """Return the fixed-point constant U that sets the scale of the LLRs in the likelihood test.

        A true LLR of 8 ln 2 corresponds to the value 2^16 · Σ|LLR| / U in the frame.
        """
        return round(_assumed_total(code) * 2**16 / (8 * math.log(2)))

    def job_fields(self, code: ArikanCode) -> dict[str, int]:
        of_the_rule = {name: getattr(self.rule, name) for name in ("rounds", "votes", "walk_cost", "crc_patience")}
        own = {name: getattr(self, name) for name in ("levels", "pairings", "softness")}
        by_code = {name: getattr(self, name)(code) for name in ("is_exact", "evidence", "likelihood_unit")}
        allowances = {
            "allowance": self.allowance(code, self.rule.score),
            "voting_allowance": self.allowance(code, self.rule.voting_score),
        }
        return super().job_fields(code) | of_the_rule | own | by_code | allowances

    @property
    def most_passes(self) -> float:
        return self.rule.rounds * (self.rule.patience_in(self.rule.rounds // 2) + 1)

    @property
    def limit(self) -> int:
        return self.rule.rounds

    def limited_to(self, limit: int) -> Self:
        return replace(self, rule=replace(self.rule, rounds=limit))

    def with_small_limits(self) -> Self:
        return super().with_small_limits().limited_to(min(self.limit, 2))
