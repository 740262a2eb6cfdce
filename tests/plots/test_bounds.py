import math

import numpy as np
import pytest
from scipy import stats

from gsdec_gpu import InputError, bounds

CURVES = (bounds.metaconverse, bounds.normal_approximation, bounds.rcu)


def test_the_values_in_durisis_notes():
    assert bounds.metaconverse(128, 64, [2, 3, 4]) == pytest.approx([4.25e-3, 2.94e-5, 1.46e-8], rel=0.04, abs=0)
    # His RCU curve is a saddlepoint approximation, 27% under the bound at 4 dB, so Monte Carlo tests ours instead.
    assert bounds.normal_approximation(128, 64, [2, 3, 4]) == pytest.approx([6.895e-3, 6.174e-5, 1.918e-8], 1e-3, 0)


@pytest.mark.parametrize("n", [2, 16, 4096])
def test_the_metaconverse_of_one_bit_is_the_repetition_code(n):
    x = np.array([-5, 0, 5, 10, 15])
    assert bounds.metaconverse(n, 1, x) == pytest.approx(stats.norm.sf(np.sqrt(2 * 10 ** (x / 10))), rel=1e-9, abs=0)


@pytest.mark.parametrize(("n", "k", "ebn0_db"), [(2, 2, 3), (4, 3, 2), (8, 4, 1), (8, 7, 4), (12, 3, 0)])
def test_the_metaconverse_against_sampled_tests(n, k, ebn0_db):
    # For each s, the Neyman-Pearson test is found by sorting channel outputs by their likelihood ratio.
    mean = (2 * k / n * 10 ** (ebn0_db / 10)) ** 0.5
    y, grid, found = mean + np.random.default_rng(0).standard_normal((200_000, n)), np.linspace(-15, 15, 3001), []
    for s in (0.1, 0.2, 0.35, 0.5, 0.75, 1, 2, 5, 50):

        def log_q(y, s=s):
            return np.logaddexp(s * mean * y, -s * mean * y) / s - y**2 / 2

        log_p = -((y - mean) ** 2) / 2 - np.log(2 * np.pi) / 2
        ratios = np.sort(np.exp((log_q(y) - np.log(np.exp(log_q(grid)).sum() * 0.01) - log_p).sum(1)))
        found.append(np.mean(np.cumsum(ratios) / len(y) > 2.0**-k))
    assert bounds.metaconverse(n, k, ebn0_db) == pytest.approx(max(found), rel=0.06)


def even_weights(n):
    return {w: math.comb(n, w) for w in range(2, min(n, 40) + 1, 2)}


@pytest.mark.parametrize(
    ("n", "k", "weights"),
    [
        *((n, n - 1, even_weights(n)) for n in (3, 4, 16, 128, 1024)),
        *((2**m, m + 1, {2 ** (m - 1): 2 ** (m + 1) - 2, 2**m: 1}) for m in (3, 5, 10)),
        (3, 2, {2: 3}),
        (7, 4, {3: 7, 4: 7, 7: 1}),
        (24, 12, {8: 759, 12: 2576, 16: 759, 24: 1}),
        (32, 16, {8: 620, 12: 13888, 16: 36518, 20: 13888, 24: 620, 32: 1}),
        (64, 64, {1: 64}),
    ],
    ids=lambda value: str(value)[:8],
)
def test_the_metaconverse_lies_under_real_codes(n, k, weights):
    x = np.arange(0, 32, 0.5)
    union = sum(float(count) * stats.norm.sf(np.sqrt(2 * w * k / n * 10 ** (x / 10))) for w, count in weights.items())
    assert (bounds.metaconverse(n, k, x) <= union * (1 + 1e-9) + 1e-300).all()


@pytest.mark.parametrize(
    ("n", "k", "ebn0_db"),
    [(6, 2, 1), (20, 17, 4), (32, 16, 3), (64, 22, 3), (64, 57, 5.5), (128, 64, 2), (128, 64, 4), (128, 99, 4.5)],
)
def test_rcu_against_monte_carlo(n, k, ebn0_db):
    # Outputs are drawn from a fine grid, weighted towards errors, and each frame is weighted back.
    rng, mean, grid = np.random.default_rng(0), (2 * k / n * 10 ** (ebn0_db / 10)) ** 0.5, np.arange(-8, 12, 1e-3)
    density = stats.norm.pdf(grid, mean) * 1e-3
    favour = (1 + np.exp(-mean * grid)) ** (0.8 if ebn0_db > 3 else 0.5)
    picks = rng.choice(len(grid), (3000, n), p=density * favour / (density @ favour))
    terms = []
    for y in grid[picks]:
        # Another word is as likely as the sent one if the |y| where it contradicts the hard decisions add up to less.
        steps = np.rint(abs(y) * 400 / max(-y[y < 0].sum(), 1e-3)).astype(int)
        below = np.zeros(steps[y < 0].sum() + 1)
        below[0] = 1
        for step in steps[steps < len(below)]:
            below[step:] = below[step:] + below[: len(below) - step]
        terms.append(min(1, (2**k - 1) * (below.sum() - (below[-1] - 1) / 2) / 2**n))
    truth = np.mean(np.prod((density @ favour) / favour[picks], axis=1) * terms)
    assert bounds.rcu(n, k, ebn0_db) == pytest.approx(truth, rel=0.1)


def check_order_and_fall(n, k, x):
    lower, middle, upper = curves = [curve(n, k, x) for curve in CURVES]
    for values in (lower, middle[~np.isnan(middle)], upper):
        assert ((values >= 0) & (values <= 1)).all() and (np.diff(values) <= 1e-9 * values[:-1]).all()
    assert (lower <= upper).all() or np.allclose(lower[lower > upper], 1, 0, 1e-9)
    assert 0 < lower[lower > 0].min() < 1e-15
    return curves


@pytest.mark.parametrize(("n", "k"), [(1, 1), (8, 4), (32, 31), (64, 57), (128, 8), (4096, 13), (4096, 4096)])
def test_any_size_and_snr(n, k):
    check_order_and_fall(n, k, np.r_[-200, np.arange(-10, 25, 0.5), 200])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The normal approximation")
@pytest.mark.parametrize("n", [2, 5, 24, 63, 127, 256, 1000, 2048])
def test_each_curve_falls_over_a_grid(n):
    for k in {min(max(k, 1), n) for k in (1, 2, 3, n // 5, n // 2, n - n // 10, n - 3, n - 1, n)}:
        check_order_and_fall(n, k, np.r_[-60, np.arange(-6, 16, 0.25), 20, 30])


@pytest.mark.parametrize(("n", "k", "around"), [(128, 64, 4.1), (64, 57, 5.6), (32, 16, 4.2)])
def test_rcu_has_no_kink_at_the_critical_rate(n, k, around):
    slopes = np.diff(np.log(bounds.rcu(n, k, around + np.arange(-0.6, 0.6, 0.05))))
    assert (slopes < 0).all() and (abs(np.diff(slopes) / slopes[1:]) < 0.08).all()


def test_the_normal_approximation_is_nan_where_it_would_rise():
    with pytest.warns(UserWarning, match="rises with the SNR"):
        values = bounds.normal_approximation(1024, 2, [-20, -5, 5, 8])
    assert np.isnan(values[:2]).all() and values[2] > values[3] > 0


@pytest.mark.slow
def test_shapes_and_refusals():
    for curve in CURVES:
        assert (
            np.ndim(curve(8, 4, 1)) == 0
            and curve(8, 4, np.ones((2, 300))).shape == (2, 300)
            and not len(curve(8, 4, []))
        )
        for arguments, cause in [((8, 9, 1), "k must"), ((5000, 1, 1), "n must"), ((8, 4, [np.nan]), "ebn0_db must")]:
            with pytest.raises(InputError, match=cause):
                curve(*arguments)
