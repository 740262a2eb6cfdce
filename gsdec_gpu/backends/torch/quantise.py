"""reference/quantise.py for a batch."""

import torch
from torch import Tensor

from gsdec_gpu.backends.plan import Plan
from gsdec_gpu.backends.reference.quantise import CEILING, KNOWN, LARGEST_LEVEL, OUTLIER, UNIT_LEVEL


def quantise(llrs: Tensor, plan: Plan) -> Tensor:
    """(frames, n) floats as int32."""
    levels = (llrs.double().abs().view(torch.int64) + (1 << 28)) >> 32
    levels = torch.where(levels < UNIT_LEVEL, 0, levels.clamp(max=LARGEST_LEVEL))
    values = (levels << 32).view(torch.float64).clamp(max=plan.budget + 1)
    is_whole = (values == values.floor()).all(1, keepdim=True) & (values.sum(1, keepdim=True) <= plan.budget)
    magnitudes = torch.where(is_whole, values.int(), _scale(levels.int(), plan))
    return torch.where(llrs < 0, -magnitudes, magnitudes)


def _scale(levels: Tensor, plan: Plan) -> Tensor:
    n, nonzero = levels.shape[1], (levels > 0).int()
    # In sorted order the ordinary levels lie between the zeros and the peaks. With none, this picks a peak.
    zeros = n - nonzero.sum(1, keepdim=True)
    ordinary = ((levels > 0) & (levels < levels.amax(1, keepdim=True))).sum(1, keepdim=True)
    typical = levels.sort(1).values.gather(1, (zeros + ordinary // 2).clamp(max=n - 1)) >> 20
    mantissas = (levels % UNIT_LEVEL + UNIT_LEVEL) * nonzero
    fixed = torch.maximum(mantissas * 8 >> (9 + typical - (levels >> 20)).clamp(0, 31), nonzero)

    is_outlier = fixed >= OUTLIER
    others, outliers = (fixed * ~is_outlier).sum(1, keepdim=True), is_outlier.sum(1, keepdim=True)
    cap = (others // outliers.clamp(min=1)).clamp(OUTLIER, CEILING)
    if plan.code.r > 1:
        is_known = fixed >= KNOWN
        modest = torch.maximum((fixed * ~is_known).amax(1, keepdim=True), 3 * (others // (n - outliers)))
        cap = torch.where(is_known.any(1, keepdim=True), cap.minimum(modest), cap)
    fixed = torch.minimum(fixed, cap.int())

    # A tensor over a tensor: with a Python number on either side, torch multiplies by a rounded reciprocal.
    total = fixed.sum(1, keepdim=True).clamp(min=1).float()
    twice_scale = torch.full_like(total, 2 * (plan.budget - n)) / total
    return torch.maximum(((fixed.float() * twice_scale).int() + 1) >> 1, nonzero)
