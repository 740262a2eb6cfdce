"""The leaves under the root's cheapest children, for all frames and subtrees at once."""

import torch
from torch import Tensor
from torch.nn.functional import embedding

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.torch.folds import Folder, upper_bits
from gsdec_gpu.backends.torch.packed import packing_of
from gsdec_gpu.backends.torch.recursive import hadamard

_NO_KEY, _NUMBERS = (1 << 31) - 1, 8192


class Tree:
    """The root's children are ranked by keys, lowest first. Keys are distinct, so torch never decides a tie."""

    def __init__(self, plan: Plan, device: torch.device) -> None:
        n, self._r, self._is_serial = plan.code.n, plan.code.r, plan.walk.serial
        self._dtype = torch.int32 if plan.wide else torch.int16
        self._hyperplanes, self._folder = packing_of(n, device).hyperplanes, Folder()
        self._upper_bits = upper_bits(torch.arange(n, device=device))
        self._leans = torch.tensor([-1, 1], dtype=self._dtype, device=device).repeat(n)
        # As a tensor, it also widens a key's number to int64.
        self._mask = torch.tensor([_NUMBERS - 1], device=device)
        # A key is the child's number 2u + side, less its gain in the bits above. Entry 0 has no children.
        self._children = torch.arange(2 * n, dtype=torch.int32, device=device).view(n, 2).T.contiguous()
        self._factors = torch.where(self._children < 2, 0, (1 - self._children % 2 * 2) * _NUMBERS).int()
        self._children[:, 0] = _NO_KEY

    def find_leaves(self, z: Tensor, count: int, ranks: Tensor | None, shift: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The leaves under the root's `count` cheapest children, or under those of these (frames, count) ranks.

        z = (1 - 2c) y is (frames, n) float64. Returns the leaves as (frames, count, bytes) packed words, their sums
        of z, and the (frames, 1) `shift` with which a call goes on to the next children. It is 0 to begin with.
        """
        spectrum = hadamard(z).to(self._dtype)[:, None]
        if self._r == 0:
            return self._hyperplanes[0].expand(len(z), 1, -1), spectrum[:, :, 0], shift
        # Keys wrap around under the shift, so that the children that were tried come last.
        keys = torch.addcmul(self._children, spectrum, self._factors).view(len(z), -1).add_(shift)
        best = keys.topk(count, largest=False).values - shift
        best = best if ranks is None else best.gather(1, ranks)
        children, shift = (best & self._mask)[..., None], _NO_KEY - best[:, -1:]
        if not self._is_serial:
            return *self._descend(spectrum, children), shift
        leaves, costs = zip(*(self._descend(spectrum, one) for one in children.split(1, 1)), strict=True)  # type: ignore[no-untyped-call]
        return torch.cat(leaves, 1), torch.cat(costs, 1), shift

    def _descend(self, spectra: Tensor, children: Tensor) -> tuple[Tensor, Tensor]:
        """From the (frames, 1, n) spectrum and the root's (frames, subtrees, 1) children."""
        # A lean is 1 on side 1 and -1 on side 0. It is 0 only beside entries that are.
        u, leans, leaves = children >> 1, torch.take(self._leans, children), embedding(children, self._hyperplanes)
        if self._r == 1:
            chosen = spectra.take_along_dim(u, 2)
        gaps = []
        for level in range(1, self._r):
            gaps.append(torch.take(self._upper_bits, u))
            fold = self._folder.at_root if level == 1 else self._folder.below_root
            kept, partners = fold(spectra, u).chunk(2, 2)
            spectra = torch.addcmul(kept, partners, leans, value=-1) >> 1
            u = spectra[..., 1:].abs().argmax(2, keepdim=True) + 1
            chosen, at_root = spectra.gather(2, u), u
            for gap in reversed(gaps):
                at_root = at_root + (at_root & gap)
            leaves = leaves & embedding(torch.add(chosen > 0, at_root, alpha=2), self._hyperplanes)
            leans = chosen.sign()
        costs = torch.addcmul(spectra[..., :1], chosen, leans, value=-1) >> 1
        return leaves[:, :, 0], costs[..., 0]
