import functools

import numpy as np
import pytest

from gsdec_gpu import Awgn, Bsc, Crc, PermutationListDecoder, ProjectionAggregationDecoder, ReedMuller, simulate
from gsdec_gpu.backends.reference.soft import box_plus
from harness import transmit
from tests.support import SHORT_CODES, all_codewords, assert_same_result, counts, hard_frames

DECODERS = {
    "rpl 1": functools.partial(PermutationListDecoder, list_size=1),
    "rpl 4": functools.partial(PermutationListDecoder, list_size=4),
    "rpl 37": functools.partial(PermutationListDecoder, list_size=37),
    "rpa": ProjectionAggregationDecoder,
    "rpa 2": functools.partial(ProjectionAggregationDecoder, list_size=2),
    "sparse": functools.partial(ProjectionAggregationDecoder, variant="sparse"),
    "sparse 3": functools.partial(
        ProjectionAggregationDecoder, variant="sparse", outer_decoders=3, inner_decoders=1, projection_share=0.3
    ),
}
CASES = [(name, r, m) for name in DECODERS for r, m in SHORT_CODES if name.startswith("rpl") or r < 4 or m < 6]
CASES += [(name, r, m) for name in ("simplified", "simplified 4") for r, m in SHORT_CODES if r > 2]
CASES += [("simplified", 5, 8), ("simplified 4", 4, 7), ("simplified", 7, 8), ("sparse", 2, 9), ("sparse", 3, 7)]
SIMULATED = list(DECODERS)
DECODERS["simplified"] = functools.partial(ProjectionAggregationDecoder, variant="simplified")
DECODERS["simplified 4"] = functools.partial(ProjectionAggregationDecoder, variant="simplified", list_size=4)


@functools.cache
def expected(name, r, m):
    llrs = hard_frames(ReedMuller(r, m), 6)
    llrs[0, 0] *= np.inf
    return llrs, DECODERS[name](ReedMuller(r, m), backend="reference").decode(llrs)


@pytest.mark.parametrize(("name", "r", "m"), [*CASES, ("rpl 37", 3, 8), ("rpl 37", 7, 8), ("rpa", 2, 8)])
def test_cpu_equals_reference(name, r, m, each_instruction_set):
    llrs, result = expected(name, r, m)
    assert_same_result(DECODERS[name](ReedMuller(r, m), backend="cpu").decode(llrs), result)


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMULATED)
def test_simulation_equals_reference(name):
    ours, theirs = (
        counts(simulate(DECODERS[name](ReedMuller(2, 5), backend=backend), [Awgn(0), Bsc(0.12), Bsc(0)], frames=60))
        for backend in ("cpu", "reference")
    )
    assert ours == theirs


def test_box_plus_is_the_exact_rule():
    a, b = (np.random.default_rng(0).standard_normal((2, 10_000)) * np.logspace(-2, 1.5, 10_000)).astype(np.float32)
    exact = np.logaddexp(0, a.astype(float) + b) - np.logaddexp(a.astype(float), b)
    np.testing.assert_allclose(box_plus(a, b), exact, atol=1e-5)


def test_a_long_list_is_maximum_likelihood():
    code = ReedMuller(2, 4)
    llrs = transmit(code, 100, 0)[1]
    best = (llrs @ (1 - 2.0 * all_codewords(code)).T).max(axis=1)
    np.testing.assert_allclose(PermutationListDecoder(code, 1024).decode(llrs).metrics, best, rtol=1e-6)


@pytest.mark.parametrize(("r", "m", "size"), [(2, 5, 4), (2, 6, 40), (3, 4, 2)])
def test_the_list_chooses_by_a_crc_as_the_reference_does(r, m, size, each_instruction_set):
    code = ReedMuller(r, m)
    llrs = transmit(code, 30, 0, crc=Crc("6"))[1]
    ours, theirs = (PermutationListDecoder(code, size, crc="6", backend=b).decode(llrs) for b in ("cpu", "reference"))
    assert_same_result(ours, theirs)
    assert (ours.codewords != PermutationListDecoder(code, size).decode(llrs).codewords).any()
