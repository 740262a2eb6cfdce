"""`rare=True` on AWGN: right against exact values, the same everywhere, and honest about what it does not know."""

import json
import re
import shutil
import signal
from dataclasses import replace
from functools import partial

import numpy as np
import pandas
import pytest
from scipy import stats

from exact import ml_bler, recursive_bler
from gsdec_gpu import (
    Awgn,
    Bsc,
    Crc,
    CustomDecoder,
    EnsembleDecoder,
    GraphSearchDecoder,
    PermutationListDecoder,
    RecursiveDecoder,
    ReedMuller,
    _progress,
    find_crossing,
    plot,
    read_results,
    simulate,
)
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.channels.awgn import EBN0
from gsdec_gpu.estimators.splitting.curve import Curve
from gsdec_gpu.results.format import read_contents
from gsdec_gpu.results.locked import LockedFile
from rare.rare_agreement import FLOOR_DB, planted_floors
from tests.support import ROOT, brute_force, gsdec, gsdec_json, start, wait_until

CODE = ReedMuller(2, 4)
DECODER = GraphSearchDecoder(CODE, 2, threads=1)


def rarely(decoder, decibels, **options):
    return simulate(decoder, [Awgn(x) for x in decibels], rare=True, **options)


def figures(points):
    return [replace(point, seconds=0, backend="") for point in points]


def overlap(one, other):
    return one.ci_low <= other.ci_high and other.ci_low <= one.ci_high


def runs_in(path):
    with path.open("rb") as file:
        return [record for record in read_contents(file, "").records if record.smc_run]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.csv"


@pytest.mark.slow
@pytest.mark.parametrize("needs_true_scale", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("r", "m"), [(0, 3), (1, 4)])
def test_exact_values_with_and_without_the_direct_sample(r, m, needs_true_scale, out):
    code = ReedMuller(r, m)
    decoder = CustomDecoder(code, partial(brute_force, code)) if needs_true_scale else RecursiveDecoder(code, threads=1)
    for point in rarely(decoder, [8.3, 12], out=out):
        assert point.method == "splitting" and not point.doubts and point.equivalent_errors >= 100
        assert (point.bler, point.ml_bound) == pytest.approx([ml_bler(code, point.x)] * 2, rel=0.05, abs=0)
    alone = [run.smc_run.levels[-1].far + run.smc_run.levels[-1].near_ml for run in runs_in(out)]
    assert stats.ttest_1samp(np.array(alone) / ml_bler(code, 12), 1).pvalue > 1e-3


@pytest.mark.slow
def test_failures_that_are_not_ml_errors():
    code = ReedMuller(2, 6)
    (point,) = rarely(RecursiveDecoder(code), [8.5])
    low, high = recursive_bler(code, 8.5)
    assert high < 1.1 * low < 1e-8 and point.ml_bound < point.bler / 100
    assert abs(np.log(point.bler / low)) < 1.7 * np.log(point.ci_high / point.bler) < 0.34


@pytest.mark.parametrize(
    "decoder",
    [PermutationListDecoder(ReedMuller(2, 5), 1), EnsembleDecoder(ReedMuller(2, 5), 1, crc=Crc("6")), DECODER],
    ids=repr,
)
@pytest.mark.slow
def test_agreement_with_plain_simulation(decoder):
    target = find_crossing(decoder, 5e-4)
    (plain,) = simulate(decoder, Awgn(target.x), errors=300)
    assert target.bler == pytest.approx(5e-4, rel=1e-3) and target.x_low < target.x < target.x_high < target.x_low + 0.3
    assert overlap(target, plain) and target.ber_low <= plain.ber_high and plain.ber_low <= target.ber_high


@pytest.mark.slow
def test_points_in_any_order_each_by_the_cheaper_method():
    channels = [Awgn(9.01), Bsc(1e-4), Awgn(0), Awgn(esn0_db=7), Awgn(9.01), Awgn(8)]
    points = simulate(DECODER, channels, rare=True)
    assert [point.x for point in points] == [9.01, 1e-4, 0, 7, 9.01, 8]
    assert [point.method[:2] for point in points] == ["sp", "st", "pl", "sp", "sp", "sp"]
    assert figures(points[2:3]) == figures(simulate(DECODER, Awgn(0)))
    assert overlap(points[3], rarely(DECODER, [7 - 10 * np.log10(CODE.k / CODE.n)])[0])


@pytest.mark.slow
def test_the_result_depends_on_the_seed_alone(placement, monkeypatch):
    def run(seed=3, **where):
        return figures(rarely(RecursiveDecoder(CODE, **where), [5.3], frames=25_000, seed=seed))

    expected = run(backend="cpu", threads=1)
    assert expected[0].method == "splitting" and run(**placement) == run(threads=30) == expected != run(seed=4)
    monkeypatch.setattr(CpuBackend, "batch_sizes", lambda *_: (10**5, 10**6))
    assert run(backend="cpu") == expected


@pytest.mark.slow
@pytest.mark.parametrize("limit", [10, 5000, 12_000, 100_000])
def test_frames_limit_every_decode(limit):
    seen, ml = [], RecursiveDecoder(ReedMuller(1, 4))
    decoder = CustomDecoder(ml.code, lambda llrs: seen.append(len(llrs)) or ml.decode(llrs).codewords)
    (point,) = rarely(decoder, [10], frames=limit)
    assert point.frames <= sum(seen) <= limit and point.ci_low <= ml_bler(ml.code, 10) <= point.ci_high <= 1
    assert point.method == "plain" or limit > 12_000 or point.doubts


@pytest.mark.slow
def test_a_file_resumes_extends_and_merges(out, tmp_path):
    unbroken = figures(rarely(DECODER, [2, 7.3, 9], out=out))
    whole = out.read_bytes()
    assert figures(rarely(DECODER, [2, 7.3, 9], out=out)) == unbroken and out.read_bytes() == whole
    for length in (len(whole) // 2, len(whole) - 3):
        out.write_bytes(whole[:length])
        assert figures(rarely(DECODER, [2, 7.3, 9], out=out)) == unbroken
    assert figures(read_results(out, out, decibels=[7.3, 9, 20])) == unbroken
    listed = [point.x for point in read_results(out) if point.method == "splitting"]
    assert {7.3, 9} < set(listed) and 6 <= len(listed) <= 14

    shallow, other = tmp_path / "shallow.csv", tmp_path / "other.csv"
    shutil.copy(out, shallow)
    deeper = figures(rarely(DECODER, [7.3, 10], out=out))
    assert deeper == figures(rarely(DECODER, [7.3, 10])) == figures(read_results(shallow, out, decibels=[7.3, 10])[1:])
    (added,) = rarely(DECODER, [10], seed=1, out=other)
    assert read_results(out, other, decibels=[10])[-1].frames == deeper[-1].frames + added.frames

    pandas.read_csv(out).iloc[::-1, ::-1].to_csv(other, sep=";", decimal=",")
    assert set(figures(read_results(other))) == set(figures(read_results(out)))


def test_a_file_of_format_1_is_upgraded_or_refused(out, monkeypatch):
    old = (ROOT / "tests/data/format1.csv").read_text()
    out.write_text(old)
    before = read_results(out)
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="Give this run a new file"):
        patch.setattr(LockedFile, "sync", lambda self: open("/"))  # noqa: SIM115
        patch.setattr("gsdec_gpu.results.file.ResultsFile.sync", lambda self: None)
        rarely(DECODER, [8], out=out)
    assert out.read_text() == old and len(list(out.parent.iterdir())) == 1
    points = rarely(DECODER, [8], out=out)
    header, rows = old.split("\n", 1)
    assert re.match(rf"{header},\S*curve\S*\n{re.escape(rows)}", out.read_text()) and len(pandas.read_csv(out)) > 20
    assert read_results(out)[: len(before)] == before and figures(read_results(out)[-1:]) == figures(points)


@pytest.mark.slow
def test_ctrl_c_keeps_finished_runs(out):
    flags = ["--code", "2,5", "--ebn0", 9, "--rare", "--frames", "1e12", "--out", out, "--json"]
    with start("simulate", *flags) as process:
        wait_until(lambda: out.exists() and out.read_text().count(" end,") > 2)
        process.send_signal(signal.SIGINT)
        point = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode == 130 and point["method"] == "splitting"
    assert point["bler"] == gsdec_json("report", out, "--ebn0", 9)[0]["bler"] > 0


def with_floor(code, fails):
    ml = RecursiveDecoder(code)
    return CustomDecoder(code, lambda llrs: ml.decode(llrs).codewords ^ fails(llrs)[:, None])


@pytest.mark.slow
def test_a_planted_floor_is_measured():
    # This decoder fails when two LLRs are both tiny. At the SNR where the runs start, few of its failures are of that
    # kind.
    code, x = ReedMuller(1, 4), 11
    (point,) = rarely(with_floor(code, lambda llrs: (abs(llrs[:, :2]) < 0.25).all(axis=1)), [x], frames=10**7)
    mean = 4 * code.k / code.n * 10 ** (x / 10)
    floor = np.diff(stats.norm.cdf([-0.25, 0.25], mean, (2 * mean) ** 0.5))[0] ** 2
    assert floor > 100 * ml_bler(code, x) and point.bler == pytest.approx(floor, rel=0.4, abs=0)


@pytest.mark.slow
def test_a_floor_that_only_clean_channels_have_is_flagged():
    (point,) = rarely(with_floor(ReedMuller(1, 4), lambda llrs: llrs[:, 0] > 32), [11], errors=10, frames=3 * 10**6)
    floor = stats.norm.sf(32, 15.74, 5.61) / 2
    assert point.ci_low <= floor <= point.ci_high and (point.doubts or point.bler > floor / 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("decoder", "change", "doubt"),
    [
        (DECODER, lambda number, level: level._replace(ess_share=0.01), "weights collapsed"),
        (DECODER, lambda number, level: level._replace(accepted=0.001), "no moves"),
        (DECODER, lambda number, level: level._replace(far=level.direct_ml * 50 * (number == 0)), "runs disagree"),
        (
            DECODER,
            lambda number, level: level._replace(unsolved=(level.direct_ml * 50, 0)),
            "lost all their unsolved frames",
        ),
        (
            DECODER,
            lambda number, level: level._replace(near_ml=0, far=level.direct_ml / 9, heavy=level.direct_ml),
            "twice",
        ),
        (
            RecursiveDecoder(CODE),
            lambda _, level: level._replace(far=level.direct_ml / 9, near_ml=0, near_non_ml=0),
            "minimum-weight",
        ),
    ],
)
def test_doubts(decoder, change, doubt, out):
    (sound,) = rarely(decoder, [8], errors=10, out=out)
    runs = runs_in(out)
    smc_runs = [
        replace(run.smc_run, levels=tuple(change(run.first_frame, level) for level in run.smc_run.levels))
        for run in runs
    ]
    curve = Curve(
        runs[0].experiment, EBN0, (replace(run, smc_run=smc_run) for run, smc_run in zip(runs, smc_runs, strict=True))
    )
    point = curve.estimate(8)
    assert not sound.doubts and len(point.doubts) == 1 and doubt in point.doubts[0]
    labels = [text.get_text() for text in plot(point).axes[0].get_legend().get_texts()]
    assert {"hollow: estimated by splitting", "in doubt: see the report"} < set(labels)


def test_runs_that_lose_their_particles_say_so():
    """Here the decoder fails some 50 times as often as ML decoding, and small runs find none of that."""
    decoder = GraphSearchDecoder(ReedMuller(4, 9), 220, step="sequential")
    (point,) = rarely(decoder, [3.45], frames=100_000)
    assert point.ci_high > 4e-8 and (point.doubts or point.ci_high > 4 * point.ci_low)


def test_precision_has_no_floor():
    code = ReedMuller(0, 2)
    (point,) = rarely(RecursiveDecoder(code), [8], errors=100_000, frames=10**7)
    assert point.frames < 5 * 10**6 and 0.993 * point.bler < point.ci_low < point.ci_high < 1.007 * point.bler
    assert point.bler == pytest.approx(ml_bler(code, 8), rel=0.007)


def test_an_interval_that_more_runs_cannot_narrow_ends_the_run(monkeypatch):
    monkeypatch.setattr("gsdec_gpu.estimators.splitting.curve.falls_short", lambda *_: True)
    with pytest.warns(UserWarning, match="more runs would not narrow it"):
        (point,) = rarely(EnsembleDecoder(ReedMuller(2, 5)), [4.25], errors=1500)
    assert point.method == "splitting" and point.frames < 10**7 and point.equivalent_errors < 1500


@pytest.mark.parametrize("channel", [Awgn(8), Bsc(1e-3)])
def test_progress_shows_the_precision_and_the_time_left(channel, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(_progress, "_LONGEST_SILENCE", 0)
    simulate(DECODER, channel, 400, rare=True, progress=True)
    assert re.search(r"±[\d.]+%, about \d+ s left", capsys.readouterr().err)


@pytest.mark.slow
def test_a_planted_wrong_stop_is_measured():
    _, decoder, floor = next(planted_floors())
    (point,) = rarely(decoder, [FLOOR_DB])
    assert floor > 100 * ml_bler(decoder.code, FLOOR_DB) and point.bler == pytest.approx(floor, rel=0.25, abs=0)


@pytest.mark.slow
def test_a_point_between_the_places_of_the_runs(out):
    code = ReedMuller(1, 5)
    rarely(GraphSearchDecoder(code, 2), [9], out=out)
    for point in read_results(out, decibels=[5.1, 6.25, 7.7, 8.75]):
        assert point.ci_low < 1.05 * ml_bler(code, point.x) and ml_bler(code, point.x) < 1.05 * point.ci_high
        assert point.ci_high < 1.5 * point.ci_low


def test_doubts_are_printed():
    flags = ["simulate", "--code", "2,4", "--ebn0", 9, "--rare", "--frames", 15_000]
    assert "DOUBT: only" in gsdec(*flags).stdout and "too few" in gsdec_json(*flags)[0]["doubts"][0]


@pytest.mark.parametrize(("channel", "bler"), [("awgn", 0.1), ("awgn", 1e-12), ("bsc", 1e-12)])
@pytest.mark.slow
def test_the_crossing_of_an_exact_curve(channel, bler):
    flags = ["--code", "0,4", "--decoder", "recursive", "--target-bler", bler, "--channel", channel]
    (point,) = gsdec_json("simulate", *flags)
    ends = np.array([point["x_low"], point["x_high"]])
    if channel == "awgn":
        high, low = (ml_bler(ReedMuller(0, 4), x) for x in ends)
    else:
        low, high = stats.binom.sf(8, 16, ends) + stats.binom.pmf(8, 16, ends) / 2
    assert ends[0] < point["x"] < ends[1] and bler / 1.6 < low < bler * 1.1 and bler / 1.1 < high < bler * 1.6


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rare --ebn0 30", "limit of splitting"),
        ("--rare --failures failed.npy", "cannot be saved"),
        ("--target-bler 0", "between 1e-30 and 0.2"),
        ("--target-bler 1e-9 --ebn0 3", "only one"),
        ("--channel bsc", "goes with --target-bler"),
    ],
)
def test_refusals(flags, cause, tmp_path):
    assert cause in gsdec("simulate", *flags.split(), code=2, cwd=tmp_path).stderr and not list(tmp_path.iterdir())
