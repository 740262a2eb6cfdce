"""The codewords below twice the minimum weight: all of them, and each drawn as often as any other."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from exact import all_codewords
from gsdec_gpu import ReedMuller
from gsdec_gpu.codes.neighbours import light_orbits, random_images


def spectrum(code):
    found = Counter()
    for orbit in light_orbits(code):
        assert code.contains(orbit.word.astype(np.uint8))
        found[orbit.weight] += orbit.size
    return found


@pytest.mark.parametrize(("r", "m"), [(0, 1), (1, 1), (0, 3), (1, 4), (2, 2), (2, 3), (2, 4), (3, 4), (4, 4), (2, 5)])
def test_against_all_codewords(r, m):
    code = ReedMuller(r, m)
    assert spectrum(code) == Counter(w for w in all_codewords(code).sum(axis=1).tolist() if 0 < w < 2 * code.d)


def test_against_published_weight_distributions():
    # OEIS A110845, and the Reed-Muller example of Magma's documentation.
    assert spectrum(ReedMuller(3, 7)) == {16: 94488, 24: 74078592, 28: 3128434688}
    assert spectrum(ReedMuller(2, 7)) == {32: 10668, 48: 5291328, 56: 112881664}
    assert spectrum(ReedMuller(4, 7)) == {8: 188976, 12: 148157184, 14: 5805342720}


@pytest.mark.parametrize("index", [0, 1])
def test_an_orbit_is_drawn_evenly(index):
    code = ReedMuller(2, 4)
    orbit = light_orbits(code)[index]
    drawn = random_images(np.tile(orbit.word, (50 * orbit.size, 1)), np.random.default_rng(0))
    found, times = np.unique(drawn, axis=0, return_counts=True)
    assert len(found) == orbit.size and code.contains(found.astype(np.uint8)).all()
    assert stats.chisquare(times).pvalue > 1e-3
