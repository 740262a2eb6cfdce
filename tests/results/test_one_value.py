"""A curve has one value at each point, in every command, and the ML bound never lies above a measured BLER."""

from dataclasses import replace

import numpy as np
import pytest

from gsdec_gpu import Awgn, Bsc, EnsembleDecoder, RecursiveDecoder, ReedMuller, plot, read_results, simulate
from gsdec_gpu.channels.awgn import EBN0
from gsdec_gpu.frames.judging import Counts
from gsdec_gpu.plots.ml_bound import ml_lower_bound
from gsdec_gpu.results.one_value import preferred
from gsdec_gpu.results.point import point_of
from gsdec_gpu.results.records import Experiment, Total

DECODER = RecursiveDecoder(ReedMuller(1, 4))


def values(points):
    assert len({point.x for point in points}) == len(points)
    return {point.x: point.bler for point in points}


def drawn(figure):
    curves = [container.lines[0].get_xydata().tolist() for container in figure.axes[0].containers]
    bound = next(line for line in figure.axes[0].get_lines() if line.get_label() == "ML lower bound")
    return sorted(tuple(point) for curve in curves for point in curve), dict(bound.get_xydata())


def counted(errors, frames, ml_errors=None, x=1.0, decoder="gs"):
    counts = Counts(frames, errors, errors, errors if ml_errors is None else ml_errors, 0, 0, errors)
    return point_of(Experiment(ReedMuller(1, 4).identity, decoder, "", 1), EBN0.at(x), Total(counts))


def test_simulate_report_and_plot_agree(tmp_path):
    out, channels = tmp_path / "run.csv", [Awgn(x) for x in np.arange(2, 6.1, 0.5)]
    printed = simulate(EnsembleDecoder(ReedMuller(3, 7)), channels, rare=True, out=out)
    assert {point.method for point in printed} == {"plain", "splitting"}
    assert values(read_results(out)) == values(printed) == values(read_results(out, ebn0_db=list(values(printed))))
    points, bound = drawn(plot(out))
    assert points == sorted(values(printed).items()) and all(bound[x] <= bler for x, bler in points)
    assert 2.5 in values(read_results(out, method="splitting"))


@pytest.mark.slow
@pytest.mark.parametrize("channel", [Awgn(7), Bsc(0.01)], ids=str)
@pytest.mark.parametrize(("frames", "method"), [(1000, "estimated"), (10**7, "plain")])
def test_the_more_precise_value_stands_in_both_commands(channel, frames, method, tmp_path):
    (count,) = simulate(DECODER, channel, frames=frames, out=tmp_path / "run.csv")
    (printed,) = simulate(DECODER, channel, errors=5, rare=True, out=tmp_path / "run.csv")
    reported = values(read_results(tmp_path / "run.csv"))[count.x]
    assert printed.bler == reported and read_results(tmp_path / "run.csv", method="plain")[0].frames == frames
    assert printed.equivalent_errors >= count.equivalent_errors
    assert method == "plain" or printed.method != "plain"


def test_which_value_is_preferred():
    count, precise = counted(100, 10**5), replace(counted(10**4, 10**7), method="splitting")
    assert preferred(count, precise, is_asked=True) == precise
    assert preferred(count, precise, is_asked=False) == preferred(count, replace(precise, doubts=("x",)), True) == count
    assert preferred(counted(0, 100), precise, is_asked=False) == precise
    assert "disagrees, with 4 errors in 10 frames" in preferred(counted(4, 10), precise, is_asked=True).doubts[0]


def test_the_ml_bound_is_not_the_largest_of_noisy_ones():
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        curves = [
            [counted(int(errors), 10**4, decoder=f"d{i}")] for i, errors in enumerate(rng.binomial(10**4, 0.003, 6))
        ]
        found.append(ml_lower_bound(curves)[1.0])
        assert found[-1] <= min(point.bler for (point,) in curves)
    assert 0.002 < np.mean(found) <= 0.003


def test_the_ml_bounds_line_passes_under_points_between_its_own():
    line = [counted(100, 1000, x=1), counted(100, 10**5, x=3)]
    assert ml_lower_bound([line, [counted(4, 1000, 0, x=2)]]) == {1: 0.1, 2: 0.004, 3: 0.001}


@pytest.mark.parametrize("frames", [1, 2, 5])
def test_the_interval_of_a_ber_from_few_frames(frames):
    # If half of all frames were right, these frames would all fail one time in 2^frames.
    point = counted(frames, frames)
    assert point.ber_low <= point.ber * 0.025 ** (1 / frames) * (1 + 1e-9)
