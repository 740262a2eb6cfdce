"""The leaves under the root's cheapest children, for all frames and subtrees at once."""

import torch
from torch import Tensor

from gsdec_gpu.backends.torch.recursive import hadamard, parity


def find_leaves(r: int, z: Tensor, count: int, serial: bool = False) -> tuple[Tensor, Tensor]:
    """For (frames, n) z = (1 - 2c) y: the (frames, count, d) positions of the leaves, and their sums of z."""
    frames, n = z.shape
    spectrum = hadamard(z)
    if r == 0:
        return torch.arange(n, device=z.device).expand(frames, count, -1), spectrum[:, :1]
    # Distinct keys, so that the order of ties is ours and not topk's.
    gains = torch.stack([-spectrum[:, 1:], spectrum[:, 1:]], -1).flatten(1)
    keys = gains * 8192 + (8191 - torch.arange(2, 2 * n, dtype=torch.int32, device=z.device))
    best = keys.topk(count).values[..., None]
    if not serial:
        return _descend(r, spectrum, best)
    leaves, costs = zip(*(_descend(r, spectrum, one) for one in best.split(1, 1)), strict=True)  # type: ignore[no-untyped-call]
    return torch.cat(leaves, 1), torch.cat(costs, 1)


def _descend(r: int, spectrum: Tensor, best: Tensor) -> tuple[Tensor, Tensor]:
    """From the root's children with these (frames, count, 1) keys."""
    (frames, n), count = spectrum.shape, best.shape[1]
    positions = torch.arange(n >> r, dtype=torch.int32, device=best.device).expand(frames, count, -1)
    u, side = (~best & 8191) >> 1, ~best & 1
    cost = (spectrum[:, :1, None] - (best >> 13)) >> 1
    spectra, path = spectrum[:, None].expand(-1, count, -1), []
    for level in range(r):
        pivot = _highest_bit(u)
        path.append((u, side, pivot))
        if level == r - 1:
            break
        # The child's spectrum is (H[v] ± H[v xor u]) / 2 over the v in which u's highest bit is clear.
        kept = _insert_zero(torch.arange(n >> (level + 1), device=best.device), pivot)
        spectra = (spectra.gather(2, kept) + spectra.gather(2, kept ^ u) * (1 - 2 * side)) >> 1
        choice = spectra[..., 1:].abs().argmax(2, keepdim=True) + 1
        value = spectra.gather(2, choice)
        u, side, cost = choice.int(), (value > 0).int(), (cost - value.abs()) >> 1
    for u, side, pivot in reversed(path):
        positions = _insert_zero(positions, pivot)
        positions = positions + (parity(positions & u) ^ side) * pivot
    return positions.long(), cost[..., 0]


def _highest_bit(values: Tensor) -> Tensor:
    for shift in (1, 2, 4, 8):
        values = values | (values >> shift)
    return (values >> 1) + 1


def _insert_zero(indices: Tensor, bit: Tensor) -> Tensor:
    return indices + (indices & -bit)
