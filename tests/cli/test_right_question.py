"""What is reported answers what was asked, and a refusal says what to do."""

import os

import numpy as np
import pandas
import pytest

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
    plot,
    read_results,
    simulate,
)
from tests import oracles
from tests.support import ROOT, counts, gsdec, gsdec_json

CODE = ReedMuller(1, 4)
DECODER, ML = RecursiveDecoder(CODE, threads=1), oracles.Code(1, 4).ml


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.csv"


@pytest.mark.slow
def test_a_curve_is_converted_to_the_axis_asked_for(out):
    rate_db = 10 * np.log10(5 / 16)
    (point,) = simulate(DECODER, Awgn(5 - rate_db), rare=True, frames=10**5, out=out)
    (reported,) = gsdec_json("report", out, "--esn0", 5)
    assert (reported["axis"], reported["x"], reported["bler"]) == ("esn0_db", 5, pytest.approx(point.bler, 1e-9, 0))
    assert read_results(out, esn0_db=np.array([5]))[0].bler == reported["bler"]
    assert "reaches 9" in gsdec("report", out, "--esn0", 9).stderr


def test_a_probability_belongs_to_its_channel(out, tmp_path):
    simulate(DECODER, Bsc(0.01), rare=True, out=out)
    assert "give --crossover" in gsdec("report", out, "--erasure", 0.01, code=2).stderr
    assert "between 0 and 0.5" in gsdec("report", out, "--crossover", 0.9, code=2).stderr
    assert [point.x for point in read_results(out, crossovers=np.array([0.01, 0.02]))] == [0.01, 0.02]
    for wrong in ([2], [np.nan], [-0.1]):
        with pytest.raises(ValueError, match="crossovers must be between"):
            read_results(out, crossovers=wrong)
    simulate(DECODER, Bec(0.1), rare=True, out=out)
    assert [p["channel"] for p in gsdec_json("report", out, "--erasure", 0.123) if p["x"] == 0.123] == ["bec"]


def test_strata_doubt_a_place_that_they_did_not_sample(out):
    (point,) = simulate(EnsembleDecoder(ReedMuller(3, 7)), Bsc(0.001), rare=True, out=out)
    (far,) = read_results(out, crossovers=[0.3])
    assert not point.doubts and "no frame has tried" in far.doubts[0] and far.ci_high > 0.99


@pytest.mark.parametrize("channel", [Bsc(0.001), Bec(0.001)], ids=str)
def test_a_decoder_may_fail_on_clean_frames(channel, out):
    (point,) = simulate(CustomDecoder(CODE, lambda llrs: ML(-llrs), "flipped"), channel, rare=True, out=out)
    assert point.bler == pytest.approx(1, abs=0.02) and read_results(out, crossovers=[0.001])[0].bler == point.bler


def test_tiny_probabilities():
    assert Bsc(1e-15).p == Bec(1e-15).p == 1e-15 and Bsc(0.1 * 3).p == 0.3
    (point,) = simulate(RecursiveDecoder(ReedMuller(0, 2)), Bsc(4e-15), errors=1000, rare=True)
    assert point.bler == pytest.approx(3 * 4e-15**2, rel=0.1, abs=0)
    (point,) = simulate(RecursiveDecoder(ReedMuller(1, 8)), Bsc(4e-15), rare=True)
    assert point.ci_high > 0 and point.doubts
    (point,) = simulate(RecursiveDecoder(ReedMuller(8, 8)), Bsc(1e-10), frames=10**6)
    assert "round this probability to 0" in point.doubts[0]


def test_repeated_flags():
    flags = ["simulate", "--code", "2,5", "--frames", 50, "--ebn0", 1, "--ebn0", "2:3:1", "--effort", 2]
    points = gsdec_json(*flags, "--decoder", "gs,iterations=3,extra-rounds=1", "--decoder", "ensemble")
    assert [(p["decoder"], p["x"]) for p in points] == [(name, x) for name in ("gs", "ensemble") for x in (1, 2, 3)]
    assert points[0]["settings"].startswith("iterations=3") and points[-1]["settings"] == "effort=2"
    assert "--frames was given 2 times. Only the last, 9," in gsdec(*flags[:7], "--frames", 9).stderr
    assert "has no setting effort" in gsdec(*flags[:7], "--decoder", "gs,effort=3", code=2).stderr


def test_a_back_end_that_lacks_the_decoder_says_so():
    with pytest.warns(UserWarning, match="cpu back end lacks the exhaustive step"):
        assert GraphSearchDecoder(CODE, step="exhaustive", backend="cpu").backend == "reference"


def test_advice_can_be_followed():
    said = gsdec("simulate", "--code", "0,1", "--decoder", "recursive", "--ebn0", 15).stderr
    assert "--errors 100 --frames 100000000" in said


def test_a_bug_is_not_the_users_mistake(tmp_path):
    (tmp_path / "matplotlib.py").write_text("int('bug')")
    command = ["plot", ROOT / "tests/data/format1.csv", "--out", tmp_path / "bler.png"]
    broken = os.environ | {"PYTHONPATH": str(tmp_path)}
    said = gsdec(*command, code=70, env=broken).stderr
    assert said.startswith("Internal error: ValueError") and "GSDEC_TRACEBACK=1" in said
    with pytest.raises(AssertionError, match="Traceback"):
        gsdec(*command, code=70, env=broken | {"GSDEC_TRACEBACK": "1"})


def test_a_file_as_r_saves_it(out):
    expected = counts(simulate(DECODER, Awgn(1), frames=100_000, out=out))
    out.write_text(pandas.read_csv(out).to_csv(na_rep="NA").replace(",100000,", ",1e+05,"))
    assert ",NA," in out.read_text() and ",1e+05," in out.read_text() and counts(read_results(out)) == expected
    assert counts(simulate(DECODER, Awgn(1), frames=100_010, out=out)) == counts(read_results(out))


def test_only_fading_has_a_new_behaviour():
    assert [point.behaviour for point in simulate(DECODER, [Awgn(1), Bsc(0.1), Rayleigh(1)], frames=1)] == [1, 1, 2]


def lines_of(points):
    return {line.get_label(): dict(line.get_xydata()) for line in plot(points).axes[0].get_lines()}


def test_the_ml_bound_is_of_the_code_that_was_sent():
    code, channels = ReedMuller(2, 5), [Awgn(3), Awgn(4)]
    stopping, choosing = (
        simulate(make(code, crc="6"), channels, frames=5000) for make in (RecursiveDecoder, EnsembleDecoder)
    )
    assert stopping[0].ml_bound > 3 * choosing[0].bler
    lines = lines_of(stopping + choosing)
    assert lines["ML lower bound"] == {p.x: p.ml_bound for p in choosing} and not any("union" in name for name in lines)
    assert "ML lower bound" not in lines_of(stopping)


def test_a_long_run_of_a_weak_decoder_leaves_the_tight_bound():
    code = ReedMuller(3, 7)
    tight = simulate(EnsembleDecoder(code), [Awgn(1), Awgn(2)], errors=50)
    loose = simulate(RecursiveDecoder(code), [Awgn(0), Awgn(1), Awgn(1.5), Awgn(2), Awgn(2.5)], frames=200_000)
    assert loose[1].ml_errors > tight[0].ml_errors and loose[1].ml_bound < tight[0].ml_bound / 2
    bound = lines_of(loose + tight)["ML lower bound"]
    assert [bound[1], bound[2], bound[2.5]] == [p.ml_bound for p in (*tight, loose[-1])] and 1.5 not in bound
