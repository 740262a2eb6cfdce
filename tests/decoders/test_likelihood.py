"""The ensemble's likelihood test against its formula in float64, and on each kind of frame."""

import numpy as np
import pytest

from gsdec_gpu import Awgn, Bec, Bsc, EnsembleDecoder, Rayleigh, ReedMuller, simulate
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.backends.cpu import backend
from gsdec_gpu.backends.job import job
from gsdec_gpu.frames.likelihood import likelihood_bar
from gsdec_gpu.frames.quantise import quantise
from harness import transmit
from tests.support import assert_same_result


def forget_jobs():
    for cached in (job._settings, backend._job_with_tables, backend._job_for):
        cached.cache_clear()


@pytest.mark.parametrize(("r", "m", "ebn0_db"), [(3, 8, 1.8), (4, 9, 1.5), (4, 10, 0.4), (2, 11, 1), (5, 10, 1.3)])
def test_it_follows_the_score(r, m, ebn0_db):
    code, decoder = ReedMuller(r, m), EnsembleDecoder(ReedMuller(r, m))
    sent, llrs = transmit(code, 300, ebn0_db)
    z, y = (1 - 2.0 * sent) * llrs, quantise(llrs, decoder.plan)
    doubt = np.min([np.logaddexp(0, -factor * z).sum(1) for factor in np.geomspace(0.5, 2, 30)], axis=0)
    scores = (code.n - code.k) * np.log(2) - doubt
    passes = np.where(sent, -y, y).sum(1) > likelihood_bar(decoder.plan.algorithm, code, y)
    # The threshold is 20, and the integers' approximation is good to 0.01 a position.
    assert 10 < passes.sum() < 290
    assert scores[passes].min() > 20 - code.n / 100 and scores[~passes].max() < 20 + code.n / 100


def test_no_word_passes_on_a_long_code_with_short_flats():
    code, y = ReedMuller(6, 10), np.full((1, 1024), 15)
    assert likelihood_bar(EnsembleDecoder(code).plan.algorithm, code, y)[0] >= y.sum()


def test_it_is_free_of_the_scale():
    decoder = EnsembleDecoder(ReedMuller(4, 9))
    llrs = transmit(decoder.code, 200, 2.5)[1]
    for factor in (2.0**-60, 2.0**40):
        result = decoder.decode(llrs * np.float32(factor))
        result.metrics[:] /= factor
        assert_same_result(result, decoder.decode(llrs))


@pytest.mark.parametrize("channel", [Awgn(2.4), Rayleigh(4.8), Bsc(0.06), Bec(0.33)], ids=repr)
@pytest.mark.parametrize(
    "sent", [{}, {"crc": "16"}, {"punctured": range(0, 512, 50)}], ids=["plain", "crc", "punctured"]
)
def test_it_saves_moves_on_every_channel(channel, sent, monkeypatch):
    def run():
        forget_jobs()
        code = ReedMuller(4, 9).punctured(sent.get("punctured", []))
        return simulate(EnsembleDecoder(code, crc=sent.get("crc"), backend="cpu"), channel, frames=1000)[0]

    with monkeypatch.context() as patch:
        patch.setattr(Ensemble, "allowance", lambda *_: 0)
        without = run()
    point = run()
    assert point.mean_iterations < 0.8 * without.mean_iterations and point.errors <= without.errors


def test_past_the_default_effort_a_likely_word_must_be_found_again():
    code = ReedMuller(4, 9)
    llrs = transmit(code, 6, 1.9)[1]
    ours, *others = (EnsembleDecoder(code, 6, backend=name).decode(llrs) for name in ("cpu", "reference", "torch"))
    for other in others:
        assert_same_result(other, ours)
    assert ours.iterations.sum() > EnsembleDecoder(code, 5).decode(llrs).iterations.sum()


def test_a_likely_word_that_later_rounds_do_not_beat_needs_no_more_votes(monkeypatch):
    code = ReedMuller(3, 9)
    sent, llrs = transmit(code, 200, 0.8)

    def decode(confirming_rounds, name, rows=slice(None)):
        with monkeypatch.context() as patch:
            patch.setattr(Ensemble, "confirming_rounds", confirming_rounds)
            forget_jobs()
            result = EnsembleDecoder(code, 9, backend=name).decode(llrs[rows])
            forget_jobs()
        return result

    soon, later, never = (decode(rounds, "cpu").iterations for rounds in (1, 2, 10**6))
    assert (soon <= later).all() and (later <= never).all()
    # The cheapest frames that the rule ends at just that round.
    ended = np.flatnonzero(soon < later)
    rows = ended[np.argsort(soon[ended])[:3]]
    assert len(rows) == 3
    ours = decode(1, "cpu", rows)
    assert (ours.codewords == sent[rows]).all()
    for name in ("reference", "torch"):
        assert_same_result(decode(1, name, rows), ours)
