"""Successive-cancellation list decoding (Tal and Vardy, 2015), with the fast leaves of Hashemi and others (2017).

The LLRs are scaled to integers. The check nodes are min-sum, and a path's cost is the sum of |LLR| over the decisions
that contradict their LLRs. Arrays have one row for each path.
"""

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter, list_splits
from gsdec_gpu.backends.reference.recursive import min_sum
from gsdec_gpu.codes.tree import Kind, Node
from gsdec_gpu.frames.quantise import quantise


class _List:
    """The costs of the paths in a list of at most `size` paths."""

    def __init__(self, size: int) -> None:
        self.size, self.costs = size, np.zeros(1, np.int64)

    def decode(self, node: Node, llrs: Integers) -> tuple[Bits, Integers]:
        """Decode a node on all paths. Return the surviving paths' words, and the incoming path that each came from."""
        if node.kind != Kind.SPLIT:
            return self._decode_leaf(node, llrs)
        first, second = np.split(llrs, 2, axis=1)
        difference, origins = self.decode(node.difference, min_sum(first, second))
        upper, later = self.decode(node.upper, second[origins] + np.where(difference, -first[origins], first[origins]))
        return np.concatenate([upper ^ difference[later], upper], axis=1), origins[later]

    def _decode_leaf(self, node: Node, llrs: Integers) -> tuple[Bits, Integers]:
        origins, has_parity = np.arange(len(llrs)), node.kind == Kind.PARITY_CHECK
        weakest = np.argsort(abs(llrs), axis=1, kind="stable")
        words = ((llrs < 0) & (node.kind in (Kind.FULL, Kind.PARITY_CHECK))).astype(np.uint8)
        if has_parity:
            words[origins, weakest[:, 0]] ^= np.bitwise_xor.reduce(words, axis=1)
        before = self.costs
        self.costs = before + _discrepancies(llrs, words)
        for split in range(list_splits(node, self.size)):
            # A path's twin has all its bits flipped, or the next weakest bit, and with that the weakest in a parity
            # check.
            twins = words ^ np.uint8(node.kind == Kind.REPETITION)
            for rank in [] if node.kind == Kind.REPETITION else [split + 1, 0] if has_parity else [split]:
                twins[np.arange(len(twins)), weakest[origins, rank]] ^= 1
            costs = np.concatenate([self.costs, before[origins] + _discrepancies(llrs[origins], twins)])
            kept = np.sort(np.argsort(costs, kind="stable")[: self.size])
            self.costs, words, origins = costs[kept], np.concatenate([words, twins])[kept], np.tile(origins, 2)[kept]
        return words, origins


def _discrepancies(llrs: Integers, words: Bits) -> Integers:
    return np.asarray((abs(llrs) * (words != (llrs < 0))).sum(axis=1))


def decode_frame(plan: Plan, llrs: NDArray[np.float64], work: Integers) -> Bits:
    """Return the word of the cheapest path that passes the CRC, or of the cheapest path if none passes."""
    work[Counter.CONSTITUENTS] += 1
    paths = _List(dict(plan.algorithm.options)["list_size"])
    words, _ = paths.decode(plan.tree, quantise(llrs[None], plan))
    fails = ~plan.crc.check(plan.messages(words)) if plan.crc else np.zeros(len(words), bool)
    return np.asarray(words[np.lexsort([paths.costs, fails])[0]])
