"""The ensemble's likelihood test, for (frames, n) NumPy or torch arrays of integer LLRs.

With z = (1 - 2c) LLR, the score of a word c is (n - k) ln 2 - Σ ln(1 + exp(-z)). That is the logarithm of the word's
posterior probability, divided by the total that all other words would have in a random code. The sum equals the word's
discrepancy plus a term that depends on the frame alone. So a threshold on the score is a threshold on the correlation,
which is computed once for each frame.
"""

from gsdec_gpu._arrays import Array, library_of
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.codes.arikan import ArikanCode


def likelihood_bar(code: ArikanCode, y: Array, score: float) -> Array:
    """Return, for each frame, the correlation that a word must exceed for its score to exceed `score`."""
    library, sizes = library_of(y), abs(y)
    total = sizes.sum(1)
    slope = library.clip(Ensemble.likelihood_unit(code) // library.clip(total, 1, None), 1, None)
    # log₂(1 + exp(-x)) is within 0.025 of (1 - x / (8 ln 2))^4, or of 0 beyond.
    rest = library.clip(255 - (sizes * slope[:, None] >> 8), 0, None)
    doubt = ((rest * rest >> 8) ** 2).sum(1)
    return total - 2 * (library.clip(Ensemble.allowance(code, score) - doubt, 0, None) // (8 * slope))
