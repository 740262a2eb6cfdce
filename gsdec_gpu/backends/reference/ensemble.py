"""The ensemble decoder, which docs/ensemble.md describes.

Each round runs several constituent decoders and then a graph search from their best word. The frame ends once the
stopping rule has confirmed the best word.
"""

import numpy as np

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.reference.graph_search import WalkRules, graph_search, metric, passes_crc, search_passing
from gsdec_gpu.backends.reference.recursive import decode_recursively
from gsdec_gpu.backends.reference.rounds import first_round, later_round
from gsdec_gpu.frames.likelihood import likelihood_bar


class _Best:
    """The best word of a frame so far with its votes, and all the words that have been offered."""

    def __init__(self, y: Integers, start: Bits | None) -> None:
        self._y = y
        self.seen = [] if start is None else [start]
        self.votes = self._best_index = 0

    @property
    def word(self) -> Bits:
        """The word with the largest metric, and the earliest among equals."""
        return self.seen[self._best_index]

    def offer(self, word: Bits, votes: int) -> None:
        """Keep the word if it is the best so far, and count its votes if it is now the best word."""
        self.seen.append(word)
        if metric(self._y, word) > metric(self._y, self.word):
            self.votes, self._best_index = 0, len(self.seen) - 1
        if np.array_equal(word, self.word):
            self.votes += votes


def decode_frame(plan: Plan, y: Integers, start: Bits | None, cap: int, work: Integers) -> tuple[Bits, int]:
    """Return the best word for the integer LLRs `y`, and the number of moves made. The work is added to `work`.

    A `start` word is returned unless a better word is found, but it has no votes of its own.
    """
    ensemble, best, moves = plan.algorithm, _Best(y, start), 0
    assert isinstance(ensemble, Ensemble)
    if ensemble.is_exact(plan.arikan):
        work[Counter.CONSTITUENTS] += 1
        best.offer(decode_recursively(plan.tree, y), 1)
    else:
        moves = _run_rounds(plan, ensemble, y, cap, best, work)
    if plan.crc is None or passes_crc(plan, best.word):
        return best.word, moves
    # The best word fails the CRC. The sent word is most likely close to it, so a last walk starts there.
    rules = WalkRules(cap, ensemble.rule.crc_patience, plan.walk.iterations)
    nearby, last_moves = search_passing(plan, y, best.word, rules, work)
    passing = [word for word in (*best.seen, nearby) if word is not None and passes_crc(plan, word)]
    return max(passing, key=lambda word: metric(y, word), default=best.word), moves + last_moves


def _run_rounds(plan: Plan, ensemble: Ensemble, y: Integers, cap: int, best: _Best, work: Integers) -> int:
    """Offer words to `best` round after round until the stopping rule ends the frame. Return the number of moves."""
    rule, moves = ensemble.rule, 0
    bar, voting_bar = (int(likelihood_bar(plan.arikan, y[None], score)[0]) for score in (rule.score, rule.voting_score))
    for index in range(rule.rounds):
        found = first_round(plan, ensemble, y, bar) if index == 0 else later_round(plan, ensemble, y, index)
        work[Counter.CONSTITUENTS] += found.constituents
        work[Counter.NESTED_ROUNDS] += index > 0 and ensemble.levels > 0
        # The constituents of a polar code have few different first splits, so together they cast only one vote.
        best.offer(found.word, 1 if plan.is_tabulated else found.votes)
        if found.has_margin and np.array_equal(found.word, best.word):
            break
        # Votes and the likelihood test cannot tell the ML word from a close neighbour, so they count only after a walk.
        walked, its_moves = graph_search(plan, y, found.word, WalkRules(cap, rule.patience_in(index)), work)
        best.offer(walked, 1)
        best.votes += metric(y, best.word) > voting_bar
        moves += its_moves
        if metric(y, best.word) > bar or best.votes >= rule.votes:
            break
    return moves
