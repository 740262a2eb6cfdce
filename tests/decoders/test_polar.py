"""The decoders on polar codes: against their references, brute force, a bit-by-bit SC and Sionna."""

import functools

import numpy as np
import pytest
import torch
from scipy.special import ndtr

from gsdec_gpu import AutomorphismEnsembleDecoder as AeSc
from gsdec_gpu import (
    Awgn,
    Bec,
    Bsc,
    Crc,
    EnsembleDecoder,
    GraphSearchDecoder,
    InputError,
    PolarCode,
    Rayleigh,
    RecursiveDecoder,
    ReedMuller,
    simulate,
)
from gsdec_gpu import SuccessiveCancellationDecoder as Sc
from gsdec_gpu.codes.flats import random_flats
from harness import transmit
from tests.support import (
    assert_same_result,
    brute_force,
    counts,
    hard_frames,
    once_a_run,
    random_polar_code,
    uneven_frames,
)

DECODERS = {
    "recursive": RecursiveDecoder,
    "sc": Sc,
    "ae-sc": functools.partial(AeSc, constituents=37),
    "gs": functools.partial(GraphSearchDecoder, iterations=6),
    "capped": functools.partial(GraphSearchDecoder, iterations=9, step="sequential", breadth=2, steering="capped"),
    "ensemble": functools.partial(EnsembleDecoder, effort=2),
    "ensemble crc": functools.partial(EnsembleDecoder, effort=1, crc="0x7"),
}
CODES = [
    PolarCode.from_minimal_set(8, [4]),
    PolarCode.reed_muller_subcode(16, 9),
    PolarCode.from_minimal_set(32, [28]),
    PolarCode.nr(64, 35),
    PolarCode.from_minimal_set(128, [27]),
    PolarCode.reed_muller_subcode(1024, 900),
]


@once_a_run
def expected(name, index):
    code = CODES[index]
    decoder, few = DECODERS[name](code, backend="reference"), code.n > 128
    llrs = transmit(code, 2, 5.5)[1] if few else np.concatenate([hard_frames(code, 16), uneven_frames(code, 4)])
    channels = [] if few else [Awgn(2), Bec(0.3), Rayleigh(5)]
    return llrs, decoder.decode(llrs), channels, counts(simulate(decoder, channels, frames=2))


@pytest.mark.filterwarnings("ignore:.*contradict")
@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("index", range(len(CODES)))
def test_every_back_end_equals_the_reference(name, index, placement):
    llrs, result, channels, counted = expected(name, index)
    decoder = DECODERS[name](CODES[index], threads=1, **placement)
    assert_same_result(decoder.decode(llrs), result)
    # A few frames are decoded one at a time, and more in a pool.
    assert np.array_equal(decoder.decode(llrs[:2]).codewords, result.codewords[:2])
    assert counts(simulate(decoder, channels, frames=2)) == counted


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_kernels_equal_the_reference_on_random_codes(seed, each_instruction_set):
    decreasing, any_code = (random_polar_code(seed, 1 + seed % 7, kind) for kind in (True, False))
    crc, size = "0x3" if any_code.k > 1 and seed % 2 else None, (2, 3, 8, 13, 20, 32, 70, 4)[seed % 8]
    makers = [functools.partial(DECODERS[name], decreasing) for name in ("gs", "ensemble", "ae-sc")]
    for make in [*makers, functools.partial(Sc, any_code), functools.partial(Sc, any_code, size, crc=crc)]:
        ours, theirs = make(backend="cpu"), make(backend="reference")
        assert_same_result(ours.decode(llrs := hard_frames(ours.code, 18, seed)), theirs.decode(llrs))


@pytest.mark.parametrize("seed", range(20))
def test_short_codes_are_decoded_by_ml(seed):
    code = random_polar_code(seed, 4 + seed % 3, True, most=14)
    llrs = np.rint(16 * transmit(code, 500, 1, seed)[1].clip(-12, 12))
    best = ((1 - 2.0 * brute_force(code, llrs)) * llrs).sum(1)
    for decoder in (EnsembleDecoder(code, 9), GraphSearchDecoder(code, 200)):
        result = decoder.decode(llrs)
        assert code.contains(result.codewords).all() and (result.metrics < best).sum() <= 1
    other = random_polar_code(seed, 5, False, most=9)
    llrs = np.rint(16 * transmit(other, 50, 0)[1].clip(-12, 12))
    best = ((1 - 2.0 * brute_force(other, llrs)) * llrs).sum(1)
    assert np.array_equal(Sc(other, 512).decode(llrs).metrics, best)


def bit_by_bit(llrs, is_free):
    """Return min-sum SC's codewords, and whether any decision was a tie."""
    if len(is_free) == 1:
        return (llrs < 0) & is_free[0], (llrs[:, 0] == 0) & is_free[0]
    (a, b), (lower, upper) = np.split(llrs, 2, 1), np.split(is_free, 2)
    v, first_tie = bit_by_bit(np.sign(a * b) * np.minimum(abs(a), abs(b)), lower)
    u, second_tie = bit_by_bit(b + np.where(v, -a, a), upper)
    return np.concatenate([u ^ v, u], 1), first_tie | second_tie


@pytest.mark.parametrize("code", [ReedMuller(3, 7), PolarCode.nr(128, 75), random_polar_code(1, 6, False)], ids=str)
def test_sc_is_bit_by_bit_successive_cancellation(code):
    llrs = np.rint(25 * transmit(code, 400, 1)[1])
    llrs = llrs[abs(llrs).sum(1) < 16383]
    words, is_tied = bit_by_bit(llrs, code.mask)
    assert np.array_equal(Sc(code).decode(llrs).codewords[~is_tied], words[~is_tied]) and (~is_tied).sum() > 100


@pytest.mark.parametrize("size", [1, 8])
def test_sc_and_scl_err_as_often_as_sionnas(size):
    from sionna.phy.fec.polar import PolarSCDecoder, PolarSCLDecoder
    from sionna.phy.fec.polar.utils import generate_5g_ranking

    code, frozen = PolarCode.nr(128, 75), generate_5g_ranking(75, 128)[0]
    theirs = PolarSCLDecoder(frozen, 128, size, crc_degree="CRC11") if size > 1 else PolarSCDecoder(frozen, 128)
    sent, llrs = transmit(code, 1000, 2 if size > 1 else 3, crc=Crc("11"))
    their_errors = (code.encode(theirs(torch.tensor(-llrs)).numpy()) != sent).any(1)
    our_errors = (Sc(code, size, crc="11").decode(llrs).codewords != sent).any(1)
    # Sionna's check nodes are exact, which gains a little over min-sum.
    assert 50 < 0.95 * their_errors.sum() < our_errors.sum() < 1.2 * their_errors.sum()
    assert (our_errors & their_errors).sum() > 0.8 * their_errors.sum()


def test_a_polar_code_that_is_a_reed_muller_code_decodes_as_one():
    code, llrs = PolarCode.reed_muller_subcode(512, 130), transmit(ReedMuller(3, 9), 30, 1)[1]
    for make in (EnsembleDecoder, GraphSearchDecoder, AeSc):
        assert_same_result(make(code).decode(llrs), make(ReedMuller(3, 9)).decode(llrs))


def test_a_code_that_is_not_decreasing_is_refused_with_the_reason():
    with pytest.raises(InputError, match=r"has row 3 but lacks the more reliable row 5.* by sc .*scl .*osd"):
        EnsembleDecoder(PolarCode(8, [3, 6, 7]))


@pytest.mark.slow
def test_rare_errors_follow_the_union_estimate():
    code = PolarCode.from_minimal_set(64, [27])
    assert (random_flats(code, 50, np.random.default_rng(0)).sum(1) == code.d).all()
    awgn, bsc = simulate(EnsembleDecoder(code), [Awgn(9), Bsc(0.03)], errors=30, rare=True)
    union = code.minimum_words * ndtr(-((2 * code.d * code.k / code.n * 10**0.9) ** 0.5))
    assert awgn.bler == pytest.approx(union, 0.2) and bsc.bler > 0 and not awgn.doubts
