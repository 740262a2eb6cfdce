"""Polar codes and their files, against brute force and Sionna."""

import numpy as np
import pytest
import scipy.io
import torch

from gsdec_gpu import InputError, PolarCode, ReedMuller, read_code
from gsdec_gpu.codes import automorphisms
from gsdec_gpu.codes.flats import random_flats
from tests.support import all_codewords, gsdec, random_polar_code


@pytest.mark.parametrize("seed", range(20))
def test_distance_light_words_and_automorphisms(seed):
    code = random_polar_code(seed, 3 + seed % 4, seed % 5 > 0, most=14)
    words = all_codewords(code)[1:]
    lightest = words[words.sum(1) == words.sum(1).min()]
    assert code.d == lightest[0].sum()
    if code.is_decreasing:
        drawn = random_flats(code, 20 * len(lightest), np.random.default_rng(0))
        assert code.minimum_words == len(lightest) and {*map(tuple, drawn)} == {*map(tuple, lightest)}
        maps = automorphisms.distinct_block_maps(code.automorphism_blocks, 50)
        assert code.contains(code.generator[:, automorphisms.images(maps, np.arange(code.n))]).all()
        for convention in ("systematic", "monomial"):
            assert np.array_equal(code.encode(code.message(words, convention), convention), words)


@pytest.mark.parametrize(("n", "k"), [(32, 9), (128, 75), (1024, 512)])
def test_the_5g_code_is_sionnas(n, k):
    from sionna.phy.fec.polar import PolarEncoder
    from sionna.phy.fec.polar.utils import generate_5g_ranking

    messages = np.random.default_rng(0).integers(0, 2, (4, k))
    theirs = PolarEncoder(generate_5g_ranking(k, n)[0], n)(torch.tensor(messages).float())
    assert np.array_equal(PolarCode.nr(n, k).encode(messages), theirs)


def test_published_codes():
    first, second = PolarCode.from_minimal_set(128, [27]), PolarCode.from_minimal_set(256, [31, 57])
    assert (first.k, first.automorphism_blocks, second.k, second.automorphism_blocks) == (60, (3, 4), 128, (3, 5))
    assert all(PolarCode.reed_muller_subcode(64, k).is_decreasing for k in range(1, 65))
    assert np.array_equal(PolarCode.reed_muller_subcode(64, 42).generator, ReedMuller(3, 6).generator)


CODE = PolarCode.nr(64, 30)
ORDER = np.array([PolarCode.nr(64, k).mask for k in range(1, 65)]).sum(0).argsort()
FROZEN = np.flatnonzero(~CODE.mask)
LISTS = {
    "mask": CODE.mask * 1,
    "frozen mask": 1 - CODE.mask,
    "information": CODE.information,
    "information from 1": CODE.information + 1,
    "frozen": FROZEN,
    "frozen from 1": FROZEN + 1,
    "order": ORDER,
    "order from 1, best first": ORDER[::-1] + 1,
}
FORMS = {
    "line": lambda path, values: path.write_text(" ".join(map(str, values))),
    "column": lambda path, values: np.savetxt(path, values),
    "python": lambda path, values: path.write_text(f"rows = {values.tolist()}"),
    "numbered": lambda path, values: path.write_text("".join(f"{i};{v}\n" for i, v in enumerate(values))),
    "aff3ct": lambda path, values: path.write_text(f"64\nawgn\n0.75\n{' '.join(map(str, values))}\n"),
    "mat": lambda path, values: scipy.io.savemat(path, {"Q": values * 1.0, "N": 64}, appendmat=False),
}


@pytest.mark.filterwarnings("ignore:.*the shortest")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", LISTS)
def test_the_partial_order_shows_how_to_read_a_file(name, form, tmp_path):
    FORMS[form](path := tmp_path / "rows.dat", LISTS[name])
    if "order" in name:
        with pytest.raises(InputError, match="give --dimension"):
            read_code(path)
    assert read_code(path, dimension=30 if "order" in name else None) == CODE


def test_an_unclear_file_is_a_question(tmp_path):
    path, code = tmp_path / "rows.txt", PolarCode(16, [0, 3, 6, 9, 12, 15])
    path.write_text("1001001001001001")
    assert "--rows information or --rows frozen" in gsdec("simulate", "--code", path, "--decoder", "sc", code=2).stderr
    assert "n = 16, k = 6" in gsdec("simulate", "--code", path, "--rows", "information", "--decoder", "sc").stderr
    assert read_code(path, rows="information") == code
    path.write_text("0 1 2 4")
    assert read_code(path, length=32).k == 28
    with pytest.warns(UserWarning, match="the shortest, 8, was taken"):
        assert read_code(path).n == 8


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: PolarCode(12, [1]), "power of two"),
        (lambda: PolarCode(4, [0, 1, 1, 1]), "not a mask"),
        (lambda: PolarCode(4, [4]), "between 0 and 3"),
        (lambda: PolarCode(4, []), "at least one"),
        (lambda: PolarCode.nr(2048, 9), "between 1 and 1024"),
        (lambda: PolarCode(4, [0]).encode([1], "systematic"), "every divisor"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
