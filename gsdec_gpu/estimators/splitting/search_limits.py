"""Splitting along the decoder's search limit, so that only a few frames pay for a full search that fails.

The particles climb in SNR with the search cut to one move or one round. At each SNR of the schedule, the limit then
rises in steps to its full value. This is valid because the events are nested: if the best word at some limit is less
likely than the sent word, the best word at every lower limit was too.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.estimators.splitting.particles import Decoding, is_non_ml
from gsdec_gpu.estimators.splitting.population import Population
from gsdec_gpu.frames.chains import KINDS, NON_ML_FAR

# Each search limit is about this many times the one before.
_GROWTH = 1.4
# To save time, a proposed move is first tried at lower limits: at every third one, from a limit of 4 upwards.
_SCREEN_STRIDE, _LOWEST_SCREEN = 3, 4
# ML errors are not moved here, so they get a quarter as many particles as non-ML errors.
_SHARES = np.where(is_non_ml(np.array(KINDS)), 1, 0.25)
# A kind of failure gets fewer particles once its weight is below this share of the known BLER. The share is lower for
# distant non-ML errors, since no other sampler would find them.
_SMALL_SHARES = np.where(np.array(KINDS) == NON_ML_FAR, 0.3, 1)


@lru_cache(maxsize=16)
def rising_limits(plan: Plan) -> tuple[Plan, ...]:
    """Return copies of the plan with rising search limits, from a limit of 1 to the plan itself.

    Only the plan itself is returned if its decoder has no search limit, or if it has a CRC. With a CRC, a shortened
    search returns words that could not have been sent.
    """
    plans, limit = [], 1
    while limit < plan.algorithm.limit and not plan.crc:
        plans.append(replace(plan, algorithm=plan.algorithm.limited_to(limit)))
        limit = max(round(limit * _GROWTH), limit + 1)
    return (*plans, plan)


def moves_per_limit(particles: float) -> int:
    """Return how many moves the particles make at each limit.

    The number grows with the population, because runs are enlarged where the failures mix slowly.
    """
    return min(math.ceil(1.5 * math.sqrt(particles)), 32)


def climb_limits(
    population: Population, plan: Plan, particles: float, known: float, reach: int
) -> Decoding[tuple[float, ...]]:
    """Turn a population of failures of the shortest search into a population of failures of the full search, in place.

    Args:
        population: Failures of the first plan of `rising_limits(plan)`.
        plan: The full decoder.
        particles: How many particles each kind of non-ML error should keep.
        known: A part of the BLER that another sampler has found. A kind of failure whose weight falls well below it
            gets fewer particles in proportion. Little is lost, since a higher limit can only lower that weight.
        reach: The largest distance from the sent word that direct sampling covers.

    Returns:
        For each limit, the weight of the non-ML errors beyond `reach`. Each of these bounds all the later ones.
    """
    plans, moves = rising_limits(plan), moves_per_limit(particles)
    unsolved = [population.non_ml_weight_beyond(reach)]
    for index, limited in enumerate(plans[1:]):
        scales = np.maximum(population.weights_by_kind, np.maximum(known * _SMALL_SHARES, 1e-300))
        population.resample(particles * _SHARES / scales)
        if not is_non_ml(population.failures.kinds).any():
            # ML errors stay errors, whatever the limit.
            yield from population.change_decoder(plan)
            break
        limits = (lower.algorithm.limit for lower in plans[index::-_SCREEN_STRIDE][:0:-1])
        screens = tuple(limit for limit in limits if limit >= _LOWEST_SCREEN)
        yield from population.multiply_non_ml_errors(moves, screens)
        yield from population.change_decoder(limited)
        unsolved.append(population.non_ml_weight_beyond(reach))
    return (*unsolved, *[0.0] * (len(plans) - len(unsolved)))
