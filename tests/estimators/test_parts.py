"""Each part of a run of splitting, alone, against frames that are made and counted here."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from gsdec_gpu import CustomDecoder, EnsembleDecoder, GraphSearchDecoder, ReedMuller
from gsdec_gpu._arrays import to_numpy
from gsdec_gpu.estimators.splitting.neighbours import Neighbours
from gsdec_gpu.estimators.splitting.particles import NoiseDistribution, plain_failures
from gsdec_gpu.estimators.splitting.population import Population
from gsdec_gpu.estimators.splitting.search_limits import climb_limits, rising_limits
from harness import finish, transmit


def decoded_by(decoder):
    backend = decoder.backend_factory().open()
    return lambda plan, llrs: backend.decode(replace(plan, clips=False), llrs, None).words


def noise_at(decoder, ebn0_db):
    return NoiseDistribution.of(decoder.plan, (2 * decoder.plan.rate * 10 ** (ebn0_db / 10)) ** -0.5)


def counted(decoder, ebn0_db, frames):
    """Return each decoded word's distance from the sent word, and whether the decoded word is the less likely."""
    sent, llrs = transmit(decoder.code, frames, ebn0_db)
    words = decoder.decode(llrs).codewords
    return (words != sent).sum(axis=1), ((words - sent.astype(int)) * llrs).sum(axis=1) > 0


def assert_agrees(estimates, events, within):
    """Check that two means differ by chance alone, and that the samples could show a bias of `within`."""
    error = np.hypot(stats.sem(estimates), stats.sem(events))
    assert abs(np.mean(estimates) - events.mean()) < 3.3 * error < within * events.mean()


@pytest.mark.parametrize(
    "decoder",
    [
        GraphSearchDecoder(ReedMuller(3, 7), 30, step="sequential"),
        GraphSearchDecoder(ReedMuller(3, 7), 30),
        EnsembleDecoder(ReedMuller(3, 8), 2),
        EnsembleDecoder(ReedMuller(4, 9), 2),
    ],
    ids=repr,
)
def test_a_higher_limit_never_gives_a_worse_word(decoder):
    llrs = np.rint(3 * transmit(decoder.code, 200, 0.5)[1]).astype(np.float32)
    decode, plans = decoded_by(decoder), rising_limits(decoder.plan)
    costs = np.array([(decode(plan, llrs) * llrs).sum(axis=1) for plan in plans])
    assert len(plans) > 5 and plans[-1] == decoder.plan and (np.diff(costs, axis=0) <= 0).all()
    assert (costs[-1] < costs[0]).any()


@pytest.mark.parametrize("make", [partial(GraphSearchDecoder, iterations=4), partial(EnsembleDecoder, effort=2)])
def test_every_back_end_takes_the_lower_limits(make, placement):
    ours, theirs = (make(ReedMuller(3, 7), **where) for where in (placement, {"backend": "cpu"}))
    llrs = np.rint(3 * transmit(ours.code, 6, 0)[1]).astype(np.float32)
    for plan in rising_limits(ours.plan)[:3]:
        assert (to_numpy(decoded_by(ours)(plan, llrs)) == decoded_by(theirs)(plan, llrs)).all()


@pytest.mark.parametrize("code", [ReedMuller(2, 5), ReedMuller(2, 5).punctured([0, 3, 9])], ids=str)
def test_errors_that_only_the_next_decoder_makes_are_counted(code):
    """At this noise many ML errors are frames that the bare recursion gets right."""
    decoder, rng, frames = GraphSearchDecoder(code, 8), np.random.default_rng(0), 2000
    noise = noise_at(decoder, 0)
    recursion = replace(decoder.plan, algorithm=decoder.plan.algorithm.limited_to(0))
    estimates, kept = [], []
    for _ in range(40):
        failures = finish(plain_failures(recursion, noise, frames, rng), decoder)
        sent = failures.sent.copy()
        population = Population(recursion, failures, np.full(len(failures), 1 / frames), noise, rng)
        finish(population.change_decoder(decoder.plan), decoder)
        estimates.append(population.weights.sum())
        kept.append(population.weights[(population.failures.sent == sent).all(axis=1)].sum())
    assert_agrees(estimates, counted(decoder, 0, 80_000)[0] > 0, 0.04)
    assert np.mean(kept) < 0.95 * np.mean(estimates)


@pytest.mark.slow
def test_splitting_along_the_limit():
    decoder, rng, frames = GraphSearchDecoder(ReedMuller(4, 8), 12), np.random.default_rng(0), 500
    noise, cheapest = noise_at(decoder, 3), rising_limits(decoder.plan)[0]
    estimates = []
    for _ in range(150):
        failures = finish(plain_failures(cheapest, noise, frames, rng), decoder)
        population = Population(cheapest, failures, np.full(len(failures), 1 / frames), noise, rng)
        finish(climb_limits(population, decoder.plan, 32, 3e-3, 0), decoder)
        estimates.append(population.weights.sum())
    assert_agrees(estimates, counted(decoder, 3, 300_000)[0] > 0, 0.3)


@pytest.mark.slow
@pytest.mark.parametrize("needs_true_scale", [False, True])
def test_neighbours_that_win_and_that_lose(needs_true_scale):
    search = GraphSearchDecoder(ReedMuller(3, 6), 1)
    decoder = CustomDecoder(search.code, lambda llrs: search.decode(llrs).codewords) if needs_true_scale else search
    neighbours = Neighbours(decoder.plan, noise_at(decoder, 3.5), np.random.default_rng(0))
    distances, is_worse = counted(search, 3.5, 200_000)
    is_near = (distances > 0) & (distances <= neighbours.reach)
    sums = np.array(
        [
            finish(neighbours.sample_ml_errors(300), decoder)[0].plus(
                finish(neighbours.sample_non_ml_errors(2000, 0), decoder)
            )
            for _ in range(120)
        ]
    )
    assert neighbours.reach > search.code.d
    assert_agrees(sums[:, 0], is_near & ~is_worse, 0.25)
    assert_agrees(sums[:, 2], is_near & is_worse, 0.25)
