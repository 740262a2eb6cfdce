"""The greedy search of the tree of flats, for all frames and subtrees at once."""

import torch
from torch import Tensor
from torch.nn.functional import embedding

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.torch.folds import Folder, upper_bits
from gsdec_gpu.backends.torch.packed import packing_of
from gsdec_gpu.backends.torch.recursive import hadamard
from gsdec_gpu.codes.tree import child_bits

_NO_KEY, _NUMBERS = (1 << 31) - 1, 8192


class Tree:
    """Finds the candidate moves of a step.

    The root's children are ranked by integer keys, lowest first. The keys are distinct, so torch never has to break a
    tie.
    """

    def __init__(self, plan: Plan, device: torch.device) -> None:
        n, self._r, self._is_serial = plan.code.n, plan.arikan.degree, plan.walk.serial
        self._dtype = torch.int32 if plan.wide else torch.int16
        self._hyperplanes, self._folder = packing_of(n, device).hyperplanes, Folder()
        self._upper_bits = upper_bits(torch.arange(n, device=device))
        self._side_signs = torch.tensor([-1, 1], dtype=self._dtype, device=device).repeat(n)
        # The mask is a tensor so that masking a key also widens it to int64.
        self._mask = torch.tensor([_NUMBERS - 1], device=device)
        # A key has the child's number 2u + side in its low bits, and its cost in the bits above. u = 0 is no child.
        self._children = torch.arange(2 * n, dtype=torch.int32, device=device).view(n, 2).T.contiguous()
        self._factors = torch.where(self._children < 2, 0, (1 - self._children % 2 * 2) * _NUMBERS).int()
        self._children[:, 0] = _NO_KEY
        # In a polar code, a node's children are codewords only for u below this limit, which depends on its pivots.
        self._limits = None if plan.arikan.is_reed_muller else 1 << torch.tensor(child_bits(plan.arikan), device=device)

    def find_leaves(self, z: Tensor, count: int, ranks: Tensor | None, shift: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the leaves under the root's `count` cheapest children.

        Args:
            z: The (frames, n) float64 values (1 - 2c) y, for the current words c.
            count: The number of children to rank.
            ranks: If given, the (frames, count) ranks of the children to descend from.
            shift: A (frames, 1) offset of the keys. It is 0 for the cheapest children, or the value from the previous
                call for the children that follow those.

        Returns:
            The leaves as (frames, count, bytes) packed words, each leaf's sum of z, and the next `shift`.
        """
        spectrum = hadamard(z).to(self._dtype)[:, None]
        if self._r == 0:
            return self._hyperplanes[0].expand(len(z), 1, -1), spectrum[:, :, 0], shift
        if self._limits is not None:
            spectrum = _below(spectrum, self._limits[0])
        # Keys wrap around under the shift, so that the children that were tried come last.
        keys = torch.addcmul(self._children, spectrum, self._factors).view(len(z), -1).add_(shift)
        best = keys.topk(count, largest=False).values - shift
        best = best if ranks is None else best.gather(1, ranks)
        children, shift = (best & self._mask)[..., None], _NO_KEY - best[:, -1:]
        if self._limits is not None:
            return *self._descend_within_code(spectrum, children, self._limits), shift
        if not self._is_serial:
            return *self._descend(spectrum, children), shift
        leaves, costs = zip(*(self._descend(spectrum, one) for one in children.split(1, 1)), strict=True)  # type: ignore[no-untyped-call]
        return torch.cat(leaves, 1), torch.cat(costs, 1), shift

    def _descend(self, spectra: Tensor, children: Tensor) -> tuple[Tensor, Tensor]:
        """Follow the cheapest child down from each of the root's (frames, subtrees, 1) `children`.

        `spectra` is the root's (frames, 1, n) spectrum. Return the packed leaves and their sums of z.
        """
        # The sign is +1 for side 1 and -1 for side 0. Below the root it can be 0, but only if the entries that it
        # multiplies are 0.
        u, side_signs, leaves = (
            children >> 1,
            torch.take(self._side_signs, children),
            embedding(children, self._hyperplanes),
        )
        if self._r == 1:
            chosen = spectra.take_along_dim(u, 2)
        gaps = []
        for level in range(1, self._r):
            gaps.append(torch.take(self._upper_bits, u))
            fold = self._folder.at_root if level == 1 else self._folder.below_root
            kept, partners = fold(spectra, u).chunk(2, 2)
            spectra = torch.addcmul(kept, partners, side_signs, value=-1) >> 1
            u = spectra[..., 1:].abs().argmax(2, keepdim=True) + 1
            chosen, at_root = spectra.gather(2, u), u
            for gap in reversed(gaps):
                at_root = at_root + (at_root & gap)
            leaves = leaves & embedding(torch.add(chosen > 0, at_root, alpha=2), self._hyperplanes)
            side_signs = chosen.sign()
        costs = torch.addcmul(spectra[..., :1], chosen, side_signs, value=-1) >> 1
        return leaves[:, :, 0], costs[..., 0]

    def _descend_within_code(self, spectra: Tensor, children: Tensor, limits: Tensor) -> tuple[Tensor, Tensor]:
        """Do what `_descend` does for a polar code, in which each descent ends as soon as no child is a codeword."""
        u, side = children >> 1, children & 1
        spectra = spectra.expand(-1, u.shape[1], -1)
        leaves, costs = embedding(0 * u, self._hyperplanes), spectra[..., :1]
        pivots, goes_on, gaps = 0 * u, u < limits[0], list[Tensor]()
        for level in range(self._r):
            at_root = u
            for gap in reversed(gaps):
                at_root = at_root + (at_root & gap)
            # Row 0 of the hyperplanes holds every position, so a descent that has ended keeps its leaf.
            leaves = leaves & embedding((2 * at_root + side) * goes_on, self._hyperplanes)
            signs = (2 * side - 1).to(self._dtype)
            costs = torch.where(goes_on, (costs - signs * spectra.gather(2, u)) >> 1, costs)
            pivots = pivots | -torch.take(self._upper_bits, at_root) * goes_on
            if level + 1 < self._r:
                gaps.append(torch.take(self._upper_bits, u))
                kept, partners = self._folder.below_root(spectra, u).chunk(2, 2)
                spectra = _below((kept - signs * partners) >> 1, limits[pivots])
                u = spectra[..., 1:].abs().argmax(2, keepdim=True) + 1
                side, goes_on = (spectra.gather(2, u) > 0).long(), goes_on & (limits[pivots] > 1)
        return leaves[:, :, 0], costs[..., 0]


def _below(spectra: Tensor, limits: Tensor) -> Tensor:
    """Return the spectra with zeros from each one's limit on."""
    return spectra * (torch.arange(spectra.shape[2], device=spectra.device) < limits)
