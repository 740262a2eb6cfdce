import math
import re

import numpy as np
import pytest
from scipy import stats

from gsdec_gpu import (
    Awgn,
    Bec,
    Bsc,
    CustomDecoder,
    EnsembleDecoder,
    GraphSearchDecoder,
    InputError,
    Rayleigh,
    RecursiveDecoder,
    ReedMuller,
    compare,
    simulate,
)
from gsdec_gpu.results.paired import mcnemar, ratio_with_interval
from tests.support import gsdec, gsdec_json, peak_megabytes

CODE = ReedMuller(3, 6)
COUNTS = ("frames", "first_errors", "second_errors", "only_first", "only_second")


def table(row):
    return [getattr(row, name) for name in COUNTS]


@pytest.mark.parametrize("channel", [Awgn(2), Bsc(0.04), Bec(0.25), Rayleigh(6)], ids=repr)
def test_it_uses_the_frames_of_simulate(channel, tmp_path):
    decoders = [RecursiveDecoder(CODE), GraphSearchDecoder(CODE, 2), EnsembleDecoder(CODE, 2)]
    failed = []
    for index, decoder in enumerate(decoders):
        simulate(decoder, channel, frames=900, seed=5, failures=tmp_path / f"{index}.npy")
        failed.append({row.tobytes() for row in np.load(tmp_path / f"{index}.npy")})
    rows = compare(decoders, channel, frames=900, seed=5)
    assert [row.second for row in rows] == ["gs,iterations=2", "ensemble,effort=2"]
    for row, theirs in zip(rows, failed[1:], strict=True):
        assert table(row) == [900, len(failed[0]), len(theirs), len(failed[0] - theirs), len(theirs - failed[0])]
        assert 0 < row.second_median_us <= row.second_p99_us <= row.second_worst_us and row.second_batch_us > 0
        assert 20 <= row.single_frames <= row.batch_frames <= 900


@pytest.mark.slow
def test_it_ends_at_the_same_discordant_frame_everywhere(placement):
    def run(*others, **where):
        decoders = [RecursiveDecoder(CODE, **where), *others, GraphSearchDecoder(CODE, 2, **where)]
        return table(compare(decoders, Awgn(3), discordant=30)[-1])

    frames, *_, only_first, only_second = found = run(**placement)
    assert only_first + only_second == 30 and found == run(EnsembleDecoder(CODE), backend="cpu", threads=1)
    (before,) = compare([RecursiveDecoder(CODE), GraphSearchDecoder(CODE, 2)], Awgn(3), frames=frames - 1)
    assert before.only_first + before.only_second == 29


@pytest.mark.slow
def test_the_interval_covers_a_known_ratio():
    # Uncoded bits. One decoder slices at 0, and the other at 2.
    code, mean = ReedMuller(1, 1), 4 * 10**0.3
    pair = [CustomDecoder(code, lambda llrs, edge=edge: llrs < edge, f"at {edge}") for edge in (0, 2)]
    bit = [stats.norm.cdf([edge, -edge], mean, (2 * mean) ** 0.5).mean() for edge in (0, 2)]
    truth = (1 - (1 - bit[1]) ** 2) / (1 - (1 - bit[0]) ** 2)
    rows = [compare(pair, Awgn(3), discordant=25, frames=5000, seed=seed)[0] for seed in range(60)]
    assert sum(row.ratio_low <= truth <= row.ratio_high for row in rows) >= 54
    assert np.median([row.ratio for row in rows]) == pytest.approx(truth, rel=0.08)
    # A very wide interval would also cover the truth, so the width is checked too.
    assert sum(row.ratio_low > 1 for row in rows) > 30


@pytest.mark.slow
@pytest.mark.parametrize(
    "shares", [(0.8, 0.02, 0.18), (0, 0.5, 0.5), (0.3, 0.7, 0), (0.98, 0.01, 0.01), (0.01, 0.9, 0.09)]
)
@pytest.mark.parametrize("discordant", [5, 100])
def test_coverage_and_size_under_the_stopping_rule(shares, discordant):
    (both, first, second), rng = shares, np.random.default_rng(0)
    draws = zip(
        rng.negative_binomial(discordant, 1 - both, 2000),
        rng.binomial(discordant, first / (1 - both) - 1e-12, 2000),
        strict=True,
    )
    found = [(*ratio_with_interval(a, b, discordant - b), mcnemar(b, discordant - b)) for a, b in draws]
    truth = (both + second) / (both + first)
    assert np.mean([low <= truth <= high for _, low, high, _ in found]) >= 0.945
    assert first != second or np.mean([p < 0.05 for *_, p in found]) <= 0.055


def test_the_statistics():
    assert (
        mcnemar(7, 78) == pytest.approx(stats.binomtest(7, 85).pvalue, rel=1e-9) and mcnemar(0, 0) == mcnemar(4, 4) == 1
    )
    ratio, low, high = ratio_with_interval(374, 7, 78)
    spread = 1.96 * math.sqrt(85 / (381 * 452))
    assert ratio == 452 / 381 and (low, high) == pytest.approx(
        (ratio * math.exp(-spread), ratio * math.exp(spread)), 0.01
    )
    assert ratio_with_interval(0, 0, 9)[::2] == (math.inf, math.inf) and ratio_with_interval(0, 9, 0)[:2] == (0, 0)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (RecursiveDecoder(ReedMuller(2, 6)), "their code differs"),
        (RecursiveDecoder(CODE.punctured([1])), "their code differs"),
        (RecursiveDecoder(CODE, crc="6"), "their CRC differs"),
        (RecursiveDecoder(CODE, convention="monomial"), "their convention differs"),
    ],
)
def test_decoders_that_are_sent_other_words_are_refused(other, cause):
    with pytest.raises(InputError, match=cause):
        compare([RecursiveDecoder(CODE), other], Awgn(1))


@pytest.mark.slow
def test_the_command():
    flags = ["compare", "--code", "3,6", "--decoder", "recursive", "--decoder", "gs,iterations=2", "--ebn0", 3]
    noisy, clean = gsdec_json(*flags, "--ebn0", 20, "--frames", 3000, "--seed", 2)
    (row,) = compare([RecursiveDecoder(CODE), GraphSearchDecoder(CODE, 2)], Awgn(3), 3000, 2)
    assert [noisy[name] for name in COUNTS] == table(row) and noisy["p_value"] == row.p_value
    assert (clean["ratio"], clean["ratio_low"], clean["ratio_high"], clean["p_value"]) == (None, 0, None, 1)
    assert re.search(r"gs,iterations=2 .* less ", gsdec(*flags).stdout)
    assert "twice or more" in gsdec(*flags[:5], code=2).stderr


@pytest.mark.slow
def test_memory_does_not_grow_with_the_frames():
    flags = ["compare", "--code", "1,3", "--decoder", "recursive", "--decoder", "gs,iterations=1", "--ebn0", -9]
    assert peak_megabytes(*flags, "--frames", 6e6) < peak_megabytes(*flags, "--frames", 1e6) + 40
