"""The fields and arrays of a job that follows chains, for the CPU and the CUDA kernels alike."""

import numpy as np

from gsdec_gpu._arrays import Array
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.frames.chains import Chains, Trail


def chain_fields(plan: Plan, chains: Chains) -> dict[str, int]:
    return {"llr_bytes": 4, "far_distance": 2 * plan.light_words.distance, "screens": len(chains.screens)}


def chain_inputs(plan: Plan, chains: Chains) -> dict[str, Array]:
    """Return the arrays that the kernel only reads, by the name of the `Job` field that points to each."""
    arrays: dict[str, Array] = {
        "chain_rules": chains.rules,
        "chain_sent": chains.sent,
        "chain_start": chains.start,
        "chain_wrong": chains.wrong.view(np.uint8),
        "move_kept": chains.kept,
        "move_sums": chains.sums,
        "limits": np.array([*chains.screens, plan.algorithm.limit], np.int32),
    }
    return {name: np.ascontiguousarray(array) for name, array in arrays.items()}


def trail_arrays(trail: Trail) -> dict[str, Array]:
    """Return the arrays that the kernel updates, by the name of the `Job` field that points to each."""
    return {
        "trail_values": trail.values,
        "trail_wrong": trail.wrong.view(np.uint8),
        "trail_kinds": trail.kinds,
        "chain_costs": trail.costs,
    }
