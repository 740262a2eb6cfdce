import itertools

import numpy as np
import pandas
import pytest
import torch

from gsdec_gpu import Awgn, Bsc, Crc, CustomDecoder, PermutationListDecoder, ReedMuller, plot, read_results, simulate
from tests import support
from tests.support import all_codewords, counts, gsdec, gsdec_json

CODE = ReedMuller(1, 4)
WORDS = all_codewords(CODE)
MODULE = """
from gsdec_gpu import PermutationListDecoder, ReedMuller
open("imported", "w").close()
def decode(llrs):
    return PermutationListDecoder(ReedMuller(2, 5), 2).decode(llrs).codewords
"""


def brute_force(llrs):
    return support.brute_force(CODE, llrs)


class Network(torch.nn.Module):
    def forward(self, llrs):
        words = torch.tensor(WORDS, dtype=torch.float64)
        return words[(llrs.double() @ (1 - 2 * words.T)).argmax(1)].bfloat16()


def test_it_gets_the_frames_that_our_decoders_get():
    ours, channels = PermutationListDecoder(ReedMuller(2, 5), 2, crc=Crc("6")), [Awgn(2), Bsc(0.08)]

    def spoiling(llrs):
        assert llrs.dtype == np.float32
        words = ours.decode(llrs).codewords
        llrs[:] = 0
        return words.astype(bool)

    for threads in (None, 3):
        mine = CustomDecoder(ours.code, spoiling, crc=ours.crc, threads=threads)
        assert counts(simulate(mine, channels, errors=60)) == counts(simulate(ours, channels, errors=60))


def test_a_torch_module_gets_tensors():
    network, function = (simulate(CustomDecoder(CODE, f), Awgn(1), frames=500) for f in (Network(), brute_force))
    assert counts(network) == counts(function) and (network[0].decoder, function[0].decoder) == (
        "custom",
        "brute_force",
    )


def test_strata_give_it_true_llrs(tmp_path):
    seen, out = set(), tmp_path / "run.csv"
    decoder = CustomDecoder(CODE, lambda llrs: seen.update(abs(llrs).ravel()) or brute_force(llrs), "mine")
    points = simulate(decoder, [Bsc(0.02), Bsc(0.05)], errors=20, rare=True, out=out)
    assert sorted(seen) == pytest.approx(np.log([19, 49]))
    assert [(p.x, p.bler, p.label) for p in read_results(out)] == [(p.x, p.bler, "mine by strata") for p in points]


@pytest.mark.parametrize("rare", [False, True])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda words: 1 / 0, "raised ZeroDivisionError.*test_custom_decoder.py, line"),
        (lambda words: None, "returned NoneType"),
        (lambda words: (words, words[:, 0]), "must return one array"),
        (lambda words: words[:, : CODE.k], "not messages"),
        (lambda words: words[1:], "returned the shape"),
        (lambda words: 1 - 2.0 * words, "other than 0 and 1, such as -1"),
        (lambda words: words * np.nan, "such as nan"),
    ],
)
def test_a_fault_is_named_and_counted_work_is_kept(fault, cause, rare, tmp_path):
    calls, out = itertools.count(), tmp_path / "run.csv"

    def mine(llrs):
        return brute_force(llrs) if next(calls) < (400 if rare else 4) else fault(brute_force(llrs))

    with pytest.raises(ValueError, match=f"the decoder 'mine' .*{cause}"):
        simulate(CustomDecoder(CODE, mine), Awgn(6), frames=10**7, out=out, rare=rare)
    assert read_results(out)[-1].method == ("splitting" if rare else "plain")


def test_names_stay_text_and_keep_counts_apart(tmp_path):
    out, names = tmp_path / "run.csv", ['SCL, "v2"; L=8', "scl $x^$ é", "Mine", "mine"]
    for name, version in [*zip(names, itertools.repeat(1)), ("mine", 2)] * 2:
        simulate(CustomDecoder(CODE, brute_force, name, version=version), Awgn(0), frames=50, out=out)
    assert (
        [point.decoder for point in read_results(out)] == pandas.read_csv(out)["decoder"].tolist() == [*names, "mine"]
    )
    figure = plot(out)
    figure.savefig(tmp_path / "bler.svg")
    assert set(names) < {text.get_text() for text in figure.axes[0].get_legend().get_texts()}
    for name in ("=cmd()", "@x", "1-2", "", "a\nb", "NaN", "GS", 3):
        with pytest.raises(ValueError, match="cannot be named"):
            CustomDecoder(CODE, brute_force, name)


def test_resuming_a_function_with_no_name_warns(tmp_path):
    decoder, out = CustomDecoder(CODE, lambda llrs: brute_force(llrs)), tmp_path / "run.csv"
    simulate(decoder, Awgn(0), frames=5, out=out)
    with pytest.warns(UserWarning, match="no name"):
        simulate(decoder, Awgn(0), frames=9, out=out)


def test_the_command_imports_it_and_reports_never_do(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "My_module.py").write_text(MODULE)
    flags = ["simulate", "--code", "2,5", "--ebn0", 2, "--frames", 300, "--decoder"]
    mine = gsdec_json(*flags, "My_module:decode", "--out", "run.csv")
    assert counts(mine) == counts(gsdec_json(*flags, "rpl", "--list-size", 2))
    (tmp_path / "imported").unlink()
    gsdec("plot", "run.csv")
    assert gsdec_json("report", "run.csv")[0]["decoder"] == "My_module:decode" and not (tmp_path / "imported").exists()
    assert "has no attribute 'other'" in gsdec(*flags, "My_module.py:other", code=2).stderr
    assert "does not apply" in gsdec(*flags, "My_module:decode", "--backend", "cpu", code=2).stderr
