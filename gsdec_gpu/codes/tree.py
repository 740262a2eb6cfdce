"""The tree of Plotkin splits by which the recursive decoders decode a Reed-Muller or a polar code."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.bits import count_ones
from gsdec_gpu.codes.row_order import Mask


class Kind(IntEnum):
    """The kinds of node. All but `SPLIT` are leaves, which are decoded by ML. They match kernels/common/tree.h."""

    ZERO = 0
    REPETITION = 1
    FULL = 2
    PARITY_CHECK = 3
    FIRST_ORDER = 4
    SPLIT = 5


class Node(NamedTuple):
    """A code of length 2^m. A split code has the words (upper xor difference, upper), and those two `children`."""

    kind: Kind
    m: int
    children: tuple["Node", ...] = ()

    @property
    def difference(self) -> "Node":
        return self.children[0]

    @property
    def upper(self) -> "Node":
        return self.children[1]

    @property
    def is_exact(self) -> bool:
        """Whether the recursion is an ML decoder of this node, because it never has to decide on a difference."""
        return self.kind != Kind.SPLIT or (self.difference.kind == Kind.ZERO and self.upper.is_exact)


@lru_cache(maxsize=32)
def tree_of(code: ArikanCode, with_first_order: bool = True) -> Node:
    """Return the code's tree. Without leaves of the first order, the recursion is successive cancellation."""
    return _node(code.mask, with_first_order)


def _node(mask: Mask, with_first_order: bool) -> Node:
    n, k, m = len(mask), int(mask.sum()), len(mask).bit_length() - 1
    if not k:
        return Node(Kind.ZERO, m)
    if k == 1 and mask[-1]:
        return Node(Kind.REPETITION, m)
    if mask[1:].all():
        return Node(Kind.FULL if mask[0] else Kind.PARITY_CHECK, m)
    if with_first_order and np.array_equal(mask, count_ones(np.arange(n)) >= m - 1):
        return Node(Kind.FIRST_ORDER, m)
    return Node(Kind.SPLIT, m, tuple(_node(half, with_first_order) for half in np.split(mask, 2)))


@lru_cache(maxsize=32)
def child_bits(code: ArikanCode) -> tuple[int, ...]:
    """Return the table that keeps the graph search's descents inside a decreasing code.

    The *pivot* of a hyperplane is the highest variable in its equation. Entry g is for the flat whose pivots so far are
    the variables in the mask g. It counts the remaining variables that can join g in a monomial of the code. They are
    the lowest ones, so if there are t of them, the children that are codewords are those with u < 2^t.
    """
    monomials, has = np.arange(code.n), code.mask[::-1]
    joins = ((monomials >> bit & 1 == 0) & has[monomials | 1 << bit] for bit in range(code.m))
    return tuple(sum(joins, np.zeros(code.n, np.int64)).tolist())
