"""The recursive decoder of reference/recursive.py, for tensors with any leading dimensions.

Ties are broken as in the reference, because torch's `max` and `min` return the first of several equal values.
"""

from functools import cache

import numpy as np
import torch
from torch import Tensor

from gsdec_gpu.codes.bits import parity
from gsdec_gpu.codes.tree import Kind, Node

_LONGEST_MATRIX = 64


@cache
def sylvester(n: int, device: torch.device) -> Tensor:
    """Return the n × n Hadamard matrix in float64. Its products are exact, whereas torch may round those in float32."""
    return torch.as_tensor(1.0 - 2 * parity(np.arange(n)[:, None] & np.arange(n)), dtype=torch.float64, device=device)


def hadamard(values: Tensor) -> Tensor:
    """Return the Hadamard transform of float64 values along the last axis. A long one is done as two short ones."""
    n = values.shape[-1]
    if n <= _LONGEST_MATRIX:
        return values @ sylvester(n, values.device)
    low = 1 << (n.bit_length() // 2)
    halfway = (values.reshape(-1, low) @ sylvester(low, values.device)).view(-1, n // low, low)
    return torch.bmm(sylvester(n // low, values.device).expand(len(halfway), -1, -1), halfway).view(values.shape)


@cache
def _first_order_words(n: int, device: torch.device) -> Tensor:
    """Return all codewords of the first-order code of length n. Row 2u + b is the word x -> u·x + b."""
    words = parity(np.arange(2 * n)[:, None] // 2 & np.arange(n)) ^ np.arange(2 * n)[:, None] % 2
    return torch.as_tensor(words.astype(bool), device=device)


def min_sum(first: Tensor, second: Tensor) -> Tensor:
    return torch.maximum(torch.minimum(first, second), -torch.maximum(first, second))


def decode_recursively(node: Node, llrs: Tensor, margins: list[Tensor] | None = None) -> Tensor:
    """Decode (..., n) int32 LLRs into boolean words.

    If a list of `margins` is given, each leaf of the recursion that decides anything appends its (..., 1) margin to it.
    """
    if node.kind == Kind.ZERO:
        return torch.zeros_like(llrs, dtype=torch.bool)
    if node.kind in (Kind.REPETITION, Kind.FULL):
        sums = llrs.sum(-1, keepdim=True, dtype=torch.int32) if node.kind == Kind.REPETITION else llrs
        if margins is not None:
            margins.append(sums.abs().amin(-1, keepdim=True))
        return (sums < 0).expand(llrs.shape).clone()
    if node.kind == Kind.PARITY_CHECK:
        return _decode_parity_check(llrs, margins)
    if node.kind == Kind.FIRST_ORDER:
        return _decode_first_order(llrs, margins)
    first, second = llrs.chunk(2, -1)
    difference = decode_recursively(node.difference, min_sum(first, second), margins)
    upper = decode_recursively(node.upper, torch.addcmul(first + second, first, difference, value=-2), margins)
    return torch.cat([upper ^ difference, upper], -1)


def _decode_parity_check(llrs: Tensor, margins: list[Tensor] | None) -> Tensor:
    word, sizes = llrs < 0, llrs.abs()
    is_odd = (word.sum(-1, keepdim=True, dtype=torch.uint8) & 1).bool()
    least, weakest = sizes.min(-1, keepdim=True)
    if margins is not None:
        margins.append(sizes.scatter_(-1, weakest, 1 << 30).amin(-1, keepdim=True) + torch.where(is_odd, -least, least))
    return word ^ (torch.zeros_like(word).scatter_(-1, weakest, True) & is_odd)


def _decode_first_order(llrs: Tensor, margins: list[Tensor] | None) -> Tensor:
    spectrum = hadamard(llrs.double())
    sizes = spectrum.abs()
    peak, u = sizes.max(-1, keepdim=True)
    if margins is not None:
        margins.append((peak - sizes.scatter_(-1, u, 0).amax(-1, keepdim=True)).int() >> 1)
    rows = (2 * u + (spectrum.gather(-1, u) < 0)).flatten()
    return _first_order_words(llrs.shape[-1], llrs.device).index_select(0, rows).view(llrs.shape)
