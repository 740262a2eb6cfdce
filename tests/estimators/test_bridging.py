"""Bridging, against exact error rates, and in results files."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from exact_channels import diversity_bler, quantised_repetition_bler, uncoded_qam_bler
from gsdec_gpu import (
    Awgn,
    CustomChannel,
    CustomDecoder,
    InputError,
    Qam,
    Rayleigh,
    RecursiveDecoder,
    ReedMuller,
    find_crossing,
    plot,
    read_results,
    simulate,
)
from gsdec_gpu.estimators.bridging.curve import FLOOR_SEEN, STALLED, Curve
from gsdec_gpu.results.file import ResultsFile
from tests.support import gaussian, gsdec, gsdec_json

DECODER = RecursiveDecoder(ReedMuller(0, 3))


def flips(codewords, p, normals):
    return (1 - 2 * codewords) * np.where(normals < stats.norm.ppf(p), -1, 1) * math.log((1 - p) / p)


def values(points):
    return [(point.x, point.bler, point.ci_low, point.ci_high, point.frames, point.method) for point in points]


def assert_near(point, exact):
    """Check that the exact value lies within twice the point's interval, which should fail once in 10,000 times."""
    assert point.method == "bridging" and not point.doubts and point.ci_high < 3 * point.ci_low
    assert (point.ci_low / point.bler) ** 2 < exact / point.bler < (point.ci_high / point.bler) ** 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "channel", "exact"),
    [
        (ReedMuller(0, 3), Rayleigh(14), diversity_bler(8, 14)),
        (ReedMuller(0, 3), Rayleigh(30, block=4), diversity_bler(2, 30)),
        (ReedMuller(2, 2), Qam(16, esn0_db=22), uncoded_qam_bler(16, 1, 22)),
        (ReedMuller(0, 3), Awgn(11, llr_bits=3, llr_step=2), quantised_repetition_bler(8, 3, 2, 11)),
        (ReedMuller(0, 3), CustomChannel(gaussian, 0.6), stats.norm.sf(8**0.5 / 0.6)),
        (ReedMuller(0, 2).punctured([0]), CustomChannel(flips, 1e-3), 3e-6 - 2e-9),
    ],
)
def test_exact_error_rates(code, channel, exact):
    (point,) = simulate(RecursiveDecoder(code), channel, errors=10, rare=True)
    assert_near(point, exact)
    assert point.ml_bound <= point.bler * 1.001 and point.ber <= point.bler * 1.001


def test_common_errors_are_counted_and_a_file_resumes_merges_and_reports(tmp_path):
    one, other, channels = tmp_path / "one.csv", tmp_path / "other.csv", [Rayleigh(x) for x in (2, 12, 10)]
    whole = simulate(DECODER, channels, errors=10, rare=True, out=one)
    assert [point.method for point in whole] == ["plain", "bridging", "bridging"]
    saved = one.read_text()
    assert values(simulate(DECODER, channels, errors=10, rare=True, out=one)) == values(whole)
    assert one.read_text() == saved and values(read_results(one)) == sorted(values(whole))
    # The last runs are lost, as after Ctrl-C, and another back end makes them again.
    one.write_text("".join(saved.splitlines(True)[:-2]))
    again = simulate(RecursiveDecoder(DECODER.code, backend="cpu", threads=1), channels, errors=10, rare=True, out=one)
    assert values(again) == values(whole)
    simulate(DECODER, channels, errors=10, seed=1, rare=True, out=other)
    merged = read_results(one, other, one, ebn0_db=[11], esn0_db=[11 - 10 * math.log10(8)], method="bridging")
    assert len(merged) == 2 and merged[0].bler == pytest.approx(merged[1].bler)
    assert 1.8 < merged[0].frames / whole[1].frames < 2.2
    assert_near(merged[0], diversity_bler(8, 11))
    assert "hollow: estimated by bridging" in [text.get_text() for text in plot(one).axes[0].get_legend().texts]
    other.write_text(saved.replace("guard= 0", "guard= 1", 1))
    with pytest.raises(InputError, match="same run of bridging"):
        read_results(one, other)
    other.write_text(saved.replace(" ml_share=", " 1 ml_share=", 1))
    with pytest.raises(InputError, match="damaged"):
        read_results(other)


def test_doubts(tmp_path):
    simulate(DECODER, Rayleigh(10), errors=5, rare=True, out=tmp_path / "run.csv")
    (file := ResultsFile(tmp_path / "run.csv")).close()
    first = file.records[0]

    def doubts(change, count=None):
        records = [replace(r, bridge_run=change(r.bridge_run, r.first_frame)) for r in file.records[:count]]
        return " ".join(Curve(first.experiment, first.setting.axis, records).estimate(10).doubts)

    def last_rung(run, **fields):
        return replace(run, rungs=(*run.rungs[:-1], run.rungs[-1]._replace(**fields)))

    assert not doubts(lambda run, _: run)
    assert "only 3 runs" in doubts(lambda run, _: run, 3)
    assert "hardly overlap" in doubts(lambda run, _: last_rung(run, backward=0.01))
    assert "no moves" in doubts(lambda run, _: last_rung(run, accepted=0.001))
    assert "disagree" in doubts(lambda run, number: run if number else last_rung(run, bler=0.01))
    assert STALLED in doubts(lambda run, number: run if number else replace(run, rungs=run.rungs[:2]))


@pytest.mark.slow
def test_a_planted_error_floor_is_found_or_doubted():
    def faulty(llrs):
        # One frame in 8191 is struck, whatever its noise.
        is_struck = np.ascontiguousarray(llrs[:, 0]).view(np.uint32) % 8191 == 0
        return np.repeat(((llrs.sum(1) < 0) ^ is_struck)[:, None], 8, 1)

    (point,) = simulate(CustomDecoder(DECODER.code, faulty), Rayleigh(20), errors=5, frames=4 * 10**6, rare=True)
    assert (
        point.method == "bridging"
        and point.ci_high > 1 / 8191
        and (point.ci_low <= 1 / 8191 or FLOOR_SEEN in point.doubts)
    )


def test_a_channel_without_common_errors_is_counted_with_a_warning():
    with pytest.warns(UserWarning, match="all points are counted"):
        (point,) = simulate(DECODER, CustomChannel(lambda bits, x, _: 1 - 2 * bits, 1), frames=300_000, rare=True)
    assert (point.method, point.errors) == ("plain", 0)


def test_the_limit_on_frames_is_kept():
    (point,) = simulate(DECODER, Rayleigh(14), frames=500_000, rare=True)
    assert point.frames <= 500_000 and "too few" in point.doubts[0]
    (point,) = simulate(DECODER, Rayleigh(14), frames=1000, rare=True)
    assert not point.bler and point.ci_high > 1e-3


def test_the_snr_for_a_target_bler():
    point = find_crossing(DECODER, 1e-6, Rayleigh(0, block=2), errors=10)
    assert point.x_low < point.x < point.x_high < point.x_low + 1
    assert_near(point, diversity_bler(4, point.x))
    point = find_crossing(DECODER, 1e-5, CustomChannel(gaussian, 1), errors=10)
    assert point.x_low < point.x < point.x_high and point.bler == pytest.approx(1e-5, rel=0.01)
    assert_near(point, stats.norm.sf(8**0.5 / point.x))


def test_the_command_line(tmp_path):
    flags = ["simulate", "--code", "2,2", "--decoder", "recursive", "--modulation", "qam16", "--errors", 5]
    (point,) = gsdec_json(*flags, "--target-bler", 1e-4, "--out", tmp_path / "run.csv")
    assert 0.7 < uncoded_qam_bler(16, 1, point["x"] + 10 * math.log10(4)) / 1e-4 < 1.4
    assert "by bridging" in gsdec("report", tmp_path / "run.csv").stdout
    assert "cannot be saved" in gsdec(*flags, "--rare", "--failures", tmp_path / "failed.npy", code=2).stderr
