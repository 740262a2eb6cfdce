"""A user's own channel: its counts, its faults, and results files."""

import sys
from functools import partial

import numpy as np
import pytest
from scipy import stats

from gsdec_gpu import (
    CustomChannel,
    CustomDecoder,
    EnsembleDecoder,
    InputError,
    OrderedStatisticsDecoder,
    RecursiveDecoder,
    ReedMuller,
    compare,
    plot,
    read_results,
    simulate,
)
from tests.support import counts, gaussian, gsdec, gsdec_json

DECODER = RecursiveDecoder(ReedMuller(0, 3))


def test_counts_agree_with_the_exact_rate_for_each_kind_of_decoder():
    code = ReedMuller(0, 3).punctured([2])
    voter = CustomDecoder(code, lambda llrs: np.repeat(llrs.sum(1, keepdims=True) < 0, 7, 1))
    decoders = [RecursiveDecoder(code), OrderedStatisticsDecoder(code, 1), voter]
    errors = [simulate(decoder, CustomChannel(gaussian, 1.5), frames=50_000)[0].errors for decoder in decoders]
    assert all(stats.binomtest(count, 50_000, stats.norm.sf(7**0.5 / 1.5)).pvalue > 1e-4 for count in errors)
    (row,) = compare(decoders[1:], CustomChannel(gaussian, 1.5), frames=50_000)
    assert (row.first_errors, row.second_errors) == tuple(errors[1:])


def test_no_point_is_left_out_since_the_direction_of_x_is_unknown():
    points = simulate(DECODER, [CustomChannel(gaussian, x) for x in (0.2, 0.1, 2)], errors=5, frames=1000)
    assert [bool(point.errors) for point in points] == [False, False, True]


def raises(codewords, x, normals):
    return 1 / 0


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (raises, rf"ZeroDivisionError.*test_custom_channel.py, line {raises.__code__.co_firstlineno + 1}\)"),
        (lambda words, x, normals: normals[:, :3], r"returned the shape.*test_custom_channel.py, line \d+"),
        (lambda words, x, normals: np.where(normals > 3, np.nan, 1), r"returned NaN.*test_custom_channel.py, line \d+"),
        (lambda words, x, normals: normals + 1j, "complex128, not real LLRs"),
        (lambda words, x, normals: None, "LLRs"),
        (lambda words, x: words, "TypeError"),
        (lambda words, x, normals: np.random.default_rng().normal(size=words.shape), "all its randomness"),
        (lambda words, x, normals: normals + np.roll(normals, 1, 0), "each frame by itself"),
    ],
)
def test_a_faulty_function_gets_a_message(function, message):
    with pytest.raises(InputError, match=message):
        simulate(DECODER, CustomChannel(function, 1))


def test_reversed_signs_get_a_warning():
    with pytest.warns(UserWarning, match="positive LLR must mean bit 0"):
        simulate(DECODER, CustomChannel(lambda *arguments: -gaussian(*arguments), 3), frames=9)


def test_infinite_llrs_are_taken():
    def erases(codewords, p, normals):
        return np.where(normals < stats.norm.ppf(p), 0, np.inf * (1 - 2 * codewords))

    (point,) = simulate(EnsembleDecoder(ReedMuller(0, 2)), CustomChannel(erases, 0.5), frames=20_000)
    assert point.ml_ties == point.errors and stats.binomtest(point.errors, 20_000, 1 / 32).pvalue > 1e-4


def test_a_changed_function_is_never_added_to_old_counts(tmp_path):
    def scaled(factor, x, **options):
        return CustomChannel(lambda *arguments: factor * gaussian(*arguments), x, name="my channel", **options)

    run = partial(simulate, DECODER, frames=200)
    one, other = tmp_path / "one.csv", tmp_path / "other.csv"
    run(scaled(1, 2), out=one)
    saved = one.read_bytes()
    with pytest.raises(InputError, match="another function under the channel name 'my channel'"):
        run(scaled(1.001, 3), out=one)
    assert one.read_bytes() == saved
    # Rounding, as between two machines, is no change.
    assert run(scaled(1 + 1e-7, 2), out=one, frames=300)[0].frames == 300
    run(scaled(1.001, 2, version=2), out=one)
    assert [point.frames for point in read_results(one)] == [300, 200]
    run(scaled(1.001, 2), out=other, seed=1)
    with pytest.raises(InputError, match="cannot be merged"):
        read_results(one, other)
    with pytest.raises(InputError, match="two different functions"):
        run([scaled(1, 2), scaled(2, 3)])


@pytest.mark.slow
def test_the_command_line_and_a_file_that_imports_nothing(tmp_path):
    (module := tmp_path / "my_link.py").write_text(
        "def send(codewords, sigma, normals):\n    return 2 * (1 - 2 * codewords + sigma * normals[:, :8]) / sigma**2\n"
    )
    out, flags = tmp_path / "run.csv", ["--code", "0,3", "--decoder", "recursive", "--frames", 500, "--x", "1.5,2"]
    flags += ["--channel", f"{module}:send,normals=9,axis=Noise $\\bad{{}}_%"]
    printed = gsdec_json("simulate", *flags, "--out", out)
    assert "Noise $" in gsdec("compare", *flags, "--decoder", "gs").stdout
    module.unlink()
    assert counts(read_results(out)) == counts(printed) and "my_link" not in sys.modules
    axes = plot(out, curves={"theirs": ([1.5, 2], [0.03, 0.08])}).axes[0]
    assert (axes.get_title(), axes.get_xlabel()) == ("RM(0,3), my_link:send", "Noise $\\bad{}_%")
    for name in ("bler.png", "bler.tex"):
        gsdec("plot", out, "--out", tmp_path / name)
    assert "\\bad" not in (tmp_path / "bler.tex").read_text()


@pytest.mark.parametrize(
    "options", [{"name": "=1+1"}, {"axis": ""}, {"normals": 0}, {"normals": 10**9}, {"version": 0}]
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        CustomChannel(gaussian, 1, **options)
