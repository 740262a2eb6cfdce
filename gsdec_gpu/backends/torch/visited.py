"""A set of nonzero 64-bit hashes for each frame, in one tensor."""

import torch
from torch import Tensor

# The table doubles once any bucket holds 24, so to overflow one, eight doublings in a row must fail to split it.
_WAYS, _CROWDED = 32, 24


class Visited:
    """Buckets of fixed width take the place of probing, whose length the host would have to read back."""

    def __init__(self, frames: int, device: torch.device) -> None:
        self._table = torch.zeros((frames, 1, _WAYS), dtype=torch.int64, device=device)
        self._rows = torch.arange(frames, device=device)

    def _buckets(self, hashes: Tensor) -> Tensor:
        return (hashes >> 1) & (self._table.shape[1] - 1)

    def contains(self, hashes: Tensor) -> Tensor:
        """For (frames, count) hashes."""
        return (self._table[self._rows[:, None], self._buckets(hashes)] == hashes[..., None]).any(-1)

    def add(self, hashes: Tensor) -> Tensor:
        """Add one hash a frame, so that no two writes meet. Returns whether `grow` is due."""
        buckets = self._buckets(hashes)
        is_free = self._table[self._rows, buckets] == 0
        self._table[self._rows, buckets, is_free.byte().argmax(1)] = hashes
        return (is_free.sum(1) <= _WAYS - _CROWDED + 1).any()

    def keep(self, frames: Tensor) -> None:
        self._rows = self._rows[frames]

    def grow(self) -> None:
        """Split each bucket by the next bit of its hashes, and drop the frames that have left."""
        table = self._table[self._rows]
        moves_up = (table >> 1) & table.shape[1] != 0
        self._table = torch.cat([table * ~moves_up, table * moves_up], 1)
        self._rows = torch.arange(len(table), device=table.device)
