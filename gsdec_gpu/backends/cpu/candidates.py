"""Lists of the best codewords around decoded words. They are made on the CPU, whichever back end found the words."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.cpu.nearby import call_in_parts, finite_llrs, syndromes_of
from gsdec_gpu.backends.job.building import Part
from gsdec_gpu.backends.job.library import exported
from gsdec_gpu.frames.metrics import correlate

MOST_CANDIDATES = 1024


def list_candidates(
    plan: Plan, llrs: NDArray[np.floating], words: Bits, count: int, threads: int | None
) -> tuple[Bits, NDArray[np.float64]]:
    """Return (frames, count, n) codewords that begin with each decoded word, and their (frames, count) metrics.

    The other words are the best runners-up that a best-first search of the graph finds around the decoded word. Where
    the search finds too few, the list is filled with zeros whose metric is -inf.
    """
    frames, n = llrs.shape
    listed, found = np.zeros((frames, count, n), np.uint8), np.empty(frames, np.int32)
    syndromes = syndromes_of(plan, False)
    settings = plan.arikan.degree, plan.arikan.m, count, ctypes.c_void_p(syndromes.ctypes.data)
    arrays = finite_llrs(llrs), np.ascontiguousarray(words), listed, found
    call_in_parts(exported(Part("soft_output"), "gsdec_list_candidates"), settings, arrays, threads, count * n)

    with np.errstate(invalid="ignore"):
        metrics = np.stack([correlate(llrs, listed[:, rank]) for rank in range(count)], axis=1)
    # The search sums in another order, so rounding may have put words with nearly equal metrics the other way round.
    metrics = np.where(np.isnan(metrics), -np.inf, metrics)
    metrics[(np.arange(count) >= found[:, None]) | (metrics > metrics[:, :1])] = -np.inf
    order = np.argsort(-metrics, axis=1, kind="stable")
    listed, metrics = listed[np.arange(frames)[:, None], order], np.take_along_axis(metrics, order, 1)
    listed[:, 1:][np.isneginf(metrics[:, 1:])] = 0
    return listed, metrics
