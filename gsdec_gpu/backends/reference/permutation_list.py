"""Recursive permutation list decoding (Dumer and Shabunov).

Arrays have one row for each position and one column for each path. A path's cost is minus its log-probability.
"""

import numpy as np

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.reference.soft import box_plus
from gsdec_gpu.codes.automorphisms import images
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.frames.log_domain import Floats, exp_minus, log_ratio


def permutations(code: ReedMuller) -> Integers:
    """Return the C(m, r) permutations as an (n, C(m, r)) array of source positions.

    Each permutation moves r of the m index bits to the top, and keeps the order within both groups of bits.
    """
    bits = [1 << bit for bit in range(code.m)]
    tops = [top for top in range(code.n) if top.bit_count() == code.r]
    maps = [[bit for bit in bits if not top & bit] + [bit for bit in bits if top & bit] + [0] for top in tops]
    return images(np.array(maps), np.arange(code.n)).T


def repetition_branches(llrs: Floats) -> tuple[Bits, Floats]:
    """Return the two words of a repetition code for each path, and the sum of the |LLR|s that each word contradicts.

    The shapes are (2, n, paths) and (2, paths).
    """
    words = np.stack([np.zeros(llrs.shape, np.uint8), np.ones(llrs.shape, np.uint8)])
    return words, np.stack([np.maximum(sign * llrs, 0).cumsum(axis=0)[-1] for sign in (-1, 1)])


def full_space_branches(llrs: Floats) -> tuple[Bits, Floats]:
    """Return the four likeliest words of a rate-1 code for each path, and the sum of the |LLR|s that each contradicts.

    The words flip no hard decision, the weakest, the second weakest, and then either both or the third weakest.
    """
    strengths = np.concatenate([abs(llrs), np.full((1, llrs.shape[1]), 1e30, np.float32)])
    order = np.argsort(strengths, axis=0, kind="stable")[:3]
    first, second, third = np.take_along_axis(strengths, order, axis=0)
    at = np.arange(len(llrs))[:, None] == order[:, None, :]
    flips = [np.zeros_like(at[0]), at[0], at[1], np.where(first + second <= third, at[0] | at[1], at[2])]
    extra = [np.zeros_like(first), first, second, np.minimum(first + second, third)]
    return (np.stack(flips) ^ (llrs < 0)).astype(np.uint8), np.stack(extra)


def recurse(r: int, llrs: Floats, costs: Floats, list_size: int) -> tuple[Bits, Floats, Integers]:
    """Decode one node of order r. Return the surviving paths' words, their costs, and the incoming path of each."""
    n, paths = llrs.shape
    if r == 0 or n == 1 << r:
        words, extra = repetition_branches(llrs) if r == 0 else full_space_branches(llrs)
        for row in log_ratio(exp_minus(abs(llrs)), np.zeros_like(llrs)):
            costs = costs + row
        candidates = (costs + extra).ravel()
        kept = np.sort(np.argsort(candidates, kind="stable")[:list_size])
        return words[kept // paths, :, kept % paths].T, candidates[kept], kept % paths
    first, second = llrs[: n // 2], llrs[n // 2 :]
    difference, costs, origins = recurse(r - 1, box_plus(first, second), costs, list_size)
    first, second = first[:, origins], second[:, origins]
    upper, costs, later = recurse(r, second + np.where(difference, -first, first), costs, list_size)
    return np.concatenate([upper ^ difference[:, later], upper]), costs, origins[later]


def search(code: ReedMuller, list_size: int, llrs: Floats, sources: Integers) -> tuple[Bits, Floats]:
    """Decode with one starting path for each permutation in `sources`. Return the (paths, n) words and their costs."""
    paths, costs, origins = recurse(code.r, llrs[sources], np.zeros(sources.shape[1], np.float32), list_size)
    words = np.empty(paths.shape[::-1], np.uint8)
    np.put_along_axis(words, sources[:, origins].T, paths.T, axis=1)
    return words, costs


def decode_frame(plan: Plan, llrs: Floats, work: Integers) -> Bits:
    """Return the likeliest word in the list that passes the CRC, or the likeliest of all if none passes."""
    sources, list_size = permutations(plan.reed_muller), dict(plan.algorithm.options)["list_size"]
    words, costs = search(plan.reed_muller, list_size, llrs, sources)
    work[Counter.CONSTITUENTS] += 1
    likeliest: Bits = words[np.argmin(costs)]
    if plan.crc is None or plan.crc.check(plan.messages(likeliest)):
        return likeliest
    # Several permutations fill the list with copies of the same few words. A single permutation finds more words.
    more_words, more_costs = search(plan.reed_muller, list_size, llrs, sources[:, :1])
    work[Counter.CONSTITUENTS] += 1
    words, costs = np.concatenate([words, more_words]), np.concatenate([costs, more_costs])
    passing = plan.crc.check(plan.messages(words))
    return words[passing][np.argmin(costs[passing])] if passing.any() else likeliest
