"""A-posteriori LLRs around decoded words. They are worked out on the CPU, whichever back end found the words."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.cpu.nearby import call_in_parts, certainty, finite_llrs, syndromes_of
from gsdec_gpu.backends.job.building import Part
from gsdec_gpu.backends.job.library import exported

# A trellis of up to this many states in all costs no more than a list of competing words, and is exact.
_MOST_STATES = 1 << 18


def soft_output(
    plan: Plan, llrs: NDArray[np.floating], words: Bits, threads: int | None
) -> tuple[NDArray[np.floating], NDArray[np.float64]]:
    """Return the a-posteriori LLRs, and the probability that each decoded word is the sent one.

    `llrs` holds (frames, n) LLRs at their true scale, and `words` holds the (frames, n) decoded codewords.
    """
    code, redundancy = plan.arikan, plan.code.n - plan.payload_bits
    is_exact = code.n << redundancy <= _MOST_STATES and code.degree > 1
    given, syndromes = finite_llrs(llrs), syndromes_of(plan, is_exact)
    posterior, confidence = np.empty(llrs.shape), np.empty(len(llrs))
    settings = code.degree, code.m, redundancy, is_exact, ctypes.c_void_p(syndromes.ctypes.data)
    arrays = given, np.ascontiguousarray(words), posterior, confidence
    call_in_parts(exported(Part("soft_output"), "gsdec_soft_output"), settings, arrays, threads, code.n)
    # A CRC can fix the value of a bit. That bit's LLR is kept finite, so that a receiver can subtract from it.
    certain = certainty(given)
    with np.errstate(over="ignore"):
        return np.where(np.isinf(llrs), llrs, np.clip(posterior, -certain, certain).astype(llrs.dtype)), confidence
