"""Comparing two back ends bit for bit."""

import numpy as np

from gsdec_gpu._arrays import to_numpy
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.protocol import Backend, Cancellation, Decoded
from gsdec_gpu.frames.drawing import draw_frames
from gsdec_gpu.frames.source import Source


def find_difference(tried: Backend, trusted: Backend, plan: Plan, frames: int) -> str | None:
    """Decode and simulate noisy frames, soft and hard, on both back ends. Describe the first difference, or return
    None.
    """
    # The soft frames have integer LLRs from -2 to 5. The hard frames have about d flips.
    sources = [
        Source(1, 2, np.arange(8, dtype=np.uint32), -2),
        Source(3, 4, weight=min(plan.arikan.d, plan.code.n // 3)),
    ]
    for source in sources:
        integers = draw_frames(plan, source, np.arange(frames))[1]
        llrs = (integers * (1.37 if source.weight < 0 else 1)).astype(np.float32)
        if source.weight >= 0:
            # One LLR takes nearly the whole integer range. Some GPUs compare such a value as a NaN: see
            # kernels/cuda/pairs.cuh.
            llrs[-1, 256:] = 0
            llrs[-1, 0] *= plan.budget - 256
        results = zip(Decoded._fields, tried.decode(plan, llrs, None), trusted.decode(plan, llrs, None), strict=True)
        for name, ours, theirs in results:
            if not np.array_equal(to_numpy(ours), to_numpy(theirs)):
                return f"{plan.algorithm.name} on {plan.code}: the {name} differ from the {trusted.name} back end's"
        expected = trusted.count(plan, source, range(frames), 0, Cancellation()).counts
        for slot in range(max(tried.slots, 1)):
            counts = tried.count(plan, source, range(frames), slot, Cancellation()).counts
            if vars(counts) != vars(expected):
                return f"{plan.algorithm.name} on {plan.code}: {counts}, but the {trusted.name} back end has {expected}"
    return None
