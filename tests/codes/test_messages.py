"""Other encoders' messages, `gsdec encode`, and choosing by a CRC."""

import itertools

import komm
import numpy as np
import pytest
import torch

from gsdec_gpu import (
    Awgn,
    Crc,
    EnsembleDecoder,
    GraphSearchDecoder,
    PermutationListDecoder,
    ReedMuller,
    plot,
    read_results,
    simulate,
)
from gsdec_gpu.codes.code import CONVENTIONS
from harness import transmit
from tests.support import SHORT_CODES, all_codewords, gsdec, gsdec_json


@pytest.mark.parametrize(("r", "m"), [(0, 3), (1, 3), (2, 4), (3, 6), (4, 8)])
def test_monomials_against_komm(r, m):
    # komm has the same rows, from the highest degree down.
    code, theirs = ReedMuller(r, m), komm.ReedMullerCode(r, m)
    order = np.argsort(-theirs.generator_matrix.sum(axis=1), kind="stable")
    messages = np.random.default_rng(0).integers(0, 2, (20, code.k))
    np.testing.assert_array_equal(code.encode(messages[:, order], "monomial"), theirs.encode(messages))
    systematic = code.encode(messages, "systematic")
    assert not (systematic @ theirs.check_matrix.T % 2).any()


def test_the_order_of_monomials():
    x = [np.arange(16) >> bit & 1 for bit in range(4)]
    rows = [np.ones(16), *x, *(first * second for first, second in itertools.combinations(x, 2))]
    np.testing.assert_array_equal(ReedMuller(2, 4).encode(np.eye(11), convention="monomial"), rows)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_every_convention_inverts(convention):
    for code in (ReedMuller(r, m) for r, m in [*SHORT_CODES, (5, 12)]):
        messages = np.random.default_rng(0).integers(0, 2, (2, 3, code.k))
        words = code.encode(messages, convention)
        assert code.contains(words).all() and (code.message(words, convention) == messages).all()
        assert (code.encode(torch.tensor(messages), convention).numpy() == words).all()
        places = [i for i in range(code.n) if i.bit_count() >= code.m - code.r]
        assert convention != "systematic" or (words[..., places] == messages).all()
    with pytest.raises(ValueError, match="convention must be one of"):
        code.encode(messages, "komm")


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_encode_then_decode(convention):
    flags, lines = (
        ["--code", "2,5", "--crc", 6, "--convention", convention, "--puncture", "0,4:5"],
        "0110100111\n1000000000\n",
    )
    words = gsdec("encode", "-", *flags, input=lines).stdout
    messages = Crc("6").attach([list(map(int, line)) for line in lines.split()])
    assert words.split() == [
        "".join(map(str, w)) for w in ReedMuller(2, 5).punctured([0, 4, 5]).encode(messages, convention)
    ]
    received = str(1 - int(words[0])) + words[1:]
    decoded = gsdec("decode", "-", *flags, "--hard", "--output", "messages", "--details", "crc", input=received).stdout
    assert [(line[:10], line[-1]) for line in decoded.splitlines()] == [(line, "1") for line in lines.split()]
    assert "k less the CRC = 10" in gsdec("encode", "-", *flags, input="0110\n0111\n", code=2).stderr


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_simulations_send_and_count_in_the_convention(convention, tmp_path):
    code, crc, failed = ReedMuller(3, 7), Crc("11"), tmp_path / "failed.npy"
    decoder = GraphSearchDecoder(code, 3, crc=crc, convention=convention)
    (point,) = simulate(decoder, Awgn(1), errors=30, failures=failed, out=tmp_path / "run.csv")
    sent = code.message(np.load(failed.with_suffix(".sent.npy")), convention)
    assert crc.check(sent).all() and (decoder.decode(np.load(failed)).messages ^ sent)[:, :53].sum() == point.bit_errors
    assert read_results(tmp_path / "run.csv")[0].ber == point.ber == point.bit_errors / (53 * point.frames)


def test_the_bit_error_rates_interval_allows_for_bursts():
    decoder = GraphSearchDecoder(ReedMuller(3, 6), 1, threads=1)
    (truth,) = simulate(decoder, Awgn(3), frames=400_000, seed=999)
    points = [simulate(decoder, Awgn(3), frames=1500, seed=seed)[0] for seed in range(200)]
    assert sum(point.ber_low <= truth.ber <= point.ber_high for point in points) >= 185
    assert np.median([point.ber_high / point.ber_low / (point.ci_high / point.ci_low) for point in points]) < 1.25


def test_bit_error_rates_are_printed_and_drawn(tmp_path):
    out = tmp_path / "run.csv"
    (point,) = gsdec_json("simulate", "--ebn0", 1, "--out", out)
    assert f"{point['ber']:.3e}" in gsdec("report", out).stdout
    gsdec("plot", out, "--ber", "--out", tmp_path / "ber.svg")
    assert "Bit error rate" in (tmp_path / "ber.svg").read_text()
    assert plot(out, ber=True).axes[0].containers[0].lines[0].get_ydata() == [point["ber"]]


@pytest.mark.parametrize(
    ("make", "most"), [(EnsembleDecoder, 0.008), (lambda code, **crc: PermutationListDecoder(code, 32, **crc), 0.005)]
)
def test_a_crc_chooses_and_never_does_harm(make, most):
    code, crc = ReedMuller(2, 5), Crc("6")
    words, llrs = transmit(code, 20_000, 4, crc=crc)
    with_crc, without = ((make(code, crc=c).decode(llrs).codewords != words).any(axis=1) for c in (crc, None))
    assert not (with_crc & ~without).any() and with_crc.mean() < most and without.mean() > 0.04

    passing = all_codewords(code)[crc.check(code.message(all_codewords(code)))]
    ml = (passing[np.argmin(llrs @ passing.T, axis=1)] != words).any(axis=1).mean()
    (point,) = simulate(make(code, crc=crc), Awgn(4), frames=20_000)
    assert 0.5 * ml < point.ml_bound < 1.5 * ml and point.behaviour == {"ensemble": 5, "rpl": 2}[point.decoder]
