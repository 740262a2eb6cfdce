"""Comparing two back ends bit for bit."""

import math

import numpy as np

from gsdec_gpu._arrays import to_numpy
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.protocol import Backend, Cancellation, Decoded, Resources
from gsdec_gpu.frames.chains import (
    ANY_OUTCOME,
    FAILURES,
    NON_ML_ERRORS,
    REJECTED,
    SAME_ERROR,
    Chains,
    Trail,
    decoder_input,
    signed,
)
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


def find_chain_difference(tried: Backend, trusted: Backend, plan: Plan, count: int) -> str | None:
    """Follow `count` short chains with every kind of rule on both back ends. Describe the first difference, if any."""
    rng, shape = np.random.default_rng(0), (count, plan.code.n)
    sent = draw_frames(plan, Source(1, 2, weight=0), np.arange(count))[0]
    # At this noise about half of the frames fail. The moves are small, so that many make the same error again.
    deviation = math.sqrt((1 - plan.rate) / plan.rate / 2 + 0.1)
    start = rng.normal(1, deviation, shape).astype(np.float32)
    wrong = to_numpy(trusted.decode(plan, signed(decoder_input(plan, start), sent), None).words) != sent
    rules = [FAILURES, NON_ML_ERRORS, FAILURES | SAME_ERROR, ANY_OUTCOME | SAME_ERROR, ANY_OUTCOME]
    table = np.array([(i, count, 1 + (i % 4 > 0), rules[i % len(rules)]) for i in range(count)], np.int32)
    fresh = rng.normal(0.01, deviation / 7, (2 * count, shape[1])).astype(np.float32)
    sums = np.where(rng.random(len(fresh)) < 0.5, np.nan, -rng.random(len(fresh)))
    screens = (1,) * (plan.algorithm.limit > 1)
    chains = Chains(sent, start, wrong, table, fresh, np.full(len(fresh), 0.99, np.float32), sums, screens)
    ours, theirs = (
        backend.follow(plan, chains._replace(fresh=fresh.copy()), Resources(0, 1, Cancellation()))
        for backend in (tried, trusted)
    )
    ours, theirs = (trail._replace(wrong=trail.wrong[trail.kinds != REJECTED]) for trail in (ours, theirs))
    for name in Trail._fields:
        if not np.array_equal(getattr(ours, name), getattr(theirs, name)):
            return f"{plan.algorithm.name} on {plan.code}: the chains' {name} differ from the {trusted.name} back end's"
    return None
