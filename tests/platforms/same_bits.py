"""The check that another platform's kernels give the same bits as the reference back end does here."""

from functools import partial

from gsdec_gpu import (
    Awgn,
    Bec,
    Bsc,
    EnsembleDecoder,
    GraphSearchDecoder,
    OrderedStatisticsDecoder,
    PolarCode,
    Rayleigh,
    ReedMuller,
    simulate,
)
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.backends.auto.comparison import find_chain_difference
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.reference.backend import ReferenceBackend
from harness import transmit
from tests.backends.test_contract import DECODERS, EDGE_CODES, expected
from tests.decoders.test_registry import make
from tests.support import LINKED_CHANNELS, PAPER_CODES, SHORT_CODES, assert_same_result, counts, uneven_frames


def _decodings():
    """Yield decoders on the cpu back end, each with frames and with the result that is wanted."""
    cases = [
        (name, *code) for name in ("recursive", "parallel", "capped") for code in SHORT_CODES + PAPER_CODES + EDGE_CODES
    ]
    cases += [("ensemble", *code) for code in (*SHORT_CODES, *PAPER_CODES, (9, 10))]
    cases += [(name, 3, 7) for name in ("narrow", "broad", "every child", "crc", "ensemble crc")]
    for name, r, m in cases:
        llrs, _, result = expected(name, r, m, False)
        yield DECODERS[name](ReedMuller(r, m), backend="cpu"), llrs, result
    for code in (ReedMuller(3, 5), ReedMuller(3, 6)):
        llrs = transmit(code, 4, 1)[1]
        for entry in BUILT_IN.values():
            yield make(entry, code, backend="cpu"), llrs, make(entry, code, backend="reference").decode(llrs)
    # The reference is too slow for enough frames to fill the pools, so the cpu back end here stands in for it.
    for code in (ReedMuller(3, 8), ReedMuller(6, 10), PolarCode.from_minimal_set(128, [27])):
        for decoder in (EnsembleDecoder(code, 2, backend="cpu", threads=1), GraphSearchDecoder(code, 3, backend="cpu")):
            for llrs in (transmit(code, 80, 2 + 3 * (code.n > 256))[1], uneven_frames(code, 10)):
                yield decoder, llrs, decoder.decode(llrs)
    decoder = OrderedStatisticsDecoder(ReedMuller(3, 7), 3, backend="cpu")
    yield decoder, (llrs := transmit(decoder.code, 20, 1)[1]), decoder.decode(llrs)


def assert_same_bits(foreign, instruction_set):
    cases = list(_decodings())
    channels = [Awgn(1), Bsc(0.08), Bec(0.4), Rayleigh(3), *LINKED_CHANNELS[:-1]]
    run = partial(simulate, channels=channels, frames=40, seed=2**40 + 5)
    runs = [EnsembleDecoder(ReedMuller(3, 6), 1, backend=name) for name in ("cpu", "reference")]
    plan, cpu = GraphSearchDecoder(ReedMuller(2, 6), 3).plan, CpuBackend(1)
    cpu.instruction_set = instruction_set
    calls = [partial(decoder.decode, llrs) for decoder, llrs, _ in cases]
    calls += [partial(run, runs[0]), partial(find_chain_difference, cpu, ReferenceBackend(), plan, 20)]
    *decoded, points, difference = foreign.results_of(calls)
    for result, (*_, wanted) in zip(decoded, cases, strict=True):
        assert_same_result(result, wanted)
    assert counts(points) == counts(run(runs[1])) and all(point.errors for point in points)
    assert difference is None
