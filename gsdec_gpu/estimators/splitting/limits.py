"""Splitting along the decoder's own limit, so that few frames pay for a whole search that fails.

The SNR is climbed with the search cut to one move or round. At each place the limit then doubles until it is whole.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.estimators.splitting.particles import KINDS, NON_ML_FAR, Decoding
from gsdec_gpu.estimators.splitting.population import Population

_MOVES = 8
# The particles of each kind, over those of far non-ML errors. The others are drawn directly too, or need no moves.
_SHARES = np.where(np.array(KINDS) == NON_ML_FAR, 1, 0.25)


@lru_cache(maxsize=16)
def rising_limits(plan: Plan) -> tuple[Plan, ...]:
    """From the cheapest decoder to the plan itself, which stands alone if it is a black box.

    So it does with a CRC, since a search that is cut short returns words that could not have been sent.
    """
    count = 0 if plan.crc else max(plan.algorithm.limit - 1, 0).bit_length()
    return (*(replace(plan, algorithm=plan.algorithm.limited_to(1 << i)) for i in range(count)), plan)


def climb_limits(population: Population, plan: Plan, particles: float, known: float) -> Decoding[None]:
    """Turn failures of the cheapest decoder into those of the plan.

    `known` is a part of the BLER that has been found in another way. A kind of failure whose weight falls below it
    gets fewer particles in proportion. That loses nothing that matters, since a higher limit only lowers the weight.
    """
    for limited in rising_limits(plan)[1:]:
        totals = population.weights_by_kind
        if not totals.any():
            return
        population.resample(particles * _SHARES / np.maximum(totals, max(known, 1e-300)))
        yield from population.multiply_non_ml_errors(_MOVES)
        yield from population.change_decoder(limited)
