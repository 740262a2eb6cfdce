"""The erasure channel, Rayleigh fading and punctured codes, against exact values and plain NumPy."""

import itertools
from functools import partial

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
    Rayleigh,
    RecursiveDecoder,
    ReedMuller,
    find_crossing,
    plot,
    read_results,
    simulate,
)
from harness import transmit
from tests.support import all_codewords, brute_force, counts, gsdec_json

HAMMING, BCH = ReedMuller(1, 3).punctured([0]), ReedMuller(1, 4).punctured([15])


def is_likely(point, bler):
    return stats.binomtest(point.errors, point.frames, bler).pvalue > 1e-3


def erasure_bler(code, p):
    """Return the exact ML BLER on the BEC. If j codewords fit the unerased bits, ML decoding is right once in j."""
    erased = np.array(list(itertools.product((0, 1), repeat=code.n)))
    fitting, count = ((1 - erased) @ all_codewords(code).T == 0).sum(axis=1), erased.sum(axis=1)
    return (p**count * (1 - p) ** (code.n - count) * (1 - 1 / fitting)).sum()


@pytest.mark.parametrize("code", [ReedMuller(0, 2), ReedMuller(1, 4), HAMMING], ids=str)
def test_erasures_against_exact_values(code, tmp_path):
    decoder, out = EnsembleDecoder(code), tmp_path / "run.csv"
    plain, nothing, everything = simulate(decoder, [Bec(0.55), Bec(0), Bec(1)], frames=30_000)
    assert is_likely(plain, erasure_bler(code, 0.55)) and (plain.ml_ties, plain.ml_errors) == (plain.errors, 0)
    assert nothing.errors == 0 and is_likely(everything, 1 - 2.0**-code.k)
    (rare,) = simulate(decoder, Bec(0.001), errors=1000, rare=True, out=out)
    assert rare.method == "strata" and rare.bler == pytest.approx(erasure_bler(code, 0.001), rel=0.1, abs=0)
    assert read_results(out, crossovers=[0.001])[0].bler == rare.bler
    assert erasure_bler(code, find_crossing(decoder, 1e-9, "bec", 1000).x) == pytest.approx(1e-9, rel=0.1, abs=0)


@pytest.mark.parametrize(("m", "ebn0_db"), [(0, -10), (0, 25), (1, 15), (2, 10), (5, 3)])
def test_fading_against_exact_values(m, ebn0_db):
    # A repetition code is maximal-ratio combining of n branches.
    n, snr = 1 << m, 10 ** (ebn0_db / 10) / (1 << m)
    exact = stats.nbinom.cdf(n - 1, n, (1 - (snr / (1 + snr)) ** 0.5) / 2)
    backend = "cpu" if m else "reference"
    (point,) = simulate(
        RecursiveDecoder(ReedMuller(0, m), backend=backend), Rayleigh(ebn0_db), frames=10**6 if m else 10**4
    )
    assert is_likely(point, exact)


@pytest.mark.parametrize("code", [ReedMuller(3, 7), ReedMuller(2, 5).punctured(range(3))], ids=str)
@pytest.mark.parametrize("channel", [Rayleigh(4), Awgn(1.5), Bsc(0.06), Bec(0.45)], ids=str)
def test_against_a_simulation_in_numpy(code, channel):
    rng, decoder, frames = np.random.default_rng(0), GraphSearchDecoder(code, 6), 20_000
    words = code.encode(rng.integers(0, 2, (frames, code.k)))
    signs = 1 - 2.0 * words
    if isinstance(channel, Bsc | Bec):
        llrs = np.where(rng.random(words.shape) < channel.p, -signs * isinstance(channel, Bsc), signs)
    else:
        gains = rng.rayleigh(0.5**0.5, words.shape) if isinstance(channel, Rayleigh) else 1
        llrs = gains * (
            gains * signs + rng.normal(0, (code.n / 2 / code.k / 10 ** (channel.ebn0_db / 10)) ** 0.5, words.shape)
        )
    errors, (point,) = (
        (decoder.decode(llrs).codewords != words).any(axis=1).sum(),
        simulate(decoder, channel, frames=frames),
    )
    assert errors > 200 and stats.binomtest(point.errors, point.errors + errors).pvalue > 1e-3


def test_faded_llrs_have_their_true_scale():
    seen = []
    simulate(CustomDecoder(HAMMING, lambda llrs: seen.append(llrs) or 0 * llrs), Rayleigh(esn0_db=-3), frames=20_000)
    # For true LLRs, tanh(|L| / 2) has the mean 1 - 2 P(the sign is wrong).
    assert np.tanh(abs(np.concatenate(seen)) / 2).mean() == pytest.approx((1 + 10**0.3) ** -0.5, rel=0.01)


@pytest.mark.parametrize(
    ("code", "weights"), [(HAMMING, {0: 1, 3: 7, 4: 7, 7: 1}), (BCH, {0: 1, 7: 15, 8: 15, 15: 1})], ids=str
)
def test_classical_codes_against_brute_force(code, weights):
    words = all_codewords(code)
    assert dict(zip(*np.unique(words.sum(axis=1), return_counts=True), strict=True)) == weights
    assert code.contains(words).all() and not code.contains(words ^ (np.arange(code.n) == 2)).any()
    llrs = np.rint(transmit(code, 3000, 1)[1] * 100)
    for make in (RecursiveDecoder, GraphSearchDecoder, EnsembleDecoder):
        result = make(code).decode(llrs)
        np.testing.assert_array_equal(result.metrics, (llrs * (1 - 2.0 * brute_force(code, llrs))).sum(axis=1))
        np.testing.assert_array_equal(code.encode(result.messages), result.codewords)
    assert (GraphSearchDecoder(code, 0).decode(llrs[:5], start=words[3]).codewords == words[3]).all()


@pytest.mark.slow
def test_rare_errors_follow_the_punctured_length():
    sigma = (7 / 8 / 10**1.2) ** 0.5
    union = 7 * (stats.norm.sf(3**0.5 / sigma) + stats.norm.sf(2 / sigma))
    for decoder in (RecursiveDecoder(HAMMING, threads=1), CustomDecoder(HAMMING, partial(brute_force, HAMMING))):
        awgn, bsc = simulate(decoder, [Awgn(12), Bsc(1e-3)], errors=400, rare=True)
        assert (awgn.bler, bsc.bler) == pytest.approx((union, 21e-6), rel=0.15, abs=0)


@pytest.mark.parametrize(
    ("positions", "cause"),
    [([0, 1, 2, 3], "two codewords of RM.1,3. equal"), ([8], "between 0 and 7"), ([-1], "between"), ([1, 1], "twice")],
)
def test_patterns_that_are_refused(positions, cause):
    with pytest.raises(ValueError, match=cause):
        ReedMuller(1, 3).punctured(positions)
    assert ReedMuller(1, 3).punctured([0, 1, 2, 4]).n == 4


def test_the_commands_files_and_plots(tmp_path):
    out, code = tmp_path / "run.csv", ReedMuller(2, 5).punctured([0, 8, 9, 10])
    flags = ["simulate", "--code", "2,5", "--puncture", "8-10,0", "--frames", 300, "--out", out]
    printed = gsdec_json(*flags, "--erasure", 0.4) + gsdec_json(*flags, "--fading", "rayleigh", "--ebn0", 3)
    expected = simulate(GraphSearchDecoder(code), [Bec(0.4), Rayleigh(3)], frames=300, failures=tmp_path / "failed.npy")
    assert (
        counts(printed) == counts(read_results(out)) == counts(expected)
        and np.load(tmp_path / "failed.npy").shape[1] == 28
    )
    assert [axes.get_title() for axes in plot(out, paper=True).axes] == [
        f"RM(2,5) punctured to 28, {channel}" for channel in ("BEC", "Rayleigh fading")
    ]
