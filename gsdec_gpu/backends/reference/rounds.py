"""The ensemble's three kinds of round. Each returns its best word and that word's votes."""

from collections.abc import Iterator

import numpy as np

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.ensemble import FIRST_TESTED, Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.reference.graph_search import metric
from gsdec_gpu.backends.reference.recursive import decode_recursively, least_margin, min_sum
from gsdec_gpu.codes.automorphisms import CONSTITUENTS, constituent_maps, images


def constituents(plan: Plan, r: int, y: Integers) -> Iterator[tuple[Bits, Integers]]:
    """The recursive decoder's words under the 32 automorphisms, each with the order in which it read the frame."""
    for sources in images(constituent_maps(plan.code.m), np.arange(len(y))):
        word = np.empty(len(y), np.uint8)
        word[sources] = decode_recursively(r, y[sources])
        yield word, sources


def first_round(plan: Plan, ensemble: Ensemble, y: Integers, bar: int) -> tuple[Bits, int, bool]:
    """One constituent after another. Once the margins of those that found the best word are enough, it has every vote.

    Otherwise it is a vote short, so that a walk follows: constituents may all agree on a neighbour of the best word.
    The round also ends, and says so, where the word is likely enough and a short walk will confirm it sooner.
    """
    enough = ensemble.evidence(plan.code) * np.abs(y).sum() // (16 * len(y))
    leader, votes, evidence = None, 0, 0
    for done, (word, sources) in enumerate(constituents(plan, plan.code.r, y), 1):
        if leader is None or metric(y, word) > metric(y, leader):
            leader, votes, evidence = word, 0, 0
        if np.array_equal(word, leader):
            votes += 1
            evidence += least_margin(plan.code.r, np.where(word, -y, y)[sources])
            if evidence > enough:
                return leader, ensemble.votes, False
            is_slow = evidence * (done + ensemble.walk_cost(plan.code)) <= enough * done
            if (
                done > FIRST_TESTED
                and metric(y, leader) > bar
                and votes >= ensemble.likely_votes(plan.code)
                and is_slow
            ):
                return leader, min(votes, ensemble.votes - 1), True
    assert leader is not None
    return leader, min(votes, ensemble.votes - 1), False


def plain_round(plan: Plan, r: int, y: Integers) -> tuple[Bits, int]:
    words = [word for word, _ in constituents(plan, r, y)]
    leader = max(words, key=lambda word: metric(y, word))
    return leader, sum(np.array_equal(word, leader) for word in words)


def nested_round(plan: Plan, y: Integers) -> tuple[Bits, int]:
    """The recursion errs in its first constituent codes, so each of those gets a plain round to itself."""
    total = max(int(np.abs(y).sum()), 1)
    gain = plan.budget // total
    slope = Ensemble.softness(plan.code) // (gain * total)
    return _nest(plan, plan.code.r, gain * y, slope, Ensemble.levels(plan.code)), 1


def _nest(plan: Plan, r: int, y: Integers, slope: int, levels: int) -> Bits:
    if not levels:
        return plain_round(plan, r, y)[0]
    half = len(y) // 2
    trust = np.minimum(np.abs(y) * slope >> 8, 256)
    # Of 32 ways to pair the halves, take the one that pairs reliable positions best.
    coarse = np.minimum(trust >> 5, 7)
    pairings = half + (np.arange(half) ^ np.arange(CONSTITUENTS)[:, None])
    partners = pairings[np.argmax(coarse[pairings] @ coarse[:half])]
    first, second = y[:half], y[partners]
    # Min-sum overrates the XOR of two weak bits. The child is doubled, to keep its precision.
    rough = min_sum(first, second)
    child = np.sign(rough) * ((np.abs(rough) * np.maximum(trust[:half], trust[partners]) + 64) >> 7)
    difference = _nest(plan, r - 1, child, slope >> 1, levels - 1)
    upper, _ = plain_round(plan, r, second + np.where(difference, -first, first))
    word = np.concatenate([upper ^ difference, upper])
    word[partners] = upper
    return word
