"""Linear, BCH, Golay and repeated codes, against textbook facts and independent arithmetic."""

import pickle

import komm
import numpy as np
import pytest
import scipy.sparse
import torch

import exact
from gsdec_gpu import Code, InputError, LinearCode, ReedMuller
from gsdec_gpu.codes.bits import packed_weights
from gsdec_gpu.codes.light_words import search_light_words


def random_code(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 14))
    matrix = rng.integers(0, 2, (int(rng.integers(1, n - 1)), n))
    matrix[0, 0] = 1
    matrix = np.concatenate([matrix, matrix[:1] ^ matrix[-1:]])
    return matrix, LinearCode(**{("generator", "parity_check")[seed % 2]: matrix})


@pytest.mark.parametrize("seed", range(24))
def test_a_random_code_is_the_span_or_the_null_space_of_its_matrix(seed):
    matrix, code = random_code(seed)
    everything = np.arange(2**code.n)[:, None] >> np.arange(code.n) & 1
    sums = (np.arange(2 ** len(matrix))[:, None] >> np.arange(len(matrix)) & 1) @ matrix % 2
    truth = everything[~(everything @ matrix.T % 2).any(1)] if seed % 2 else np.unique(sums, axis=0)
    assert {*map(tuple, everything[code.contains(everything)])} == {*map(tuple, truth)}
    weights = np.sort(truth.sum(1))[1:]
    assert (2**code.k, code.d, code.minimum_words) == (len(truth), weights[0], (weights == weights[0]).sum())
    assert not (code.generator @ code.parity_check.T % 2).any()


@pytest.mark.parametrize("convention", ["plotkin", "systematic"])
@pytest.mark.parametrize(
    "code",
    [
        LinearCode(generator=ReedMuller(2, 4).generator),
        LinearCode.bch(31, 16).punctured([0, 30]).punctured([4]),
        LinearCode.golay(23).punctured([1]).repeated(2).repeated(2),
        ReedMuller(1, 4).repeated(3).punctured(range(20)),
    ],
    ids=str,
)
def test_every_code_keeps_the_protocol(code, convention):
    messages = np.random.default_rng(0).integers(0, 2, (2, 5, code.k))
    words = code.encode(messages, convention)
    assert isinstance(code, Code) and words.shape == (2, 5, code.n) and code.contains(words).all()
    assert np.array_equal(code.message(words, convention), messages)
    assert np.array_equal(code.encode(messages), messages @ code.generator % 2)
    assert not code.contains(words ^ (np.arange(code.n) == 3)).any()
    assert torch.equal(code.encode(torch.tensor(messages), convention), torch.tensor(words))
    twin = pickle.loads(pickle.dumps(code))
    assert twin == code and twin.identity == code.identity and np.array_equal(twin.generator, code.generator)


def test_puncturing_and_repetition_act_in_the_order_given():
    code, message = ReedMuller(1, 3), [1, 0, 1, 1]
    word = code.encode(message)
    assert np.array_equal(code.punctured([0]).repeated(2).encode(message), np.tile(word[1:], 2))
    assert np.array_equal(code.repeated(2).punctured([0]).encode(message), np.tile(word, 2)[1:])
    assert code.repeated(3).d == 12 and code.repeated(1) is code


@pytest.mark.parametrize(("m", "designed"), [(3, 3), (4, 5), (5, 7), (6, 11), (7, 21), (8, 9), (9, 7), (10, 5)])
def test_a_bch_code_has_the_weights_and_the_dimension_of_komms(m, designed):
    theirs = komm.BCHCode(m, designed)
    code = LinearCode.bch(theirs.length, theirs.dimension)
    assert code.d == designed and code.contains(np.roll(code.generator, 1, axis=1)).all()
    # komm writes the lowest power first, and may define the field by another primitive polynomial.
    if m <= 5:
        assert code.contains(theirs.generator_matrix[:, ::-1]).all()


def test_textbook_polynomials_and_weights():
    # These octal generator polynomials are from Lin and Costello's table.
    for n, k, octal in [(15, 7, "721"), (63, 45, "1701317"), (127, 106, "11554743"), (255, 239, "267543")]:
        assert int("".join(map(str, LinearCode.bch(n, k).generator[-1])), 2) == int(octal, 8)
    golay = LinearCode.golay(24)
    assert exact.weight_enumerator(golay.generator, golay.parity_check)[::4] == [1, 0, 759, 2576, 759, 0, 1]
    assert (golay.d, golay.minimum_words, LinearCode.golay(23).minimum_words) == (8, 759, 253)
    assert (LinearCode.bch(63, 45).minimum_words, LinearCode.bch(128, 64).d) == (3411, 22)
    assert LinearCode(generator=LinearCode.bch(128, 64).generator).d is None


@pytest.mark.parametrize(("n", "k"), [(63, 30), (64, 36), (127, 43), (128, 64)])
def test_the_search_finds_words_of_the_stated_distance(n, k):
    code = LinearCode.bch(n, k)
    words, covered = search_light_words(code.generator)
    assert packed_weights(words)[0] == code.d and covered >= 8
    assert code.contains(np.unpackbits(words, axis=1, count=n)).all()


def test_a_code_is_known_by_its_encoder_and_not_by_its_name():
    matrix = LinearCode.golay().generator
    same, other = LinearCode(generator=scipy.sparse.csr_array(matrix), name="mine"), LinearCode(generator=matrix[::-1])
    assert same == LinearCode.golay() != other and same.identity.hash != other.identity.hash


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LinearCode(generator=[[0, 0]]), "k = 0"),
        (lambda: LinearCode(generator=[[0, 2]]), "only 0s and 1s"),
        (lambda: LinearCode(generator=[1, 1]), "must be a matrix"),
        (lambda: LinearCode(generator=scipy.sparse.coo_array((10**6, 10**6))), "from 1 to 4096"),
        (lambda: LinearCode(generator=[[1, 1]], parity_check=[[1, 0]]), "different codes"),
        (lambda: LinearCode(generator=[[1, 1]], name="=1+1"), "cannot be named"),
        (lambda: LinearCode.bch(128, 65), "nearest have k = 57, 64, 71, 78"),
        (lambda: LinearCode.bch(100, 50), "length of 2"),
        (lambda: LinearCode.golay().encode([0] * 12, "monomial"), "monomial convention"),
        (lambda: LinearCode.golay().punctured(range(13)), "two codewords"),
        (lambda: ReedMuller(1, 12).repeated(5), "between 1 and 4"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
