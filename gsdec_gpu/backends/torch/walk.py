"""The graph search of reference/graph_search.py, for a whole batch of frames at once.

Each iteration reads from the device only once, and frames that have finished leave the batch.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.torch.packed import packing_of
from gsdec_gpu.backends.torch.tree import Tree
from gsdec_gpu.backends.torch.visited import Visited
from gsdec_gpu.frames.clipping import Attempt

_NEVER = 1 << 30


def first_true(flags: Tensor, count: int) -> Tensor:
    """Return the indices of the true flags, whose number is `count`. Unlike `nonzero`, this does not wait for the
    device.
    """
    return (~flags).byte().argsort(stable=True)[:count]


@dataclass
class _Walks:
    """The state of the unfinished walks, with one row for each. Words are packed, and numbers have the shape (walks,
    1).
    """

    ids: Tensor
    y: Tensor
    # The LLRs that steer the walk, which are `y` with their magnitudes capped.
    steering: Tensor
    current: Tensor
    best: Tensor
    moves: Tensor
    descents: Tensor
    # The best word's correlation with `y`.
    most: Tensor
    # The move after which the walk ends, unless it finds a better word.
    last_move: Tensor
    # A walk whose l subtrees all led to visited words stands still, and tries its l̄ in the next iteration.
    tries_extra: Tensor
    extra_used: Tensor
    # This offset lets `Tree.find_leaves` continue after the children that it last tried.
    shift: Tensor

    def only(self, rows: Tensor) -> "_Walks":
        return _Walks(*(values[rows] for values in vars(self).values()))


class _Step(NamedTuple):
    """The outcome of one iteration for each walk.

    Attributes:
        found: Whether the walk has an unvisited word to move to.
        word: That word.
        hashes: That word's hash.
        correlation: That word's correlation with the steering LLRs.
        reached: The (walks, subtrees, bytes) words that the descents have reached.
        descents: How many of those descents the plain algorithm makes.
    """

    found: Tensor
    word: Tensor
    hashes: Tensor
    correlation: Tensor
    reached: Tensor
    descents: Tensor


class Walker:
    def __init__(self, plan: Plan, device: torch.device) -> None:
        self.plan, self._tree, self._packing = plan, Tree(plan, device), packing_of(plan.code.n, device)
        self._checks = torch.as_tensor(plan.subcode.word_checks.T.astype(np.float64), device=device)
        # These are the ranks of the root's children in a usual iteration and in an extra one. The shorter list repeats
        # its last rank.
        usual, extra = plan.walk.breadth, plan.walk.extra_breadth
        subtrees = torch.arange(max(usual, extra), device=device)
        self._ranks = subtrees.clamp(max=usual - 1), subtrees.clamp(max=max(extra - 1, 0))

    def passes_crc(self, words: Tensor) -> Tensor:
        """Return which of the (frames, n) boolean codewords pass the CRC."""
        return ((words.double() @ self._checks) % 2 == 0).all(1)

    def walk(
        self,
        y: Tensor,
        start: Tensor,
        caps: Tensor | None = None,
        patience: int = _NEVER,
        extra_rounds: int | None = None,
        only_passing: bool = False,
    ) -> Attempt:
        """Walk from the (frames, n) boolean words `start`, and return the best words with their moves and work.

        Args:
            y: The (frames, n) integer LLRs.
            start: The words to start from.
            caps: The (frames, 1) caps of capped steering, or None for plain steering.
            patience: The number of moves in a row without a better word after which a walk ends.
            extra_rounds: How many steps may use the extra subtrees, if not as many as the plan says.
            only_passing: Whether only words that pass the CRC can be the best. The start must then fail the CRC, and is
                returned if the walk reaches no such word.
        """
        settings, zeros = self.plan.walk, torch.zeros((len(y), 1), dtype=torch.int32, device=y.device)
        work = torch.zeros((len(y), len(Counter)), dtype=torch.int64, device=y.device)
        if not (settings.iterations and patience and len(y)):
            return Attempt(start.clone(), zeros[:, 0], work)
        extra_rounds = (settings.extra_rounds if extra_rounds is None else extra_rounds) * (settings.extra_breadth > 0)
        walks = self._begin(y.double(), start, caps, patience, only_passing)
        words, stops_at_crc = walks.best.clone(), self.plan.crc is not None and not self.plan.chooses_by_crc
        is_walking = ~self.passes_crc(start)[:, None] if stops_at_crc else zeros == 0
        # A walk that is stuck has made one more step than it has made moves.
        is_stuck = zeros > 0
        visited = Visited(len(y), y.device)
        slots = visited.add(self._packing.hashes(words)[:, None])
        while True:
            walking, last_slot = torch.stack([is_walking.sum(), slots.max()]).tolist()
            if walking < len(walks.ids):
                words[walks.ids] = walks.best
                counts = torch.cat([walks.moves + is_stuck, walks.descents, walks.moves], 1)
                work[walks.ids, Counter.STEPS : Counter.MOVES + 1] = counts
                if not walking:
                    return Attempt(self._packing.signs(words) < 0, work[:, Counter.MOVES].int(), work)
                walks = walks.only(kept := first_true(is_walking[:, 0], walking))
                visited.keep(kept)
            visited.make_room(last_slot)
            step = self._step(walks, visited, extra_rounds > 0)
            slots, is_stuck = visited.add(step.hashes * step.found), ~step.found
            if caps is None and not only_passing:
                improves = self._keep_better(walks, step.found, step.word, step.correlation)
            else:
                improves = self._keep_better(walks, step.found, *self._best_reached(walks, step, only_passing))
            is_walking = self._advance(walks, step, improves, patience, extra_rounds)
            if stops_at_crc:
                is_walking = is_walking & ~(improves & self.passes_crc(self._packing.signs(walks.best) < 0)[:, None])

    def _begin(self, y: Tensor, start: Tensor, caps: Tensor | None, patience: int, only_passing: bool) -> _Walks:
        """Return the state of walks that stand at their start words."""
        ids, packed, limit = torch.arange(len(y), device=y.device), self._packing.pack(start), self.plan.walk.iterations
        zeros = torch.zeros((len(y), 1), dtype=torch.int32, device=y.device)
        return _Walks(
            ids=ids,
            y=y,
            steering=y if caps is None else y.clamp(-caps.double(), caps.double()),
            current=packed,
            best=packed,
            moves=zeros,
            descents=zeros.long(),
            most=zeros - _NEVER if only_passing else torch.where(start, -y, y).sum(1, keepdim=True).int(),
            last_move=zeros + (limit if only_passing else min(patience, limit)),
            tries_extra=zeros > 0,
            extra_used=zeros,
            shift=zeros,
        )

    def _step(self, walks: _Walks, visited: Visited, may_try_extra: bool) -> _Step:
        """Choose each walk's next word (NextStepGreedy)."""
        settings, z = self.plan.walk, self._packing.signs(walks.current) * walks.steering
        usual, extra = self._ranks
        has_two_breadths = may_try_extra and settings.breadth != settings.extra_breadth
        ranks = torch.where(walks.tries_extra, extra, usual) if has_two_breadths else None
        count = len(usual) if has_two_breadths else settings.breadth
        leaves, costs, walks.shift = self._tree.find_leaves(z, count, ranks, walks.shift * walks.tries_extra)
        reached = leaves ^ walks.current[:, None]
        hashes, costs = self._packing.hashes(reached), costs.int()
        # The word with the lowest priority value is chosen, and the earliest one among equals.
        priority = torch.where(walks.tries_extra | (costs < 0), -1, costs) if settings.step == "sequential" else costs
        least, chosen = priority.masked_fill(visited.contains(hashes), _NEVER).min(1, keepdim=True)
        word = reached.gather(1, chosen[..., None].expand(-1, 1, reached.shape[2]))[:, 0]
        descents = torch.where(walks.tries_extra, settings.extra_breadth, settings.breadth)
        if settings.step == "sequential":
            descents = torch.where(least < 0, chosen + 1, descents)
        correlation = torch.sub(z.sum(1, keepdim=True).int(), costs.gather(1, chosen), alpha=2)
        return _Step(least < _NEVER, word, hashes.gather(1, chosen), correlation, reached, descents)

    def _best_reached(self, walks: _Walks, step: _Step, only_passing: bool) -> tuple[Tensor, Tensor]:
        """Return the best word that each step has reached, by its true correlation, and that correlation."""
        count, subtrees, _ = step.reached.shape
        signs = self._packing.signs(step.reached.flatten(0, 1))
        correlations = (signs.view(count, subtrees, -1) @ walks.y[..., None])[..., 0].int()
        is_allowed = torch.arange(subtrees, device=signs.device) < step.descents
        if only_passing:
            is_allowed = is_allowed & self.passes_crc(signs < 0).view(count, subtrees)
        most, which = correlations.masked_fill(~is_allowed, -_NEVER).max(1, keepdim=True)
        return step.reached.take_along_dim(which[..., None], 1)[:, 0], most

    @staticmethod
    def _keep_better(walks: _Walks, found: Tensor, word: Tensor, correlation: Tensor) -> Tensor:
        """Make `word` the best word of each walk in which it is better, and return which walks those are."""
        improves = found & (correlation > walks.most)
        walks.best, walks.most = torch.where(improves, word, walks.best), torch.where(improves, correlation, walks.most)
        return improves

    def _advance(self, walks: _Walks, step: _Step, improves: Tensor, patience: int, extra_rounds: int) -> Tensor:
        """Make the moves that were found, and return which walks continue."""
        walks.current, walks.moves = torch.where(step.found, step.word, walks.current), walks.moves + step.found
        walks.descents = walks.descents + step.descents
        if patience < self.plan.walk.iterations:
            renewed = (walks.moves + patience).clamp(max=self.plan.walk.iterations)
            walks.last_move = torch.where(improves, renewed, walks.last_move)
        walks.tries_extra = (walks.extra_used < extra_rounds) > (step.found | walks.tries_extra)
        walks.extra_used = walks.extra_used + walks.tries_extra
        return (step.found & (walks.moves < walks.last_move)) | walks.tries_extra
