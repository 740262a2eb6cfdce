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
    network, function = (simulate(CustomDecoder(CODE, f), Awgn(1), frames=500) for f in (Network().eval(), brute_force))
    assert counts(network) == counts(function) and (network[0].decoder, function[0].decoder) == (
        "custom",
        "brute_force",
    )


def test_strata_give_it_true_llrs(tmp_path):
    seen, out = set(), tmp_path / "run.csv"
    decoder = CustomDecoder(CODE, lambda llrs: seen.update(abs(llrs).ravel()) or brute_force(llrs), "mine")
    simulate(decoder, [Bsc(0.02), Bsc(0.05)], errors=20, rare=True)
    assert sorted(seen) == pytest.approx(np.log([19, 49]))
    points = simulate(decoder, [Bsc(0.02), Bsc(0.05)], errors=20, rare=True, out=out)
    assert [(p.x, p.bler, p.label) for p in read_results(out)] == [(p.x, p.bler, "mine by strata") for p in points]


@pytest.mark.slow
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
    shown = {*names[:-1], "mine, version = 1", "mine, version = 2"}
    assert shown < {text.get_text() for text in figure.axes[0].get_legend().get_texts()}
    for name in ("=cmd()", "@x", "1-2", "", "a\nb", "NaN", "GS", 3):
        with pytest.raises(ValueError, match="cannot be named"):
            CustomDecoder(CODE, brute_force, name)


def clipping_at(limit):
    return CustomDecoder(CODE, lambda llrs: brute_force(llrs.clip(-limit, limit)))


@pytest.mark.parametrize("options", [{"frames": 50}, {"frames": 30_000, "rare": True}], ids=["plain", "rare"])
def test_a_changed_function_gets_no_other_ones_results(options, tmp_path):
    out, other = tmp_path / "run.csv", tmp_path / "other.csv"
    points = simulate(clipping_at(1000), Awgn(9), out=out, **options)
    written = out.read_bytes()
    assert counts(simulate(clipping_at(999), Awgn(9), out=out, **options)) == counts(points)
    with pytest.raises(ValueError, match=r"another function.*new version or name"):
        simulate(clipping_at(4), Awgn(3), seed=1, out=out, **options)
    assert out.read_bytes() == written
    simulate(clipping_at(4), Awgn(9), out=other, **options)
    with pytest.raises(ValueError, match="two different functions"):
        read_results(out, other)
    # As a release without fingerprints would have written them.
    for path in (out, other):
        pandas.read_csv(path).drop(columns="fingerprint").to_csv(path, index=False)
    if "rare" in options:
        with pytest.raises(ValueError, match="different values for the same run"):
            read_results(out, other)
    with pytest.warns(UserWarning, match="without a fingerprint"):
        simulate(clipping_at(1000), Awgn(9), out=out, **options)


def test_the_probe_frames_never_change(tmp_path):
    simulate(CustomDecoder(CODE, lambda llrs: llrs < 1), Awgn(0), frames=1, out=tmp_path / "run.csv")
    assert pandas.read_csv(tmp_path / "run.csv")["fingerprint"].tolist() == ["w8f22a69099f0"]


def test_words_that_change_by_themselves_get_a_warning(tmp_path):
    noisy = CustomDecoder(CODE, lambda llrs: brute_force(llrs + np.random.default_rng().normal(size=llrs.shape)))
    with pytest.warns(UserWarning, match="cannot be repeated"):
        simulate(noisy, Awgn(0), frames=5, out=tmp_path / "run.csv")
    with pytest.warns(UserWarning, match="training mode"):
        simulate(CustomDecoder(CODE, Network()), Awgn(0), frames=5)


class Linear(torch.nn.Linear):
    def __init__(self):
        super().__init__(16, 32, bias=False)
        self.weight.data = torch.tensor(1 - 2.0 * WORDS, dtype=torch.float32)

    def forward(self, llrs):
        return self.weight[super().forward(llrs).argmax(1)] < 0


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float64])
def test_modules_of_other_types(dtype):
    ours, exact = (
        simulate(CustomDecoder(CODE, f), Awgn(1), frames=3000)[0] for f in (Linear().to(dtype).eval(), brute_force)
    )
    assert ours.errors == pytest.approx(exact.errors, rel=0.05)


def test_the_command_gives_a_name_a_version_and_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, size in (("old", "1"), ("new", "list_size")):
        (tmp_path / folder).mkdir()
        text = MODULE.replace("(llrs):", "(llrs, list_size=8, Mode=''):").replace("5), 2)", f"5), {size})")
        (tmp_path / folder / "dec.py").write_text(text)
    flags = ["simulate", "--code", "2,5", "--ebn0", 2, "--frames", 300, "--out", "run.csv", "--decoder"]
    assert "same name" in gsdec(*flags, "old/dec.py:decode", "--decoder", "new/dec.py:decode", code=2).stderr
    mine = "new/dec.py:decode,name=mine,version=2,list_size=2,Mode=Fast"
    old, new, ours = gsdec_json(*flags, "old/dec.py:decode", "--decoder", mine, "--decoder", "rpl,list_size=2")
    assert (new["decoder"], new["behaviour"], new["settings"]) == ("mine", 2, "Mode=Fast list_size=2")
    assert old["errors"] > new["errors"] == ours["errors"]
    assert "took over 300 frames" in gsdec(*flags, mine).stderr and len(read_results("run.csv")) == 3
    assert "add ,version=N" in gsdec(*flags, "new/dec.py:decode", code=2).stderr


@pytest.mark.slow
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
