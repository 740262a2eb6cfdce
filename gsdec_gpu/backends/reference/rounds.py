"""The ensemble's three kinds of round. Each returns its best word and the votes for that word."""

from typing import NamedTuple

import numpy as np

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.constituents import constituent_maps, round_maps
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.reference.graph_search import metric
from gsdec_gpu.backends.reference.recursive import constituents, least_margin, min_sum
from gsdec_gpu.codes.automorphisms import images
from gsdec_gpu.codes.tree import Node


class Found(NamedTuple):
    """A round's best word, its votes, the constituents that ran, and whether their margins confirm the word."""

    word: Bits
    votes: int
    constituents: int
    has_margin: bool = False


def first_round(plan: Plan, ensemble: Ensemble, y: Integers, bar: int) -> Found:
    """Run the constituents one after another, until one of these three things happens:

    1. The margins of the constituents that found the best word add up to more than a threshold.
    2. From the second constituent on, the best word's metric exceeds the likelihood test's `bar`, and a short walk
       would confirm the word sooner than more constituents would.
    3. All constituents have run.
    """
    enough = ensemble.evidence(plan.arikan) * int(np.abs(y).sum()) // (16 * len(y))
    leader, votes, evidence = None, 0, 0.0
    for done, (word, sources) in enumerate(constituents(plan, plan.tree, y), 1):
        if leader is None or metric(y, word) > metric(y, leader):
            leader, votes, evidence = word, 0, 0
        if np.array_equal(word, leader):
            votes += 1
            evidence += least_margin(plan.tree, np.where(word, -y, y)[sources])
            is_slow = evidence * (done + ensemble.rule.walk_cost) <= enough * done
            if evidence > enough or (done > 1 and metric(y, leader) > bar and is_slow):
                break
    assert leader is not None
    return Found(leader, votes, done, evidence > enough)


def later_round(plan: Plan, ensemble: Ensemble, y: Integers, index: int) -> Found:
    """Make a plain or a nested round on the frame, under the automorphism of round number `index`."""
    sources = images(round_maps(plan, ensemble.rule.rounds)[index], np.arange(len(y)))
    frame, word = y[sources], np.empty(len(y), np.uint8)
    word[sources], votes = (
        nested_round(plan, ensemble, frame) if ensemble.levels else plain_round(plan, plan.tree, frame)
    )
    return Found(word, votes, len(constituent_maps(plan)))


def plain_round(plan: Plan, node: Node, y: Integers) -> tuple[Bits, int]:
    """Run all the constituents, and return the best word and the number of constituents that found it."""
    words = [word for word, _ in constituents(plan, node, y)]
    leader = max(words, key=lambda word: metric(y, word))
    return leader, sum(np.array_equal(word, leader) for word in words)


def nested_round(plan: Plan, ensemble: Ensemble, y: Integers) -> tuple[Bits, int]:
    """Split the frame by Plotkin's construction, and decode each component code with a plain round of its own.

    This helps because the recursion makes most of its errors in the first component codes. The word gets one vote.
    """
    total = max(int(np.abs(y).sum()), 1)
    gain = plan.budget // total
    slope = ensemble.softness // (gain * total)
    return _nest(plan, ensemble, plan.tree, gain * y, slope, ensemble.levels), 1


def _nest(plan: Plan, ensemble: Ensemble, node: Node, y: Integers, slope: int, levels: int) -> Bits:
    if not levels:
        return plain_round(plan, node, y)[0]
    half = len(y) // 2
    trust = np.minimum(np.abs(y) * slope >> 8, 256)
    # Of 32 ways to pair the halves, take the one that pairs reliable positions best.
    coarse = np.minimum(trust >> 5, 7)
    pairings = half + (np.arange(half) ^ np.arange(ensemble.pairings)[:, None])
    partners = pairings[np.argmax(coarse[pairings] @ coarse[:half])]
    first, second = y[:half], y[partners]
    # Min-sum overrates the reliability of the XOR of two weak bits, so it is scaled down there. The result is also
    # doubled, to keep its precision.
    rough = min_sum(first, second)
    child = np.sign(rough) * ((np.abs(rough) * np.maximum(trust[:half], trust[partners]) + 64) >> 7)
    difference = _nest(plan, ensemble, node.difference, child, slope >> 1, levels - 1)
    upper, _ = plain_round(plan, node.upper, second + np.where(difference, -first, first))
    word = np.concatenate([upper ^ difference, upper])
    word[partners] = upper
    return word
