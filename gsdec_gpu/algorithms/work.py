"""The counts of work that back ends keep for each frame, and the costs that follow. docs/costs.md has the formulas.

Every count is of the plain algorithm. It does not depend on what a fast back end skips, or does ahead of need.
"""

import math
from enum import IntEnum

from gsdec_gpu._arrays import Array
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.codes.automorphisms import CONSTITUENTS
from gsdec_gpu.codes.tree import Kind, Node


class Counter(IntEnum):
    """The columns of a back end's `work` array. They match `Counter` in kernels/common/job.h."""

    # The times that an integer decoder has decoded the frame, which is more than once for some uneven frames.
    ATTEMPTS = 0
    # The runs of the recursive decoder. For RPA these are its first-order decodings, and for `rpl`, `scl` and `osd`
    # their searches.
    CONSTITUENTS = 1
    NESTED_ROUNDS = 2
    # A step that finds no unvisited word makes no move.
    STEPS = 3
    DESCENTS = 4
    MOVES = 5
    # The operations that RPA has spent on projecting and aggregating.
    PROJECTING = 6


def costs_of(plan: Plan, work: Array, frames: Array = 1) -> dict[str, Array]:
    """Return `Result.costs` from the (..., len(Counter)) counts, each row of which is a sum over `frames` frames.

    For a user's own decoder, `work` is the mapping of costs that the user's function has returned.
    """
    if not plan.entry.backends:
        return dict(work)
    columns = (work[..., counter] for counter in range(len(Counter)))
    attempts, constituents, nested_rounds, steps, descents, moves, projecting = columns
    algorithm = plan.algorithm
    if plan.entry.implementation == "ordered_statistics":
        n, k, order = plan.once.code.n, plan.payload_bits, dict(algorithm.options)["order"]
        return {"operations": constituents * sum(math.comb(k, flips) * (n - k + flips) for flips in range(order + 1))}
    code = plan.arikan
    if plan.entry.implementation == "successive_list":
        return {"operations": constituents * _successive_list(plan.tree, 1, dict(algorithm.options)["list_size"])[0]}
    if plan.entry.implementation == "permutation_list":
        size = dict(algorithm.options)["list_size"]
        first, second = (
            _list_search(code.degree, code.m, paths, size)[0] for paths in (math.comb(code.m, code.degree), 1)
        )
        return {"operations": frames * first + (constituents - frames) * second}
    if plan.entry.takes_floats:
        each = _first_order(min(code.n, 2 * code.d))
        return {"operations": constituents * each + projecting, "constituents": constituents}

    operations = constituents * _recursion(plan.tree)
    if plan.entry.implementation == "recursive":
        # An ensemble of SC decoders also correlates each word with the LLRs.
        operations = operations + constituents * code.n * (algorithm.constituents > 1)
        return {"operations": operations, "constituents": constituents}
    if isinstance(algorithm, Ensemble) and not algorithm.is_exact(code):
        pairing = CONSTITUENTS * (code.n - (code.n >> algorithm.levels))
        operations = operations + (2 * constituents + 4 * attempts) * code.n + nested_rounds * pairing
    if plan.walk.step == "exhaustive":
        step, descent = 0, code.d
    else:
        step, descent = (
            code.n * (code.m + 2),
            sum(_first_order(code.n >> level) for level in range(1, code.degree)) + code.d,
        )
    return {"operations": operations + steps * step + descents * descent, "constituents": constituents, "moves": moves}


def _first_order(length: int) -> int:
    """Return the operations of a fast Hadamard transform and of the search for its largest magnitude."""
    return length * length.bit_length()


def _recursion(node: Node) -> int:
    """Return the operations of the recursive decoder on a node of its tree."""
    n = 1 << node.m
    if node.kind == Kind.SPLIT:
        return (n // 2 if node.difference.kind == Kind.ZERO else n) + sum(map(_recursion, node.children))
    return {Kind.ZERO: 0, Kind.PARITY_CHECK: 2 * n, Kind.FIRST_ORDER: _first_order(n)}.get(node.kind, n)


def _successive_list(node: Node, paths: int, list_size: int) -> tuple[int, int]:
    """Return SCL's operations on a node that `paths` paths enter, and the number of paths that leave."""
    n = 1 << node.m
    if node.kind == Kind.SPLIT:
        first, middle = _successive_list(node.difference, paths, list_size)
        second, leaving = _successive_list(node.upper, middle, list_size)
        return (paths + middle) * n // 2 + first + second, leaving
    operations = paths * n
    for _ in range(list_splits(node, list_size)):
        operations, paths = operations + 2 * paths, min(2 * paths, list_size)
    return operations, paths


def list_splits(leaf: Node, list_size: int) -> int:
    """Return how often each path of SCL splits in two at a leaf. More splits could not change the list."""
    n = 1 << leaf.m
    return {Kind.ZERO: 0, Kind.REPETITION: 1, Kind.FULL: min(list_size - 1, n)}.get(leaf.kind, min(list_size, n) - 1)


def _list_search(r: int, m: int, paths: int, list_size: int) -> tuple[int, int]:
    """Return the list decoder's operations on a node RM(r, m) that `paths` paths enter, and the paths that leave."""
    n = 1 << m
    if r in (0, m):
        branches = 2 if r == 0 else 4
        return paths * (n + branches), min(branches * paths, list_size)
    first, middle = _list_search(r - 1, m - 1, paths, list_size)
    second, leaving = _list_search(r, m - 1, middle, list_size)
    return (paths + middle) * n // 2 + first + second, leaving
