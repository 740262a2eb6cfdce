"""reference/recursive.py for any leading dimensions. `argmax` and `argmin` return the first of equals."""

import torch
from torch import Tensor


def hadamard(values: Tensor) -> Tensor:
    """The fast Hadamard transform along the last axis."""
    shape = values.shape
    for _ in range(shape[-1].bit_length() - 1):
        low, high = values.chunk(2, -1)
        values = torch.stack([low + high, low - high], -1).view(shape)
    return values


def parity(indices: Tensor) -> Tensor:
    """The parity of indices below 2^16."""
    for shift in (8, 4, 2, 1):
        indices = indices ^ (indices >> shift)
    return indices & 1


def min_sum(first: Tensor, second: Tensor) -> Tensor:
    return torch.maximum(torch.minimum(first, second), -torch.maximum(first, second))


def decode_recursively(r: int, llrs: Tensor) -> Tensor:
    """(..., n) int32 LLRs to boolean words."""
    n = llrs.shape[-1]
    m = n.bit_length() - 1
    positions = torch.arange(n, dtype=torch.int32, device=llrs.device)
    if r == 0:
        return (llrs.sum(-1, keepdim=True) < 0).expand(llrs.shape).clone()
    if r == m:
        return llrs < 0
    if r == m - 1:
        word = llrs < 0
        is_odd = word.sum(-1, keepdim=True) % 2 == 1
        return word ^ (is_odd & (positions == llrs.abs().argmin(-1, keepdim=True)))
    if r == 1:
        spectrum = hadamard(llrs)
        u = spectrum.abs().argmax(-1, keepdim=True)
        return parity(u.int() & positions).bool() ^ (spectrum.gather(-1, u) < 0)
    first, second = llrs.chunk(2, -1)
    difference = decode_recursively(r - 1, min_sum(first, second))
    upper = decode_recursively(r, second + torch.where(difference, -first, first))
    return torch.cat([upper ^ difference, upper], -1)


def least_margin(r: int, agreed: Tensor) -> Tensor:
    """(..., n) int32 LLRs times a word's signs, to (...) margins."""
    if 2 << r == agreed.shape[-1]:
        return agreed.topk(2, largest=False).values.sum(-1)
    if r == 1:
        spectrum = hadamard(agreed)
        return (spectrum[..., 0] - spectrum[..., 1:].abs().amax(-1)).long() >> 1
    first, second = agreed.chunk(2, -1)
    return torch.minimum(least_margin(r - 1, min_sum(first, second)), least_margin(r, first + second))
