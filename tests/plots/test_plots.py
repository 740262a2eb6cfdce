import math

import pytest

from gsdec_gpu import Awgn, Bsc, GraphSearchDecoder, ReedMuller, plot, read_results, simulate
from tests.support import gsdec


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("plots") / "run.csv"
    simulate(GraphSearchDecoder(ReedMuller(3, 8)), [Awgn(0), Awgn(1), Awgn(5), Bsc(0.12)], frames=500, out=out)
    simulate(GraphSearchDecoder(ReedMuller(2, 5)), Bsc(0.02), strata=True, out=out)
    return out


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")])
def test_formats(results, tmp_path, suffix, magic):
    title = r"$\nonsense{ & <b> $5"
    gsdec("plot", results, "--paper", "--title", title, "--out", tmp_path / f"bler.{suffix}")
    picture = (tmp_path / f"bler.{suffix}").read_bytes()
    assert picture.startswith(magic) and b"/Type3" not in picture
    assert suffix != "svg" or (rb"$\nonsense{ &amp; &lt;b&gt; $5" in picture and b"Kamenev" in picture)


def test_what_the_panels_show(results):
    points = read_results(results)
    awgn, *others = plot(points, paper=True).axes
    assert [axes.get_title() for axes in (awgn, *others)] == ["RM(3,8), BI-AWGN", "RM(2,5), BSC", "RM(3,8), BSC"]
    lines = {line.get_label(): line for line in awgn.get_lines()}
    noisy, _, clean = (point for point in points if point.channel == "awgn")
    assert lines["ML lower bound"].get_ydata()[0] == noisy.ml_bound > 0
    assert lines["paper: GS, N = 40"].get_ydata()[-1] == 4.572e-05
    assert [[5, clean.ci_high]] in [line.get_xydata().tolist() for line in lines.values()]
    assert awgn.containers[0].lines[2][0].get_segments()[0][:, 1] == pytest.approx([noisy.ci_low, noisy.ci_high])
    x, y = lines["minimum-weight union estimate"].get_xydata()[-1]
    assert y == pytest.approx(777240 * math.erfc(math.sqrt(32 * 93 / 256 * 10 ** (x / 10))) / 2, rel=1e-6, abs=0)


def test_mistakes(results, tmp_path):
    assert ".png, .pdf, .svg" in gsdec("plot", results, "--out", tmp_path / "bler.doc", code=2).stderr
    assert "one of the results files" in gsdec("plot", results, "--out", results, code=2).stderr
    assert not list(tmp_path.iterdir())
