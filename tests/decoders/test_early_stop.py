"""The ensemble's stop adds no floor, far below where plain frames reach."""

import pytest

from early_stop import wrong_stops
from gsdec_gpu import EnsembleDecoder, ReedMuller
from rare.rare_curves import where_union_is


def at_1e_10(r, m, effort, frames):
    code = ReedMuller(r, m)
    return wrong_stops(EnsembleDecoder(code, effort), where_union_is(code, 1e-10), frames)


@pytest.mark.slow
@pytest.mark.parametrize(("r", "m"), [(3, 8), (4, 8), (3, 9), (4, 9), (5, 9), (2, 10)])
def test_wrong_stops_are_rare_beside_ml_errors(r, m):
    assert at_1e_10(r, m, 5, 30_000) < 0.1


@pytest.mark.slow
def test_a_code_of_higher_rate_than_the_papers():
    assert at_1e_10(6, 9, 5, 30_000) < 0.15


@pytest.mark.slow
def test_short_flats_of_a_long_code_are_no_floor():
    """With the likelihood test, this code has 50 times as many wrong stops as ML errors."""
    assert at_1e_10(6, 10, 5, 8192) < 1


@pytest.mark.slow
@pytest.mark.parametrize(("r", "m"), [(3, 10), (5, 10)])
def test_the_likelihood_test_is_guarded_at_length_1024(r, m):
    """With one find and the usual walk, these codes have 6 to 400 times as many wrong stops as ML errors."""
    assert at_1e_10(r, m, 5, 40_000) < 1


@pytest.mark.slow
def test_a_better_word_two_moves_away_is_found():
    """With a walk of one move, this code has as many wrong stops as ML errors, most of them at distance 1.5d."""
    code = ReedMuller(2, 11)
    assert wrong_stops(EnsembleDecoder(code), where_union_is(code, 1e-12), 32_768) < 0.5


def test_a_cheap_stop_shows_as_a_floor():
    assert at_1e_10(3, 8, 1, 4000) > 2
