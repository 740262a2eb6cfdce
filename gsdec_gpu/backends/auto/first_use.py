"""The quick check that `auto` makes before it trusts a GPU."""

import os
import re
from dataclasses import replace
from functools import lru_cache

from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.auto.comparison import find_chain_difference, find_difference
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.cuda.backend import CudaBackend
from gsdec_gpu.backends.protocol import Backend

_FRAMES, _POOLED_FRAMES = 16, 40


def gpu_difference(devices: list[int], trusted: Backend, plan: Plan, frames: int) -> str | None:
    """Describe the first difference between the GPUs and the `trusted` back end, or return None.

    The kernel is checked with one frame for each warp. The ensemble is also checked with the pool of frames that a warp
    works on in large runs.
    """
    found = find_difference(CudaBackend(devices), trusted, plan, frames)
    if not found and isinstance(plan.algorithm, Ensemble):
        found = find_difference(CudaBackend(devices, most_warps=1), trusted, plan, _POOLED_FRAMES)
    return found


@lru_cache(maxsize=256)
def first_use_fault(plan: Plan, device: int, with_chains: bool = False) -> str | None:
    """Return why a GPU cannot be used for this plan, or None. `with_chains` checks the kernel for chains instead.

    A full GPU raises MemoryError instead. That answer is not cached, since the GPU may have room later.
    """
    short = replace(plan, algorithm=plan.algorithm.with_small_limits())
    trusted = CpuBackend(1)
    try:
        if with_chains:
            return find_chain_difference(CudaBackend([device], most_warps=1), trusted, short, _POOLED_FRAMES)
        return gpu_difference([device], trusted, short, _FRAMES)
    except Exception as error:  # Drivers and compilers fail in many ways, and the CPU can still do the work.
        # CUDA's own calls report a full GPU by these names.
        if isinstance(error, MemoryError) or re.search(
            "cudaErrorMemoryAllocation|CUDA_ERROR_OUT_OF_MEMORY", str(error)
        ):
            raise MemoryError(str(error)) from None
        return f"{type(error).__name__}: {error}"


# A GPU that served the parent cannot serve its forked child.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=first_use_fault.cache_clear)
