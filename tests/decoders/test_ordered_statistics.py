"""OSD against Sionna's, against brute force and against its reference, and the other decoders on repeated codes."""

import numpy as np
import pytest
import torch

import gsdec_gpu
from gsdec_gpu import Awgn, Bec, Bsc, Crc, CustomDecoder, InputError, LinearCode, Rayleigh, ReedMuller, simulate
from gsdec_gpu import OrderedStatisticsDecoder as Osd
from harness import transmit
from published import other_codes
from tests.support import all_codewords, assert_same_result, brute_force, counts, hard_frames, uneven_frames


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k", "order"), [(128, 64, 2), (63, 30, 3), (31, 16, 4), (127, 99, 1), (255, 131, 0)])
def test_it_returns_sionnas_words(n, k, order):
    from sionna.phy.fec.linear import OSDecoder

    code = LinearCode.bch(n, k)
    sent, llrs = transmit(code, 60, 1.0)
    theirs = OSDecoder(code.generator.astype(np.float64), order, precision="double")(torch.tensor(-llrs).double())
    assert np.array_equal(Osd(code, order).decode(llrs).codewords, theirs) and (theirs.numpy() != sent).any()


@pytest.mark.parametrize("seed", range(16))
def test_the_kernel_equals_the_reference(seed, each_instruction_set):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(9, (40, 140, 300, 40)[seed % 4]))
    matrix = rng.random((int(rng.integers(8, n)), n)) < (0.5, 0.1)[seed % 3 == 0]
    code = LinearCode(generator=matrix | np.eye(*matrix.shape, dtype=bool))
    order, crc = 4 if code.k < 20 else 3 if code.k < 40 else 2 if code.k < 100 else 1, "6" if seed % 5 == 0 else None
    llrs = np.concatenate([hard_frames(code, 6, seed), uneven_frames(code, 8, seed)]).astype(np.float64)
    llrs[0], llrs[1], llrs[2, :3] = llrs[0] * 1e-305, llrs[1] * 1e290, llrs[2, :3] * 1e30
    ours, theirs = (Osd(code, order, crc=crc, backend=backend) for backend in ("cpu", "reference"))
    with np.testing.suppress_warnings() as ignored:
        ignored.filter(UserWarning, ".*known bits")
        assert_same_result(ours.decode(llrs), theirs.decode(llrs))
    channels = [Awgn(1), Bsc(0.1), Bec(0.4), Rayleigh(3)]
    assert counts(simulate(ours, channels, frames=3)) == counts(simulate(theirs, channels, frames=3))


def test_the_highest_order_is_ml_decoding_of_the_code_that_was_sent():
    code, crc = LinearCode.golay(23).punctured([5]), Crc("6")
    llrs = transmit(code, 300, -1)[1]
    assert np.array_equal(Osd(code, 12).decode(llrs).codewords, brute_force(code, llrs))
    passing = all_codewords(code)[crc.check(code.message(all_codewords(code), "systematic"))]
    found = Osd(code, 99, crc=crc, convention="systematic").decode(llrs).codewords
    assert np.array_equal(found, passing[np.argmax(llrs @ (1 - 2.0 * passing.T), axis=1)])


def test_order_0_is_ml_on_the_bec():
    (point,) = simulate(Osd(LinearCode.bch(128, 64), 0), Bec(0.47), frames=3000)
    assert point.errors == point.ml_ties > 100


def test_refusals():
    with pytest.raises(InputError, match=r"hopeless.*highest order for k = 64 is 8"):
        Osd(LinearCode.bch(128, 64), 9)
    with pytest.raises(InputError, match=r"only .*codes, and not Golay.*can be decoded by osd"):
        gsdec_gpu.EnsembleDecoder(LinearCode.golay().repeated(2))
    with pytest.raises(InputError, match="soft output"):
        Osd(LinearCode.golay()).decode(np.arange(24.0) - 5, soft=True)


@pytest.mark.parametrize("name", ["EnsembleDecoder", "GraphSearchDecoder", "RecursiveDecoder"])
def test_a_repeated_code_is_decoded_alike_everywhere(name, placement):
    code = ReedMuller(2, 5).punctured([3]).repeated(3)
    ours, theirs = (getattr(gsdec_gpu, name)(code, **where) for where in (placement, {"backend": "reference"}))
    assert_same_result(ours.decode(llrs := hard_frames(code, 6)), theirs.decode(llrs))
    channels = [Awgn(0), Bsc(0.25), Rayleigh(2)]
    assert counts(simulate(ours, channels, frames=6)) == counts(simulate(theirs, channels, frames=6))


def test_a_repeated_first_order_code_is_decoded_by_ml():
    code = ReedMuller(1, 4).repeated(3)
    decoder, llrs = gsdec_gpu.RecursiveDecoder(code), np.rint(4 * transmit(code, 200, -2)[1])
    assert np.array_equal(decoder.decode(llrs).metrics, (llrs @ (1 - 2.0 * all_codewords(code).T)).max(1))
    result = decoder.decode(llrs / 4, soft=True, candidates=2)
    assert result.llrs.shape == llrs.shape and code.contains(result.candidates).all()
    own = CustomDecoder(code, lambda llrs: brute_force(code, llrs))
    assert simulate(own, Awgn(1), frames=2000)[0].errors == simulate(Osd(code, 5), Awgn(1), frames=2000)[0].errors > 50


@pytest.mark.slow
@pytest.mark.parametrize(("code", "order", "their_errors", "blers"), other_codes.PUBLISHED)
def test_it_follows_the_published_ml_curves(code, order, their_errors, blers):
    for point in simulate(Osd(code, order), map(Awgn, list(blers)[:3]), errors=200):
        assert other_codes.p_value(point.errors, point.frames, their_errors, blers[point.x]) > 0.001
