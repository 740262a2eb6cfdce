import functools

import komm
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from gsdec_gpu import Crc, ReedMuller
from gsdec_gpu.codes import automorphisms
from gsdec_gpu.codes.flats import list_flats
from harness import transmit
from tests.support import SHORT_CODES, all_codewords


@pytest.mark.parametrize(("r", "m"), SHORT_CODES)
def test_encoder_is_the_kronecker_power(r, m):
    code = ReedMuller(r, m)
    power = functools.reduce(np.kron, [np.array([[1, 0], [1, 1]])] * m, np.ones((1, 1), int))
    rows = [index for index in range(code.n) if index.bit_count() >= m - r]
    np.testing.assert_array_equal(code.encode(np.eye(code.k)), power[rows])
    assert power[rows].sum(axis=1).min() == code.d


@pytest.mark.parametrize("m", range(13))
def test_every_code_encodes_and_inverts(m):
    for r in range(m + 1):
        code = ReedMuller(np.int64(r), np.uint8(m))
        messages = np.random.default_rng(r).integers(0, 2, (2, 3, code.k))
        words = code.encode(messages)
        assert (words.shape, words.dtype) == ((2, 3, code.n), np.uint8)
        np.testing.assert_array_equal(code.message(words), messages)
        assert code.contains(words).all()
        words[..., -1] ^= 1
        assert (code.contains(words) == (r == m)).all()


@pytest.mark.parametrize(("r", "m"), [(1, 4), (2, 5), (3, 7), (4, 8)])
def test_komm_spans_the_same_code(r, m):
    ours, theirs = ReedMuller(r, m), komm.ReedMullerCode(r, m)
    assert ours.k == theirs.dimension
    assert ours.contains(theirs.encode(np.eye(ours.k, dtype=int))).all()
    assert not theirs.check(ours.encode(np.eye(ours.k))).any()


def test_tensors_stay_tensors():
    code, crc = ReedMuller(2, 5), Crc("6")
    payloads = np.random.default_rng(0).integers(0, 2, (4, 10))
    words = code.encode(crc.attach(torch.tensor(payloads).float()))
    assert torch.equal(words, torch.tensor(code.encode(crc.attach(payloads))))
    assert torch.equal(code.contains(words) & crc.check(code.message(words)), torch.ones(4, dtype=torch.bool))


def test_minimum_weight_counts():
    known = {(2, 7): 10_668, (3, 7): 94_488, (3, 8): 777_240, (4, 8): 3_212_592, (4, 9): 52_955_952}
    assert {code: ReedMuller(*code).minimum_words for code in known} == known


@pytest.mark.parametrize(("r", "m"), [(0, 3), (1, 4), (2, 4), (3, 4), (4, 4), (2, 5)])
def test_flats_are_the_minimum_weight_words(r, m):
    code = ReedMuller(r, m)
    words = all_codewords(code)
    expected = sorted(np.flatnonzero(word).tolist() for word in words[words.sum(axis=1) == code.d])
    assert sorted(np.sort(list_flats(code)).tolist()) == expected


@pytest.mark.parametrize("m", [1, 3, 5, 6, 9])
def test_automorphisms_preserve_the_code(m):
    code, everywhere = ReedMuller(m // 2, m), np.arange(2**m)
    maps = np.concatenate([automorphisms.constituent_maps(m), automorphisms.round_maps(m, 8)])
    sources = automorphisms.images(maps, everywhere)
    assert (np.sort(sources) == everywhere).all() and (sources[[0, 32]] == everywhere).all()
    assert code.contains(transmit(code, 5, 0)[0][:, sources]).all()


@pytest.mark.parametrize(("name", "value"), [("24C", 0xF48279), ("16", 0x31C3), ("11", 0x5CA), ("6", 0x15)])
def test_crc_check_values(name, value):
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    assert int("".join(map(str, Crc(name).attach(bits)[72:])), 2) == value


def test_crc_spellings():
    spellings = [0x11021, "0x11021", "x^16 + x^12 + x^5 + 1", "crc-16", [int(bit) for bit in f"{0x11021:b}"]]
    assert {*map(Crc, spellings), Crc(0x1021, 16)} == {Crc("16")}


@given(st.integers(1, 2**70), st.lists(st.integers(0, 1), min_size=1, max_size=90))
def test_any_polynomial_divides_its_messages(high_terms, payload):
    crc = Crc(2 * high_terms + 1)
    message = crc.attach(payload)
    remainder = int("".join(map(str, message)), 2)
    while remainder.bit_length() > crc.length:
        remainder ^= crc.polynomial << (remainder.bit_length() - crc.length - 1)
    assert remainder == 0 and crc.check(message)
    message[0] ^= 1
    assert not crc.check(message)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: ReedMuller(5, 4), ValueError, "order r .* between 0 and 4"),
        (lambda: ReedMuller(-1, 4), ValueError, "order r"),
        (lambda: ReedMuller(2, 10**9), ValueError, "m must be between 0 and 12"),
        (lambda: ReedMuller(1.5, 4), ValueError, "whole number"),
        (lambda: ReedMuller("3", 8), TypeError, "whole number"),
        (lambda: ReedMuller(1, 3).encode([0, 1, 2, 0]), ValueError, "only 0s and 1s"),
        (lambda: ReedMuller(1, 3).encode([0, 1]), ValueError, r"shape \(..., 4\)"),
        (lambda: Crc("24"), ValueError, "unknown CRC"),
        (lambda: Crc(16), ValueError, "named by strings"),
        (lambda: Crc(1.5), TypeError, "a name, a number"),
        (lambda: Crc("16").check([0, 1]), ValueError, "shorter"),
    ],
)
def test_bad_arguments(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
