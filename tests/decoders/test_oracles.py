"""Decoders, soft output and estimators against tests/oracles.py, on frames that our simulator did not make."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

from gsdec_gpu import (
    Awgn,
    Bec,
    Bsc,
    CustomDecoder,
    EnsembleDecoder,
    GraphSearchDecoder,
    PermutationListDecoder,
    ProjectionAggregationDecoder,
    Rayleigh,
    RecursiveDecoder,
    ReedMuller,
    simulate,
)
from tests import oracles
from tests.oracles import count_errors, transmit

# r, m, whether it has a CRC, and its punctured positions.
SHORT = [(0, 2, False, ()), (1, 3, False, ()), (1, 5, False, ()), (2, 4, False, ()), (3, 4, False, ())]
SHORT += [(2, 4, False, (0, 7)), (1, 6, False, (1, 2, 3, 9)), (2, 5, True, ()), (2, 5, True, (4,))]
NEAR_ML = {
    "ensemble": EnsembleDecoder,
    "gs": GraphSearchDecoder,
    "rpl": functools.partial(PermutationListDecoder, list_size=64),
}
FORMS = {
    "true": lambda llrs: llrs.astype(np.float32),
    "tiny": lambda llrs: llrs * 1e-20,
    "huge": lambda llrs: (llrs * 1e25).astype(np.float32),
    **{f"{bits} bits": lambda llrs, b=bits: np.rint(llrs / abs(llrs).max() * 2**b).astype(int) for bits in (7, 15, 30)},
}


def decoder_of(make, r, m, crc=False, punctured=()):
    return make(ReedMuller(r, m).punctured(punctured), crc="6" if crc else None)


def is_same_rate(errors, frames, point):
    return stats.binomtest(errors, errors + point.errors, frames / (frames + point.frames)).pvalue > 1e-3


@functools.cache
def near_a_bler_of_2_percent(case, channel):
    code = oracles.Code(*case)
    trials = (transmit(code, channel, ebn0_db, 300) for ebn0_db in range(60))
    ebn0_db = next(x for x, (words, llrs) in enumerate(trials) if count_errors(code.ml(llrs), words) < 8)
    return code, *transmit(code, channel, ebn0_db, 3000, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("channel", oracles.CHANNELS)
@pytest.mark.parametrize("case", SHORT, ids=str)
def test_short_codes_against_brute_force(case, channel):
    code, words, true_llrs = near_a_bler_of_2_percent(case, channel)
    for form, convert in FORMS.items():
        llrs = convert(true_llrs)
        best = code.ml(llrs)
        least = (llrs * best).sum(axis=1, dtype=float)
        for name, make in NEAR_ML.items():
            # The graph search stops at a CRC and does not choose by it.
            if (name == "gs" and code.crc) or (name == "rpl" and form != "true"):
                continue
            found = decoder_of(make, *case).decode(llrs).codewords
            is_worse = (llrs * found).sum(axis=1, dtype=float) > least + 1e-9 * abs(llrs).sum(axis=1)
            missed = int((is_worse & (found != words).any(axis=1) & (best == words).all(axis=1)).sum())
            assert missed <= (30 if code.crc else 3), (name, form)


@pytest.mark.slow
@pytest.mark.parametrize("make", [EnsembleDecoder, GraphSearchDecoder, RecursiveDecoder])
@pytest.mark.parametrize(("m", "ebn0_db"), [(4, 25), (7, 30), (9, 35), (9, 42)])
def test_a_parity_check_under_fading_against_wagners_rule(m, ebn0_db, make):
    words, llrs = transmit(oracles.Code(m - 1, m), "rayleigh", ebn0_db, 2**23 >> m)
    ours, exact = make(ReedMuller(m - 1, m)).decode(llrs.astype(np.float32)).codewords, oracles.wagner(llrs)
    assert count_errors(ours, exact) <= 0.1 * count_errors(exact, words) + 1


@pytest.mark.slow
@pytest.mark.parametrize(("channel", "ebn0_db"), [("rayleigh", 15), ("burst", 27), ("qam", 16)])
def test_a_hamming_code_against_viterbi(channel, ebn0_db):
    words, llrs = transmit(oracles.Code(4, 6), channel, ebn0_db, 20_000)
    exact = count_errors(oracles.extended_hamming_ml(llrs), words)
    for make, scale in itertools.product([EnsembleDecoder, GraphSearchDecoder], [1, 777]):
        assert exact > 10 and count_errors(make(ReedMuller(4, 6)).decode(llrs * scale).codewords, words) < 1.1 * exact


@pytest.mark.parametrize("make", [EnsembleDecoder, GraphSearchDecoder])
@pytest.mark.parametrize(
    ("r", "m", "channel", "ebn0_db"),
    [(7, 9, "rayleigh", 19), (6, 8, "rayleigh", 18), (5, 8, "rayleigh", 10), (4, 7, "burst", 22), (6, 8, "burst", 28)],
)
def test_large_llrs_do_no_harm(r, m, channel, ebn0_db, make):
    words, llrs = transmit(oracles.Code(r, m), channel, ebn0_db, 8000)
    whole, clipped = (
        count_errors(make(ReedMuller(r, m)).decode(y).codewords, words) for y in (llrs, llrs.clip(-20, 20))
    )
    assert clipped > 30 and whole <= 1.15 * clipped


@pytest.mark.slow
@pytest.mark.parametrize("make", [EnsembleDecoder, GraphSearchDecoder, RecursiveDecoder, NEAR_ML["rpl"]])
@pytest.mark.parametrize(
    ("case", "channel"),
    [
        ((5, 7), Rayleigh(13)),
        ((3, 6, True), Rayleigh(5)),
        ((4, 6, False, (0, 5)), Rayleigh(15)),
        ((4, 6, True, (3,)), Awgn(3.5)),
    ],
    ids=str,
)
def test_decode_errs_as_often_as_simulate_reports(case, channel, make):
    frames, decoder = 10_000, decoder_of(make, *case)
    words, llrs = transmit(oracles.Code(*case), type(channel).__name__.lower(), channel.ebn0_db, frames)
    errors = count_errors(decoder.decode(llrs).codewords, words)
    assert errors > 100 and is_same_rate(errors, frames, simulate(decoder, channel, frames=frames)[0])


def test_simulated_fading_is_fine_enough_for_ml():
    code, seen = ReedMuller(8, 9), []
    mine = CustomDecoder(code, lambda llrs: seen.append(llrs[0]) or oracles.wagner(llrs))
    exact, ours = (simulate(decoder, Rayleigh(35), frames=40_000)[0] for decoder in (mine, EnsembleDecoder(code)))
    assert exact.ml_errors + exact.ml_ties == exact.errors == pytest.approx(ours.errors, abs=3)
    assert len(np.unique(abs(np.array(seen)))) > 1000 and np.max(seen) > 1e4
    # Two LLRs must be near 0, where their density is flat.
    density = 1 / (4 * 511 / 512 * 10**3.5)
    assert stats.binomtest(exact.errors, exact.frames, 3 * 512 * 511 / 2 * density**2).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-3, 1, 30, 2000, 1e9])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize("case", [case for case in SHORT if case[:2] != (2, 5)] + [(2, 4, True, ())], ids=str)
def test_exact_soft_output_at_any_scale(case, channel, scale):
    code = oracles.Code(*case)
    llrs = transmit(code, channel, 2, 20)[1] * scale
    result, (posterior, chances) = decoder_of(EnsembleDecoder, *case).decode(llrs, soft=True), code.map(llrs)
    is_free = np.isfinite(posterior)
    np.testing.assert_allclose(result.llrs[is_free], posterior[is_free], rtol=1e-6, atol=1e-6 * scale)
    assert (result.llrs[~is_free] > 600).all()
    own = (chances * (result.codewords[:, None] == code.words).all(axis=2)).sum(axis=1)
    np.testing.assert_allclose(result.confidence, own, atol=1e-2 if scale > 1e6 else 1e-6)


@pytest.mark.parametrize("size", [20, 2000, 32767, 1e30])
@pytest.mark.parametrize(("r", "m"), [(1, 3), (2, 4), (2, 5), (4, 6), (1, 8), (3, 7), (3, 8), (6, 8)])
def test_soft_output_mends_a_flipped_bit_of_any_size(r, m, size):
    words = oracles.Code(r, m).random_words(6, np.random.default_rng(0))
    llrs = (1 - 2.0 * (words ^ np.eye(6, 2**m, dtype=np.uint8))) * size
    result = EnsembleDecoder(ReedMuller(r, m)).decode(llrs.astype(np.float32), soft=True)
    assert (result.llrs * (1 - 2.0 * words) > 1.5 * size).all() and result.confidence.min() > 0.999


@pytest.mark.slow
def test_listed_soft_output_on_16_bit_samples():
    code = oracles.Code(2, 5)
    llrs = np.rint(transmit(code, "awgn", 2, 40)[1] * 1000)
    result, posterior = EnsembleDecoder(ReedMuller(2, 5)).decode(llrs, soft=True), code.map(llrs)[0]
    assert (np.sign(result.llrs) == np.sign(posterior)).all() and np.median(abs(result.llrs / posterior - 1)) < 0.01


def test_a_baseline_says_that_it_clips_16_bit_samples():
    llrs = transmit(oracles.Code(2, 5), "awgn", 2, 40)[1]
    with pytest.warns(UserWarning, match="true scale"):
        PermutationListDecoder(ReedMuller(2, 5), 4).decode(llrs * 1000)


ANY_DECODER = {
    "ensemble": EnsembleDecoder,
    "gs": GraphSearchDecoder,
    "recursive": RecursiveDecoder,
    "rpl": functools.partial(PermutationListDecoder, list_size=1),
    "rpa": ProjectionAggregationDecoder,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ANY_DECODER)
@pytest.mark.parametrize("case", [(2, 5), (2, 6), (2, 5, True), (1, 4, False, (0, 3, 9))], ids=str)
@pytest.mark.parametrize("channel", [Bsc(0.07), Bec(0.4)], ids=str)
def test_strata_against_frames_made_here(case, channel, name):
    frames, rng, decoder = 10_000, np.random.default_rng(0), decoder_of(ANY_DECODER[name], *case)
    words = oracles.Code(*case).random_words(frames, rng)
    hit = rng.random(words.shape) < channel.p
    sizes = np.where(hit, -1, 1) * np.log(1 / channel.p - 1) if isinstance(channel, Bsc) else ~hit * 40
    errors = count_errors(decoder.decode((1 - 2.0 * words) * sizes).codewords, words)
    (point,) = simulate(decoder, channel, errors=1000, frames=30_000, rare=True)
    exact = stats.binomtest(errors, frames).proportion_ci(0.99)
    assert not point.doubts and exact.low <= point.ci_high and point.ci_low <= exact.high


@pytest.mark.slow
@pytest.mark.parametrize("case", [(1, 4), (2, 4, True), (1, 4, False, (0, 3, 9))], ids=str)
def test_splitting_against_the_union_bound(case):
    """At a BLER near 1e-10 the sum over all the words of a short code is tight."""
    code = oracles.Code(*case)
    weights = code.words[1:].sum(axis=1)
    esn0 = stats.norm.isf(1e-11) ** 2 / 2 / weights.min()
    union = stats.norm.sf(np.sqrt(2 * weights * esn0)).sum()
    (point,) = simulate(decoder_of(EnsembleDecoder, *case), Awgn(esn0_db=10 * np.log10(esn0)), rare=True, frames=10**6)
    assert point.method == "splitting" and 0.9 * point.ci_low < union < 1.1 * point.ci_high < 2 * union
