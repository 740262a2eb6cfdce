"""The ensemble decoder of reference/ensemble.py, for a whole batch of frames at once."""

import torch
from torch import Tensor

from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.torch.recursive import decode_recursively
from gsdec_gpu.backends.torch.rounds import first_round, later_round, metric
from gsdec_gpu.backends.torch.walk import Walker
from gsdec_gpu.frames.clipping import Attempt
from gsdec_gpu.frames.likelihood import likelihood_bar


class _Best:
    """Each frame's best word so far with its votes, and its best word that passes the CRC."""

    def __init__(self, walker: Walker, y: Tensor) -> None:
        self._walker, self._y = walker, y
        # No word has a metric as low as this.
        self._lowest = -2 * walker.plan.budget
        self.words, self.metrics = y < 0, torch.full((len(y),), self._lowest, device=y.device)
        self.votes = torch.zeros_like(self.metrics)
        self._passing, self._passing_metrics = self.words.clone(), self.metrics.clone()

    def offer(self, ids: Tensor, words: Tensor, votes: Tensor | int) -> Tensor:
        """Keep each word that is its frame's best so far, and count its votes. Return which words are now the best."""
        self.offer_passing(ids, words)
        metrics = metric(self._y[ids], words)
        improves = metrics > self.metrics[ids]
        self.words[ids] = torch.where(improves[:, None], words, self.words[ids])
        self.metrics[ids] = torch.maximum(metrics, self.metrics[ids])
        is_best = (words == self.words[ids]).all(1)
        self.votes[ids] = self.votes[ids] * ~improves + is_best * votes
        return is_best

    def offer_passing(self, ids: Tensor, words: Tensor) -> None:
        """Keep each word that is its frame's best so far among those that pass the CRC."""
        if self._walker.plan.crc:
            metrics = metric(self._y[ids], words)
            improves = (metrics > self._passing_metrics[ids]) & self._walker.passes_crc(words)
            self._passing[ids] = torch.where(improves[:, None], words, self._passing[ids])
            self._passing_metrics[ids] = torch.where(improves, metrics, self._passing_metrics[ids])

    def prefer_passing(self, ids: Tensor) -> None:
        """Replace these frames' best words by their best words that pass the CRC, where there are such words."""
        has_passing = self._passing_metrics[ids, None] > self._lowest
        self.words[ids] = torch.where(has_passing, self._passing[ids], self.words[ids])


def decode_ensemble(
    walker: Walker, ensemble: Ensemble, y: Tensor, start: Tensor | None, caps: Tensor | None
) -> Attempt:
    """Decode (frames, n) int32 LLRs, whose walks steer by the (frames, 1) `caps`."""
    plan, rule, best = walker.plan, ensemble.rule, _Best(walker, y)
    ids = torch.arange(len(y), device=y.device)
    work = torch.zeros((len(y), len(Counter)), dtype=torch.int64, device=y.device)

    def walk(ids: Tensor, starts: Tensor, patience: int, only_passing: bool = False) -> Tensor:
        its_caps, extra_rounds = None if caps is None else caps[ids], plan.walk.iterations * only_passing
        walked = walker.walk(y[ids], starts, its_caps, patience, extra_rounds, only_passing)
        work[ids] += walked.work
        return torch.as_tensor(walked.words)

    if start is not None:
        best.offer(ids, start, 0)
    if ensemble.is_exact(plan.arikan):
        best.offer(ids, decode_recursively(plan.tree, y), 1)
        work[:, Counter.CONSTITUENTS], ids = 1, ids[:0]
    bar, voting_bar = (likelihood_bar(plan.arikan, y, score) for score in (rule.score, rule.voting_score))
    for index in range(rule.rounds):
        if not len(ids):
            break
        found = first_round(plan, ensemble, y, bar) if index == 0 else later_round(plan, ensemble, y[ids], index)
        work[ids, Counter.CONSTITUENTS] += found.constituents
        work[ids, Counter.NESTED_ROUNDS] += int(index > 0 and ensemble.levels > 0)
        going_on = (
            ~(best.offer(ids, found.words, 1 if plan.is_tabulated else found.votes) & found.has_margin)
        ).nonzero()[:, 0]
        ids = ids[going_on]
        best.offer(ids, walk(ids, found.words[going_on], rule.patience_in(index)), 1)
        best.votes[ids] += best.metrics[ids] > voting_bar[ids]
        ids = ids[(best.metrics[ids] <= bar[ids]) & (best.votes[ids] < rule.votes)]
    if plan.crc:
        ids = (~walker.passes_crc(best.words)).nonzero()[:, 0]
        best.offer_passing(ids, walk(ids, best.words[ids], rule.crc_patience, only_passing=True))
        best.prefer_passing(ids)
    return Attempt(best.words, work[:, Counter.MOVES].int(), work)
