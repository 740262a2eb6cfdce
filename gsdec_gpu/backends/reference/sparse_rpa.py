"""Sparse multi-decoder RPA (Fathollahi, Farsad, Hashemi and Mondelli)."""

import math
from functools import cache

import numpy as np

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.reference.graph_search import passes_crc
from gsdec_gpu.backends.reference.projection_aggregation import Rpa
from gsdec_gpu.backends.reference.reed import decode_by_majority, loss_of
from gsdec_gpu.frames.log_domain import Floats

# Knuth's 64-bit linear congruential generator, which the kernel can repeat exactly.
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407


@cache
def chosen_directions(n: int, share: float, decoder: int, turn: int) -> Integers:
    """Return the random share of the n - 1 directions that one sparse decoder uses in one pass.

    They are the start of a Fisher-Yates shuffle that is seeded by the arguments alone, so a frame's word does not
    depend on its batch.
    """
    directions, count, state = list(range(1, n)), min(math.ceil(n * share), n - 1), (n << 32) + (decoder << 8) + turn
    for index in range(count):
        for _ in range(2):
            state = (state * _MULTIPLIER + _INCREMENT) % 2**64
            state ^= state >> 32
        other = index + (state >> 32) % (n - 1 - index)
        directions[index], directions[other] = directions[other], directions[index]
    return np.array(directions[:count])


class SparseRpa(Rpa):
    # Each pass has new directions, so the LLRs keep changing by more than 5% after the word has been found.
    stops_at_codewords = True

    def __init__(self, plan: Plan, llrs: Floats, work: Integers) -> None:
        super().__init__(plan.reed_muller, llrs, work)
        self._options = dict(plan.algorithm.options)

    def directions(self, n: int, decoder: int, turn: int) -> Integers:
        return chosen_directions(n, self._options["projection_share"], decoder, turn)

    def decode_projections(self, r: int, llrs: Floats) -> Floats:
        """Decode each projection with several inner decoders, and keep the word that correlates best."""
        if r == 1:
            return self.decode(r, llrs, 0)
        words = np.stack([self.decode(r, llrs, decoder) for decoder in range(self._options["inner_decoders"])])
        best = (words * llrs).cumsum(axis=1)[:, -1].argmax(axis=0)
        return np.asarray(words[best, :, np.arange(len(best))].T)


def decode_frame(plan: Plan, llrs: Floats, work: Integers) -> Bits:
    """Return the outer decoders' likeliest word that passes the CRC, or the likeliest of all if none passes."""
    rpa, decoders = SparseRpa(plan, llrs, work), dict(plan.algorithm.options)["outer_decoders"]
    words = [decode_by_majority(plan.reed_muller, rpa.word(decoder)) for decoder in range(decoders)]
    return min(words, key=lambda word: (not passes_crc(plan, word), loss_of(llrs, word)))
