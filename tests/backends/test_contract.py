"""Every fast back end gives the reference's bits. `pytest -m gpu` runs the same tests on a real GPU."""

import functools

import numpy as np
import pytest

from accuracy.uneven import draw_llrs
from gsdec_gpu import (
    Awgn,
    Bec,
    Bsc,
    Crc,
    EnsembleDecoder,
    GraphSearchDecoder,
    Rayleigh,
    RecursiveDecoder,
    ReedMuller,
    simulate,
)
from gsdec_gpu.backends.protocol import Cancellation
from gsdec_gpu.benchmark import stepping
from gsdec_gpu.frames.source import Source
from harness import transmit
from tests.support import (
    LINKED_CHANNELS,
    PAPER_CODES,
    SHORT_CODES,
    assert_same_result,
    counts,
    hard_frames,
    once_a_run,
    uneven_frames,
)

# Orders 0, 1, m - 1 and m, and each side of the switch to wide lanes.
EDGE_CODES = [(0, 7), (1, 8), (7, 8), (7, 7), (5, 10), (6, 10), (3, 11), (2, 12), (11, 12)]
DECODERS = {
    "recursive": RecursiveDecoder,
    "parallel": functools.partial(GraphSearchDecoder, iterations=14),
    "sequential": functools.partial(GraphSearchDecoder, iterations=14, step="sequential"),
    "narrow": functools.partial(GraphSearchDecoder, step="sequential", breadth=1, extra_breadth=3, extra_rounds=2),
    "broad": functools.partial(GraphSearchDecoder, iterations=5, breadth=21, extra_breadth=19),
    "every child": functools.partial(GraphSearchDecoder, iterations=3, breadth=10**6),
    "no extras": functools.partial(GraphSearchDecoder, breadth=2, extra_rounds=0),
    "long": functools.partial(GraphSearchDecoder, iterations=300, breadth=3, extra_breadth=40, extra_rounds=400),
    "crc": functools.partial(GraphSearchDecoder, iterations=14, crc=Crc("6")),
    "capped": functools.partial(GraphSearchDecoder, iterations=14, steering="capped"),
    "capped narrow": functools.partial(
        GraphSearchDecoder, step="sequential", breadth=11, extra_breadth=3, steering="capped", crc=Crc("6")
    ),
    "ensemble": EnsembleDecoder,
    "ensemble crc": functools.partial(EnsembleDecoder, crc=Crc("6")),
    "low effort": functools.partial(EnsembleDecoder, effort=2),
    "high effort": functools.partial(EnsembleDecoder, effort=8),
    "systematic": functools.partial(EnsembleDecoder, effort=2, crc=Crc("6"), convention="systematic"),
    "punctured": lambda code, **where: GraphSearchDecoder(
        code.punctured([0, 9]), 5, crc="6", convention="monomial", **where
    ),
}


@once_a_run
def expected(name, r, m, with_start):
    code = ReedMuller(r, m)
    decoder = DECODERS[name](code, backend="reference")
    llrs = hard_frames(code, 4 if m > 7 or name == "long" else 12, crc=decoder.crc)
    if name.startswith("ensemble") and m > 7:
        # Noisy enough for several rounds, and not so noisy that the reference takes minutes.
        llrs = transmit(code, 3, 1 + 4 * (code.k / code.n) ** 2 + 0.6 * (m > 9), crc=decoder.crc)[1]
        llrs[0] = np.clip(np.rint(llrs[0] / llrs[0].std() * 1.5), -1, 1)
    start = transmit(code, len(llrs), 0, seed=1)[0] if with_start else None
    return llrs, start, decoder.decode(llrs, start)


def check(name, r, m, placement, with_start=False):
    llrs, start, result = expected(name, r, m, with_start)
    assert_same_result(DECODERS[name](ReedMuller(r, m), **placement).decode(llrs, start), result)


@pytest.mark.parametrize("name", ["recursive", "parallel", "sequential", "capped"])
@pytest.mark.parametrize(("r", "m"), SHORT_CODES + PAPER_CODES + EDGE_CODES)
def test_search(r, m, name, placement):
    check(name, r, m, placement)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("narrow", "broad", "every child", "no extras", "long", "crc", "capped narrow"),
        *("ensemble crc", "low effort", "high effort", "systematic"),
    ],
)
@pytest.mark.parametrize(("r", "m"), [(2, 4), (3, 6), (3, 7)])
def test_settings(r, m, name, placement):
    check(name, r, m, placement)


@pytest.mark.parametrize(("r", "m"), [*SHORT_CODES, *PAPER_CODES, (1, 8), (7, 8), (9, 10), (1, 12)])
def test_ensemble(r, m, placement):
    check("ensemble", r, m, placement)


@pytest.mark.parametrize(("r", "m"), [(2, 4), (3, 7), (6, 10)])
def test_singles_are_scaled_as_doubles_are(r, m, each_instruction_set):
    """float32 LLRs take a shorter path. The frames are pure noise, on which the smallest change alters the search."""
    rng, shape = np.random.default_rng(0), (2**18 >> m, 2**m)
    llrs = rng.standard_t(rng.uniform(2, 30, (shape[0], 1)), shape) * 2 ** rng.uniform(-80, 25, (shape[0], 1))
    llrs[::5], llrs[::7, 1] = np.sign(llrs[::5]) * 1.3 + llrs[::5] / abs(llrs[::5]).max(1, keepdims=True), 1e-42
    decoder, singles = GraphSearchDecoder(ReedMuller(r, m), 20, backend="cpu"), llrs.astype(np.float32)
    assert_same_result(decoder.decode(singles), decoder.decode(singles.astype(np.float64)))


@once_a_run
def expected_uneven(name, r, m):
    decoder = DECODERS[name](ReedMuller(r, m), backend="reference")
    llrs = uneven_frames(decoder.code, 400 if name == "recursive" else 40)
    return llrs, decoder.decode(llrs)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*contradict")
@pytest.mark.parametrize(
    ("name", "r", "m"),
    [
        *(("recursive", r, m) for r, m in [(0, 1), (1, 3), (3, 5), (3, 7), (6, 7), (5, 8), (8, 10)]),
        *(("parallel", 4, 7), ("capped", 4, 7), ("punctured", 4, 6), ("ensemble", 4, 6), ("ensemble crc", 4, 6)),
    ],
)
def test_uneven_frames(name, r, m, placement):
    llrs, result = expected_uneven(name, r, m)
    decoder = DECODERS[name](ReedMuller(r, m), threads=1, **placement)
    for frames in (llrs, llrs.astype(np.float64)):
        assert_same_result(decoder.decode(frames), result)


@pytest.mark.parametrize(("r", "m", "ebn0"), [(3, 8, 3), (5, 8, 7)])
def test_frames_with_a_long_tail(r, m, ebn0, placement):
    code = ReedMuller(r, m)
    llrs = np.concatenate([draw_llrs(code, "16-QAM", ebn0, 6, np.random.default_rng(0))[1], hard_frames(code, 2)])
    ours, theirs = (GraphSearchDecoder(code, 8, **where) for where in (placement, {"backend": "reference"}))
    assert_same_result(ours.decode(llrs), theirs.decode(llrs))


@once_a_run
def expected_batch(name, r, m, ebn0):
    decoder = DECODERS[name](ReedMuller(r, m), backend="reference")
    llrs = transmit(decoder.code, 70, ebn0, crc=decoder.crc)[1]
    llrs[::3] = np.rint(llrs[::3] / llrs.std() * 3)
    return llrs, decoder.decode(llrs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "r", "m", "ebn0"),
    [("ensemble", 2, 5, 1), ("ensemble crc", 3, 6, 4), ("ensemble", 3, 7, 1.5), ("ensemble", 4, 9, 3.6)],
)
def test_frames_across_the_lanes(name, r, m, ebn0, placement):
    llrs, result = expected_batch(name, r, m, ebn0)
    assert m == 5 or 0 < np.count_nonzero(result.iterations) < len(llrs) / 2
    assert_same_result(DECODERS[name](ReedMuller(r, m), threads=1, **placement).decode(llrs), result)


@pytest.mark.parametrize(("r", "m"), [(2, 5), (3, 5), (3, 8), (6, 10)])
def test_the_recursion_across_the_lanes(r, m, placement):
    llrs, result = expected_batch("recursive", r, m, 1)
    assert_same_result(RecursiveDecoder(ReedMuller(r, m), threads=1, **placement).decode(llrs), result)


@pytest.mark.parametrize(
    ("r", "m", "ebn0"),
    [(2, 5, 0), (4, 7, 3), (3, 8, 2), (5, 8, 3.5), (4, 9, 2.5), (2, 10, 1), (6, 10, 4.5), (2, 11, 2), (2, 12, 3)],
)
def test_a_frame_does_not_depend_on_its_neighbours(r, m, ebn0, each_instruction_set):
    decoder = EnsembleDecoder(ReedMuller(r, m), threads=1, backend="cpu")
    llrs = transmit(decoder.code, 300, ebn0)[1]
    llrs[::3] = np.rint(llrs[::3] / llrs.std() * 3)
    together, alone = decoder.decode(llrs), [decoder.decode(frame) for frame in llrs]
    assert np.array_equal(together.codewords, [result.codewords for result in alone])
    assert together.iterations.tolist() == [result.iterations for result in alone] and together.iterations.any()


@once_a_run
def expected_nested(r, m, ebn0):
    llrs = transmit(ReedMuller(r, m), 30, ebn0)[1]
    # These are the two easiest frames that get past the first round.
    runs = EnsembleDecoder(ReedMuller(r, m), backend="cpu").decode(llrs).costs["constituents"]
    llrs = llrs[np.argsort(np.where(runs > 32, runs, 10**6), kind="stable")[:2]]
    return llrs, EnsembleDecoder(ReedMuller(r, m), backend="reference").decode(llrs)


@pytest.mark.parametrize(("r", "m", "ebn0"), [(3, 9, 0.8), (4, 10, 1.9), (6, 10, 3.6), (5, 11, 3.3)])
def test_nested_rounds(r, m, ebn0, placement):
    llrs, result = expected_nested(r, m, ebn0)
    assert result.costs["constituents"].min() > 32
    assert_same_result(EnsembleDecoder(ReedMuller(r, m), **placement).decode(llrs), result)


@pytest.mark.parametrize("name", ["parallel", "capped", "crc", "ensemble", "ensemble crc"])
def test_given_start(name, placement):
    check(name, 3, 6, placement, with_start=True)


@pytest.mark.parametrize("breadth", [3, 20])
def test_one_descent_at_a_time_gives_the_same_bits(breadth, placement):
    llrs = hard_frames(ReedMuller(3, 7), 8)
    serial, usual = (stepping(ReedMuller(3, 7), 9, breadth, one, placement["backend"]) for one in (True, False))
    assert_same_result(serial.decode(llrs), usual.decode(llrs))


def test_the_cases_reach_what_they_are_for():
    assert expected("long", 3, 7, False)[2].iterations.max() > 256  # Two doublings of the visited table.
    assert expected("crc", 3, 7, False)[2].iterations.min() < expected("parallel", 3, 7, False)[2].iterations.min()
    assert (
        max(expected("ensemble", *code, False)[2].costs["constituents"].max() for code in PAPER_CODES) > 64
    )  # Several rounds.


@functools.cache
def simulated(name, r, m, **placement):
    channels = [Awgn(1.5), Awgn(esn0_db=-1), Bsc(0.06), Bec(0.5), Rayleigh(2)][: 5 if m < 10 else 1]
    channels += LINKED_CHANNELS[: len(LINKED_CHANNELS) if m < 8 else 1]
    decoder = DECODERS[name](ReedMuller(r, m), **placement)
    return counts(simulate(decoder, channels, frames=24 if m < 8 else 4, seed=2**63 + 5))


@pytest.mark.parametrize(
    ("name", "r", "m"),
    [
        ("parallel", 1, 1),
        ("sequential", 1, 3),
        ("crc", 3, 6),
        ("ensemble", 2, 5),
        ("crc", 4, 8),
        ("capped", 3, 7),
        ("recursive", 6, 10),
        ("systematic", 2, 5),
        ("punctured", 3, 7),
    ],
)
def test_simulation(name, r, m, placement):
    assert simulated.__wrapped__(name, r, m, **placement) == simulated(name, r, m, backend="reference")


@pytest.mark.parametrize(
    "source",
    [Source(1, 2, weight=7), Source(1, 2, weight=24, hit_llr=0), Source(1, 2, np.arange(1024, dtype=np.uint32), -300)],
    ids=["fixed weight", "erasures", "over the budget"],
)
def test_unusual_sources_far_into_a_run(source, placement):
    frames = range(2**32 - 6, 2**32 + 6)
    ours, theirs = (
        decoder.backend_factory().open().count(decoder.plan, source, frames, 0, Cancellation())
        for decoder in (DECODERS["crc"](ReedMuller(3, 6), **p) for p in (placement, {"backend": "reference"}))
    )
    assert ours.counts == theirs.counts and ours.failed.tolist() == theirs.failed.tolist() != []
