"""How well words fit (frames, n) float LLRs. The sums are taken in the kernels' order, so that they round alike."""

import numpy as np

from gsdec_gpu._arrays import Array, convert, library_of


def correlate(llrs: Array, words: Array) -> Array:
    """Return each frame's correlation Σ (1 - 2c) llr."""
    return _sum_rows(library_of(llrs).where(words == 1, -llrs, llrs))


def discrepancy(llrs: Array, words: Array) -> Array:
    """Return each frame's Σ |llr| over the LLRs that the word contradicts. Known bits that agree leave it finite."""
    return _sum_rows(library_of(llrs).where((words == 1) != (llrs < 0), abs(llrs), 0))


def _sum_rows(terms: Array) -> Array:
    """Sum each row in float64 as the kernels do: in 32 running sums, which are then added pairwise."""
    terms = convert(terms, "float64")
    n = terms.shape[1]
    if n % 32 and n & (n - 1):
        library = library_of(terms)
        terms = library.concatenate([terms, *[library.zeros_like(terms[:, :1])] * (-n % 32)], 1)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = terms[:, :32]
        for first in range(32, terms.shape[1], 32):
            sums = sums + terms[:, first : first + 32]
        while (half := sums.shape[1] // 2) > 0:
            sums = sums[:, :half] + sums[:, half:]
    return sums[:, 0]
