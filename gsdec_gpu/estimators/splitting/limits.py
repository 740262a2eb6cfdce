"""Splitting along the decoder's own limit, so that few frames pay for a whole search that fails.

The SNR is climbed with the search cut to one move or round. At each place the limit then rises until it is whole. A
frame whose best word is worse than the sent one at some limit was so at all lower ones.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.estimators.splitting.particles import KINDS, NON_ML_FAR, Decoding, is_non_ml
from gsdec_gpu.estimators.splitting.population import Population

_GROWTH = 1.4
# A proposal is screened at every third limit below its own, down to this one.
_SCREEN_STRIDE, _LOWEST_SCREEN = 3, 4
# ML errors are not moved, so they get fewer particles.
_SHARES = np.where(is_non_ml(np.array(KINDS)), 1, 0.25)
# Of the BLER. Far non-ML errors are followed further down, since nothing else would find them.
_SMALL_SHARES = np.where(np.array(KINDS) == NON_ML_FAR, 0.3, 1)


@lru_cache(maxsize=16)
def rising_limits(plan: Plan) -> tuple[Plan, ...]:
    """From the cheapest decoder to the plan itself, which stands alone if it is a black box.

    So it does with a CRC, since a search that is cut short returns words that could not have been sent.
    """
    plans, limit = [], 1
    while limit < plan.algorithm.limit and not plan.crc:
        plans.append(replace(plan, algorithm=plan.algorithm.limited_to(limit)))
        limit = max(round(limit * _GROWTH), limit + 1)
    return (*plans, plan)


def moves_a_limit(particles: float) -> int:
    """Larger runs are made where failures mix slowly, so they get more moves too."""
    return min(math.ceil(1.5 * math.sqrt(particles)), 32)


def climb_limits(
    population: Population, plan: Plan, particles: float, known: float, reach: int
) -> Decoding[tuple[float, ...]]:
    """Turn failures of the cheapest decoder into those of the plan.

    `known` is a part of the BLER that has been found in another way. A kind of failure whose weight falls well below
    it gets fewer particles in proportion. That loses nothing that matters, since a higher limit only lowers the weight.

    Returns the weight of the non-ML errors beyond this distance at each limit, which bounds those at all later ones.
    """
    plans, moves = rising_limits(plan), moves_a_limit(particles)
    unsolved = [population.non_ml_weight_beyond(reach)]
    for index, limited in enumerate(plans[1:]):
        scales = np.maximum(population.weights_by_kind, np.maximum(known * _SMALL_SHARES, 1e-300))
        population.resample(particles * _SHARES / scales)
        if not is_non_ml(population.failures.kinds).any():
            # ML errors stay errors, whatever the limit.
            yield from population.change_decoder(plan)
            break
        screens = [lower for lower in plans[index::-_SCREEN_STRIDE][:0:-1] if lower.algorithm.limit >= _LOWEST_SCREEN]
        yield from population.multiply_non_ml_errors(moves, screens)
        yield from population.change_decoder(limited)
        unsolved.append(population.non_ml_weight_beyond(reach))
    return (*unsolved, *[0.0] * (len(plans) - len(unsolved)))
