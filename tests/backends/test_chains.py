"""Every back end follows the chains of splitting as gsdec_gpu/frames/chains.py defines."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from gsdec_gpu import EnsembleDecoder, GraphSearchDecoder, PolarCode, RecursiveDecoder, ReedMuller
from gsdec_gpu.backends.auto.chains import gpu_gains
from gsdec_gpu.backends.auto.comparison import find_chain_difference
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.in_stages import follow_in_stages
from gsdec_gpu.backends.protocol import Cancellation, Resources
from gsdec_gpu.backends.reference.backend import ReferenceBackend
from gsdec_gpu.estimators.splitting.particles import NoiseDistribution, plain_failures, try_moves
from gsdec_gpu.frames.chains import FAILURES, ML_ERRORS, NON_ML_ERRORS, REJECTED, SAME_ERROR
from harness import finish
from tests.support import all_codewords, brute_force

DECODERS = {
    "recursive": partial(RecursiveDecoder, ReedMuller(2, 5)),
    "gs": partial(GraphSearchDecoder, ReedMuller(3, 7), 3),
    "ensemble": partial(EnsembleDecoder, ReedMuller(3, 8), 1),
    "crc": partial(EnsembleDecoder, ReedMuller(3, 6), 1, crc="6"),
    "punctured": partial(GraphSearchDecoder, ReedMuller(3, 6).punctured([0, 9, 33]), 4),
    "polar": partial(EnsembleDecoder, PolarCode.from_minimal_set(64, [14]), 1),
    "wide": partial(GraphSearchDecoder, ReedMuller(6, 10), 2),
}


class InNumpy(CpuBackend):
    """The definition of the chains, around the compiled decoder."""

    follow = follow_in_stages


def plan_of(decoder):
    return replace(decoder.plan, clips=False)


@pytest.mark.parametrize("name", DECODERS)
def test_the_kernel_equals_the_definition(name, each_instruction_set):
    assert find_chain_difference(CpuBackend(1), InNumpy(1), plan_of(DECODERS[name]()), 70) is None


def test_every_back_end_equals_the_reference(placement):
    decoder = DECODERS["punctured"](**placement)
    assert find_chain_difference(decoder.backend_factory().open(), ReferenceBackend(), plan_of(decoder), 10) is None


def chains_of(decoder, rule, frames, moves, deviation=1):
    rng, noise = np.random.default_rng(5), NoiseDistribution(1, deviation)
    failures = finish(plain_failures(decoder.plan, noise, frames, rng), decoder)
    steps = noise.pcn_moves(0.3, moves, failures.values.shape, rng)
    return next(try_moves(decoder.plan, failures.sent, failures.values, failures.wrong, steps, rule))[1]


@pytest.mark.parametrize("rule", [FAILURES, ML_ERRORS | SAME_ERROR])
def test_chains_of_an_ml_decoder_against_brute_force(rule, each_instruction_set):
    decoder = RecursiveDecoder(code := ReedMuller(1, 5))
    chains = chains_of(decoder, rule, 1000, 4, 2)
    fresh, current = chains.fresh.copy(), chains.start.copy()
    trail = CpuBackend(1).follow(plan_of(decoder), chains, Resources(0, 1, Cancellation()))
    for rows in np.arange(len(fresh)).reshape(4, -1):
        values, proposed = trail.values[rows], fresh[rows] + np.sqrt(0.91) * current
        if rule & SAME_ERROR:
            proposed += (
                chains.wrong
                * ((current - proposed) * chains.wrong).sum(1, keepdims=True)
                / chains.wrong.sum(1, keepdims=True)
            )
        np.testing.assert_allclose(values, proposed, atol=1e-5)
        wrong = brute_force(code, values * (1 - 2.0 * chains.sent)) != chains.sent
        wanted = (wrong == chains.wrong).all(1) if rule & SAME_ERROR else wrong.any(1)
        accepted = trail.kinds[rows] != REJECTED
        # The decoder rounds each value by about 0.002 at most, which can turn a near tie.
        best = np.sort((values * (1 - 2.0 * chains.sent)) @ (1 - 2.0 * all_codewords(code).T))
        is_clear = best[:, -1] - best[:, -2] > 0.1
        assert (accepted == wanted)[is_clear].all() and is_clear.sum() > 100 and 0.2 < accepted.mean() < 0.98
        current[accepted] = values[accepted]


def test_threads_change_nothing():
    decoder = DECODERS["gs"]()
    chains = chains_of(decoder, NON_ML_ERRORS, 600, 8)._replace(screens=(1, 2))
    one, three = (
        CpuBackend(3).follow(
            plan_of(decoder), chains._replace(fresh=chains.fresh.copy()), Resources(0, threads, Cancellation())
        )
        for threads in (1, 3)
    )
    assert np.array_equal(one.kinds, three.kinds) and np.array_equal(one.costs, three.costs)
    assert (one.costs[:, 0] > 8).any() and (one.kinds != REJECTED).any()
    assert gpu_gains(chains, 1) and not gpu_gains(chains, 64)
