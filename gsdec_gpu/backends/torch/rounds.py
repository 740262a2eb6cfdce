"""The rounds of reference/rounds.py for (frames, n) int32 LLRs, with the constituents as a batch dimension."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gsdec_gpu.algorithms.constituents import constituent_maps, round_maps
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.torch.recursive import decode_recursively, min_sum
from gsdec_gpu.codes.automorphisms import CONSTITUENTS, images
from gsdec_gpu.codes.tree import Node

# The first round drops the frames that have ended after these numbers of constituents.
_GROUPS = (0, 2, 4, 8, 16, CONSTITUENTS)


class Found(NamedTuple):
    """Each frame's best word of a round, its votes, the constituents that ran, and whether their margins confirm it."""

    words: Tensor
    votes: Tensor
    constituents: Tensor | int
    has_margin: Tensor | bool = False


def metric(y: Tensor, words: Tensor) -> Tensor:
    return torch.addcmul(y, y, words, value=-2).sum(-1, dtype=torch.int32).long()


@lru_cache(maxsize=32)
def _orders(plan: Plan, n: int, device: torch.device) -> tuple[Tensor, Tensor]:
    """Return the permutation of each constituent, and its inverse, as two (constituents, n) tensors."""
    sources = torch.as_tensor(images(constituent_maps(plan), np.arange(n)), device=device)
    return sources, sources.argsort(1)


def _constituents(
    plan: Plan, node: Node, y: Tensor, which: slice, margins: list[Tensor] | None = None
) -> tuple[Tensor, Tensor]:
    """Run the constituents in `which`, and return their (frames, constituents, n) words and the words' metrics."""
    sources, inverses = (order[which].expand(len(y), -1, -1) for order in _orders(plan, y.shape[1], y.device))
    mapped = y[:, None].expand(sources.shape).gather(2, sources)
    words = decode_recursively(node, mapped, margins)
    return words.gather(2, inverses), metric(mapped, words)


def first_round(plan: Plan, ensemble: Ensemble, y: Tensor, bar: Tensor) -> Found:
    """Run the first round a few constituents at a time, each group on the frames whose round has not yet ended."""
    code, frames = plan.arikan, len(y)
    enough = ensemble.evidence(code) * y.abs().sum(1) // (16 * code.n)
    leaders, ids = y < 0, torch.arange(frames, device=y.device)
    most = torch.full_like(ids, -1)
    votes, evidence, constituents = (torch.zeros_like(ids) for _ in range(3))
    available = len(constituent_maps(plan))
    for first, end in itertools.pairwise([*(size for size in _GROUPS if size < available), available]):
        margins: list[Tensor] = []
        words, metrics = _constituents(plan, plan.tree, y[ids], slice(first, end), margins)
        least = torch.cat(margins, 2).amin(2)
        leader, best, count, total, run, needed, its_bar = (
            state[ids] for state in (leaders, most, votes, evidence, constituents, enough, bar)
        )
        is_open = torch.ones_like(ids, dtype=torch.bool)
        for index, done in enumerate(range(first + 1, end + 1)):
            leads = is_open & (metrics[:, index] > best)
            leader, best = torch.where(leads[:, None], words[:, index], leader), torch.maximum(best, metrics[:, index])
            agrees = is_open & (words[:, index] == leader).all(1)
            count, total, run = count * ~leads + agrees, total * ~leads + agrees * least[:, index], run + is_open
            is_open = is_open & (total <= needed)
            if done > 1:
                is_slow = total * (done + ensemble.rule.walk_cost) <= needed * done
                is_open = is_open & ~(agrees & (best > its_bar) & is_slow)
        leaders[ids], most[ids], votes[ids], evidence[ids], constituents[ids] = leader, best, count, total, run
        if not len(ids := ids[is_open]):
            break
    return Found(leaders, votes, constituents, evidence > enough)


def later_round(plan: Plan, ensemble: Ensemble, y: Tensor, index: int) -> Found:
    """Make a plain or a nested round on the frames, under the automorphism of round number `index`."""
    round_map = round_maps(plan, ensemble.rule.rounds)[index]
    sources = torch.as_tensor(images(round_map, np.arange(plan.code.n)), device=y.device)
    frames = y[:, sources]
    words, votes = nested_round(plan, ensemble, frames) if ensemble.levels else plain_round(plan, plan.tree, frames)
    return Found(words[:, sources.argsort()], votes, len(constituent_maps(plan)))


def plain_round(plan: Plan, node: Node, y: Tensor) -> tuple[Tensor, Tensor]:
    words, metrics = _constituents(plan, node, y, slice(None))
    leaders = words[torch.arange(len(y), device=y.device), metrics.argmax(1)]
    return leaders, (words == leaders[:, None]).all(2).sum(1)


def nested_round(plan: Plan, ensemble: Ensemble, y: Tensor) -> tuple[Tensor, Tensor]:
    total = y.abs().sum(1, keepdim=True, dtype=torch.int32).clamp(min=1)
    gain = plan.budget // total
    slope = ensemble.softness // (gain * total)
    return _nest(plan, ensemble, plan.tree, gain * y, slope, ensemble.levels), torch.ones_like(total[:, 0])


def _nest(plan: Plan, ensemble: Ensemble, node: Node, y: Tensor, slope: Tensor, levels: int) -> Tensor:
    if not levels:
        return plain_round(plan, node, y)[0]
    half = y.shape[1] // 2
    trust = (y.abs() * slope >> 8).clamp(max=256)
    coarse = (trust >> 5).clamp(max=7)
    pairings = torch.arange(half, device=y.device) ^ torch.arange(ensemble.pairings, device=y.device)[:, None]
    partners = pairings[(coarse[:, half + pairings] * coarse[:, None, :half]).sum(2).argmax(1)]
    first, second = y[:, :half], y.gather(1, half + partners)
    rough = min_sum(first, second)
    child = rough.sign() * ((rough.abs() * torch.maximum(trust[:, :half], trust.gather(1, half + partners)) + 64) >> 7)
    difference = _nest(plan, ensemble, node.difference, child, slope >> 1, levels - 1)
    upper, _ = plain_round(plan, node.upper, second + torch.where(difference, -first, first))
    return torch.cat([upper ^ difference, upper.gather(1, partners)], 1)
