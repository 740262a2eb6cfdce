"""Figures and tables for a paper."""

import subprocess
from dataclasses import replace

import pandas
import pytest

from gsdec_gpu import (
    Awgn,
    Bsc,
    CustomDecoder,
    EnsembleDecoder,
    GraphSearchDecoder,
    InputError,
    ReedMuller,
    bounds,
    plot,
    read_results,
    simulate,
)
from tests.support import gsdec, gsdec_json, peak_megabytes

CODE = ReedMuller(2, 5)
NO_ERRORS = "no errors: 95% upper bound"
AWKWARD = r"_50% of $x^2$ & {#1} ~ \input{none} <a|b> -- [β ≤ 2] é"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("print") / "run.csv"
    for iterations in (1, 4):
        simulate(GraphSearchDecoder(CODE, iterations), [Awgn(1), Awgn(3), Awgn(12)], frames=2000, out=out)
    simulate(EnsembleDecoder(CODE), [Awgn(1), Awgn(7)], errors=10, rare=True, out=out)
    return out


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def line(figure, index=0):
    return figure.axes[0].containers[index].lines[0].get_xydata()


def test_labels(results):
    assert legend(plot(results, labels={"gs": "Theirs", "ensemble": AWKWARD}))[:3] == [
        "Theirs, N = 1",
        "Theirs, N = 4",
        AWKWARD,
    ]
    assert legend(plot(results, labels={"gs": "Long", "gs,iterations=1": "Short"}))[:3] == ["Short", "Long", "ensemble"]
    with pytest.raises(InputError, match="'rpl' matches no curve"):
        plot(results, labels={"rpl": "List"})


def test_behaviour_shows_only_where_it_tells_curves_apart():
    (point,) = simulate(EnsembleDecoder(CODE), Awgn(1))
    assert legend(plot(point))[0] == "ensemble"
    both = [replace(point, behaviour=behaviour) for behaviour in (1, 3)]
    assert legend(plot(both))[:2] == ["ensemble, behaviour = 1", "ensemble, behaviour = 3"]


def test_size_limits_title_and_bounds(results):
    figure = plot(results, title=False, width=3.5, xlim=(2, 6), ylim=(1e-6, 0.1), bounds="rcu,metaconverse")
    (axes,) = figure.axes
    assert (figure.get_figwidth(), axes.get_xlim(), axes.get_ylim(), axes.get_title()) == (3.5, (2, 6), (1e-6, 0.1), "")
    assert legend(figure)[-2:] == ["metaconverse", "random-coding union bound"] and "ML lower bound" not in legend(
        figure
    )
    assert axes.get_lines()[-1].get_xydata()[0] == pytest.approx([2, bounds.rcu(32, 16, 2)])
    figure.draw_without_rendering()
    assert figure.bbox.padded(1).contains(*axes.get_legend().get_window_extent().min)
    assert figure.bbox.padded(1).contains(*axes.get_legend().get_window_extent().max)
    assert not {"ML lower bound", "minimum-weight union estimate"} & set(legend(plot(results, bounds="none")))
    with pytest.warns(UserWarning, match="rcu bound was left out"):
        plot(simulate(EnsembleDecoder(CODE), Bsc(0.1)), bounds=["rcu"])


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["pdf", "eps"])
def test_savefig_has_no_type_3_fonts(results, tmp_path, suffix):
    plot(results, bounds="none").savefig(path := tmp_path / f"figure.{suffix}")
    assert b"/Type3" not in path.read_bytes() and b"/FontType 3" not in path.read_bytes()


def test_a_count_of_one_error_does_not_pull_the_line(results):
    estimated = [point for point in read_results(results) if point.method == "splitting"]
    (counted,) = simulate(EnsembleDecoder(CODE), Awgn(4.1), errors=1)
    for stray in (counted, replace(counted, x=estimated[-2].x), replace(counted, x=9)):
        assert line(plot([*estimated, stray])).tolist() == [[point.x, point.bler] for point in estimated]


def test_both_snr_axes_share_a_panel_and_no_credit_is_given_for_nothing():
    with pytest.warns(UserWarning, match="no curves for these codes"):
        figure = plot(simulate(EnsembleDecoder(CODE), [Awgn(1), Awgn(esn0_db=-1)]), paper=True)
    assert len(figure.axes) == 1 and line(figure)[:, 0] == pytest.approx([1, 2.0103], abs=1e-4) and not figure.texts


def test_probabilities_over_decades(tmp_path):
    asked = [3.3e-7, 1.7e-4, 0.013]
    simulate(EnsembleDecoder(CODE), map(Bsc, asked), rare=True, out=tmp_path / "run.csv")
    figure = plot(tmp_path / "run.csv")
    assert figure.axes[0].get_xscale() == "log" and set(asked) <= set(line(figure)[:, 0])
    assert plot(simulate(EnsembleDecoder(CODE), [Bsc(0.05), Bsc(0.1)])).axes[0].get_xscale() == "linear"


def test_curves_are_drawn_on_the_panels_axis(results, tmp_path):
    (tmp_path / "theirs.csv").write_text("Es/N0,SC,SCL\n0,0.1,0.05\n1,,0.01\n")
    lines = {line.get_label(): line for line in plot(results, curves=tmp_path / "theirs.csv").axes[0].get_lines()}
    assert (
        lines["SC"].get_xydata().tolist() == [pytest.approx([3.0103, 0.1], 1e-4)] and len(lines["SCL"].get_xdata()) == 2
    )
    assert "Mine" in legend(plot(results, curves={"Mine": ([1, 2], [0.1, 0.01])}))


def test_choosing_curves(results, tmp_path):
    simulate(EnsembleDecoder(ReedMuller(1, 4)), [Awgn(1), Bsc(0.1)], out=(other := tmp_path / "other.csv"))
    (tmp_path / "theirs.csv").write_text("SNR,SC,SCL\n0,0.1,0.05\n1,0.03,0.01\n")
    assert legend(plot(results, only="gs,iterations=4", bounds="none"))[:2] == ["GS, N = 4, parallel", NO_ERRORS]
    chosen = {"only": ["RM(1,4)", "awgn", "SCL"], "curves": tmp_path / "theirs.csv", "curve_columns": {"SNR": "Eb/N0"}}
    assert legend(plot([results, other], bounds="none", **chosen)) == ["ensemble", "SCL"]
    with pytest.raises(InputError, match="'rpl' matches no curve"):
        plot(results, only="rpl")


def test_the_legends_place_and_the_height(results, tmp_path):
    figure = plot(results, legend="upper right", height=2.6, width=5, only="ensemble")
    figure.draw_without_rendering()
    box = figure.axes[0].get_legend().get_window_extent().transformed(figure.axes[0].transAxes.inverted())
    assert figure.get_figheight() == 2.6 and box.x1 > 0.9 and box.y1 > 0.9
    figure.savefig(tmp_path / "figure.tex")
    assert "at={(0.98,0.98)}, anchor=north east" in (tmp_path / "figure.tex").read_text()
    assert plot(results, legend="none").axes[0].get_legend() is None
    with pytest.raises(InputError, match="legend must be one of"):
        plot(results, legend="inside")


@pytest.mark.parametrize(
    ("flags", "entry"), [([], r"\$N=2\textasciicircum{}5\$ 5\%"), (["--math-labels"], r"${N=2^5}$ 5\%")]
)
def test_mathematics_only_when_asked_for(results, flags, entry, tmp_path):
    gsdec("plot", results, "--label", "ensemble=$N=2^5$ 5%", *flags, "--out", tmp_path / "figure.tex")
    assert rf"\addlegendentry{{{entry}}}" in (tmp_path / "figure.tex").read_text()
    figure = plot(results, labels={"ensemble": "$N$"}, math_labels=bool(flags))
    assert figure.axes[0].get_legend().get_texts()[2].get_parse_math() == bool(flags)


@pytest.mark.parametrize("label", [r"$\input{x}$", "$x", "$a%b$", r"$\frac{1$", "$^^5cinput$"])
def test_mathematics_that_cannot_be_set(results, label):
    with pytest.raises(InputError, match="label"):
        plot(results, labels={"gs": label}, math_labels=True)


@pytest.mark.slow
def test_the_largest_png(results, tmp_path):
    assert peak_megabytes("plot", results, "--width", 40, "--height", 40, "--out", tmp_path / "figure.png") < 450


@pytest.fixture(scope="module")
def table(results):
    simulate(
        CustomDecoder(CODE, lambda llrs: llrs < 0, "slicer, 100% #1"),
        Bsc(1e-3),
        out=(own := results.with_name("own.csv")),
    )
    simulate(EnsembleDecoder(CODE), Awgn(8), rare=True, frames=20_000, seed=1, out=own)
    path = results.with_name("table.csv")
    assert "'slicer_ 100_ _1'" in gsdec("report", results, own, "--out", path).stderr
    return path, gsdec_json("report", results, own)


def test_the_table_has_the_keys_and_values_of_json(table, results):
    (path, points), before = table, results.read_bytes()
    read = pandas.read_csv(path, float_precision="round_trip")
    assert list(read) == [*list(points[0])[:-1], *(f"mean_cost_{name}" for name in points[0]["mean_costs"])]
    assert read["bler"].tolist() == [point["bler"] for point in points]
    assert set(read["method"]) == {"plain", "splitting"} and read["doubts"].notna().any()
    assert "never written over" in gsdec("report", results, "--out", results, code=2).stderr
    assert results.read_bytes() == before


@pytest.mark.slow
def test_tex_compiles_the_figure_and_reads_the_table(results, table, tmp_path):
    flags = ["--label", f"ensemble={AWKWARD}", "--label", "gs,iterations=1=A=B", "--title", AWKWARD, "--width", 3.5]
    gsdec(
        "plot", results, *flags, "--bounds", "ml,union,normal,rcu", "--ylim", "1e-5:1", "--out", tmp_path / "figure.tex"
    )
    assert r"\addlegendentry{A=B}" in (tmp_path / "figure.tex").read_text()
    plot([results, results.with_name("own.csv")]).savefig(tmp_path / "panels.tex")
    labels = {"ensemble": r"$\bar{\ell} = 2^{5}$, 5% \$"}
    plot(results, labels=labels, math_labels=True, legend="upper right", height=2.6).savefig(tmp_path / "math.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{pgfplots}\begin{document}\input{figure}\input{panels}\input{math}"
        rf"\begin{{tikzpicture}}\begin{{semilogyaxis}}\addplot table[x=x, y=ci_high, col sep=comma] {{{table[0]}}};"
        r"\end{semilogyaxis}\end{tikzpicture}\end{document}"
    )
    for name in ("figure", "paper"):
        done = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", name], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0 and "unbalanced" not in done.stdout and "dropped" not in done.stdout, done.stdout
