"""Algorithms 1 to 4 of M. Kamenev, "On Decoding of Reed-Muller Codes Using a Local Graph Search".

y is a frame's LLRs, c the current codeword and z = (1 - 2c) y. Flipping c on a set of positions lowers the metric
by that set's cost, 2 Σ z: equation (4) of the paper. With capped steering, the steps see y with its magnitudes limited
to a cap, and only the choice of the best word uses y itself.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.reference import recursive
from gsdec_gpu.backends.reference.recursive import hadamard
from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.bits import parity
from gsdec_gpu.codes.flats import list_flats
from gsdec_gpu.codes.tree import child_bits


class Step(NamedTuple):
    """The outcome of one step.

    Attributes:
        word: The word that the walk moves to, or None if there is none.
        used_extra: Whether the step used the l̄ extra subtrees.
        subtrees: The number of subtrees that the step searched. The exhaustive step counts each neighbour as one.
        reached: The words that the step has reached, which are the candidates for the best word of the walk.
    """

    word: Bits | None
    used_extra: bool = False
    subtrees: int = 0
    reached: tuple[Bits, ...] = ()


class WalkRules(NamedTuple):
    """The settings that differ between the walks of one decoder.

    Attributes:
        cap: The largest magnitude of the LLRs by which the walk steers.
        patience: The number of moves in a row without a better word after which the walk ends.
        extra_rounds: How many steps may use the l̄ extra subtrees.
    """

    cap: int
    patience: float
    extra_rounds: int = 0


def metric(y: Integers, c: Bits) -> int:
    """Return the correlation Σ (1 - 2c) y, which ML decoding maximises."""
    return int(np.where(c, -y, y).sum())


def passes_crc(plan: Plan, c: Bits) -> bool:
    return plan.crc is not None and bool(plan.crc.check(plan.messages(c)))


def flipped(c: Bits, positions: Integers) -> Bits:
    word = c.copy()
    word[positions] ^= 1
    return word


def next_step_exhaustive(plan: Plan, z: Integers, c: Bits, visited: set[bytes]) -> Step:
    """Move to the best of all neighbours that have not been visited (NextStep of Algorithm 1)."""
    flats = list_flats(plan.reed_muller)
    costs = np.zeros(len(flats), np.int64)
    for points in flats.T:
        costs += z[points]
    for flat in np.argsort(costs, kind="stable"):
        word = flipped(c, flats[flat].astype(np.int64))
        if word.tobytes() not in visited:
            return Step(word, False, len(flats), (word,))
    return Step(None, False, len(flats))


def children_by_cost(z: Integers, positions: Integers, bits: int | None = None) -> Integers:
    """Return the children of the tree node that holds `positions`, starting with the cheapest.

    The child numbered 2u + side keeps `positions[j]` for each j whose binary inner product with u equals `side`. If
    `bits` is given, only the children with u < 2^bits are codewords, and each other child costs half of its parent.
    """
    h = hadamard(z[positions])
    h[len(h) if bits is None else 1 << bits :] = 0
    costs = np.stack([h[0] + h[1:], h[0] - h[1:]], axis=1).ravel()
    return 2 + np.argsort(costs, kind="stable")


def child_positions(positions: Integers, child: int) -> Integers:
    """Return the positions that a child keeps, in the child's own order."""
    u, side = divmod(int(child), 2)
    kept = np.flatnonzero(parity(u & np.arange(len(positions))) == side)
    # The child counts its positions by j without u's highest bit. Only the order of ties depends on this.
    return positions[kept[np.argsort(kept & ~(1 << (u.bit_length() - 1)))]]


def descend(code: ArikanCode, z: Integers, child: int) -> Integers:
    """Go to a child of the root, follow the cheapest child from there, and return the leaf (Algorithm 3).

    The descent ends where no child is a codeword, which in RM(r, m) is after r levels. If even the first child is not a
    codeword, the leaf is the root.
    """
    positions, variables, pivots, bits = np.arange(code.n), list(range(code.m)), 0, child_bits(code)
    while child >> 1 < 1 << bits[pivots]:
        positions = child_positions(positions, child)
        pivots |= 1 << variables.pop(child.bit_length() - 2)
        if not bits[pivots]:
            break
        child = int(children_by_cost(z, positions, bits[pivots])[0])
    return positions


def leaves(code: ArikanCode, z: Integers) -> Iterator[Integers]:
    """Yield the leaf that a descent reaches from each child of the root, starting with the cheapest child."""
    root = np.arange(len(z))
    if code.degree == 0:
        yield root
        return
    for child in children_by_cost(z, root, child_bits(code)[0]):
        yield descend(code, z, int(child))


def next_step_greedy(plan: Plan, z: Integers, c: Bits, visited: set[bytes], extra_breadth: int) -> Step:
    """Move to an unvisited neighbour that a descent has found (NextStepGreedy, Algorithm 2).

    The sequential step takes the first neighbour that improves the metric, or else the best from the l subtrees. The
    parallel step takes the best from the l subtrees or, if all those were visited, the best from l̄ more.
    """
    best, best_cost, tried, reached = None, math.inf, 0, []
    for tried, leaf in enumerate(leaves(plan.arikan, z), 1):
        word, cost = flipped(c, leaf), 2 * z[leaf].sum()
        reached.append(word)
        if cost < best_cost and word.tobytes() not in visited:
            best, best_cost = word, cost
        settled = plan.walk.step == "sequential" and (best_cost < 0 or tried > plan.walk.breadth)
        if (best is not None and (settled or tried == plan.walk.breadth)) or tried == plan.walk.breadth + extra_breadth:
            break
    return Step(best, tried > plan.walk.breadth, tried, tuple(reached))


def steps(plan: Plan, y: Integers, c: Bits, extra_rounds: int | None = None) -> Iterator[Step]:
    """Yield the steps of a walk from the codeword c. If the walk gets stuck, the last step's word is None.

    `extra_rounds` replaces the plan's number of steps that may use the extra subtrees.
    """
    visited, extras_left = {c.tobytes()}, plan.walk.extra_rounds if extra_rounds is None else extra_rounds
    for _ in range(plan.walk.iterations):
        z = np.where(c, -y, y)
        if plan.walk.step == "exhaustive":
            step = next_step_exhaustive(plan, z, c, visited)
        else:
            step = next_step_greedy(plan, z, c, visited, plan.walk.extra_breadth if extras_left > 0 else 0)
        yield step
        if step.word is None:
            return
        c, extras_left = step.word, extras_left - step.used_extra
        visited.add(c.tobytes())


def _moves(plan: Plan, y: Integers, start: Bits, rules: WalkRules, work: Integers) -> Iterator[tuple[Bits, ...]]:
    """Walk on the capped LLRs, and yield the words that each move has reached. The work is added to `work`."""
    steering = y if plan.walk.step == "exhaustive" else np.clip(y, -rules.cap, rules.cap)
    for step in steps(plan, steering, start, rules.extra_rounds):
        work[Counter.STEPS] += 1
        work[Counter.DESCENTS] += step.subtrees
        if step.word is not None:
            work[Counter.MOVES] += 1
            yield step.reached


def graph_search(plan: Plan, y: Integers, start: Bits, rules: WalkRules, work: Integers) -> tuple[Bits, int]:
    """Walk from `start`, and return the best word reached and the number of moves (Algorithms 1 and 4).

    With plain steering the best word of a step is the one that the walk moves to, as in the paper.
    """
    best, moves, last_gain = start, 0, 0
    stops = plan.crc is not None and not plan.chooses_by_crc
    if not rules.patience or (stops and passes_crc(plan, start)):
        return start, 0
    for moves, reached in enumerate(_moves(plan, y, start, rules, work), 1):
        word = max(reached, key=lambda word: metric(y, word))
        if metric(y, word) > metric(y, best):
            best, last_gain = word, moves
            if stops and passes_crc(plan, best):
                break
        if moves - last_gain >= rules.patience:
            break
    return best, moves


def decode_frame(plan: Plan, y: Integers, start: Bits | None, cap: int, work: Integers) -> tuple[Bits, int]:
    first, _ = recursive.decode_frame(plan, y, start, cap, work)
    return graph_search(plan, y, first, WalkRules(cap, math.inf, plan.walk.extra_rounds), work)


def search_passing(plan: Plan, y: Integers, start: Bits, rules: WalkRules, work: Integers) -> tuple[Bits | None, int]:
    """Walk from `start`, and return the best word reached that passes the CRC (or None) and the number of moves.

    The patience counts only once such a word has been found.
    """
    best, moves, last_gain = None, 0, 0
    for moves, reached in enumerate(_moves(plan, y, start, rules, work), 1):
        for word in reached:
            if (best is None or metric(y, word) > metric(y, best)) and passes_crc(plan, word):
                best, last_gain = word, moves
        if best is not None and moves - last_gain >= rules.patience:
            break
    return best, moves
