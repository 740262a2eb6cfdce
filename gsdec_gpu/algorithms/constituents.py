"""The automorphisms under which each decoder runs its constituents, as maps of codes/automorphisms.py."""

from functools import lru_cache

from gsdec_gpu._arrays import Integers
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.codes import automorphisms
from gsdec_gpu.codes.row_order import symmetric_blocks


@lru_cache(maxsize=32)
def constituent_maps(plan: Plan) -> Integers:
    """Return the (constituents, m + 1) maps of a round. A code with little symmetry has fewer than were asked for."""
    is_ensemble = isinstance(plan.algorithm, Ensemble)
    if is_ensemble and not plan.is_tabulated:
        return automorphisms.constituent_maps(plan.arikan.m)
    count = automorphisms.CONSTITUENTS if is_ensemble else plan.algorithm.constituents
    return automorphisms.distinct_block_maps(symmetric_blocks(plan.arikan.mask), count)


@lru_cache(maxsize=32)
def round_maps(plan: Plan, rounds: int) -> Integers:
    """Return the (rounds, m + 1) maps that the ensemble's rounds apply before their constituents' maps."""
    if not plan.is_tabulated:
        return automorphisms.round_maps(plan.arikan.m, rounds)
    return automorphisms.block_maps(symmetric_blocks(plan.arikan.mask), rounds, "rounds")
