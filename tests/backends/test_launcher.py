"""How work is cut into launches, and what memory it takes. This runs on the stand-in for CuPy, not on a GPU."""

import gc
import re
import types
import warnings

import numpy as np
import pytest

from gsdec_gpu import Awgn, Bsc, EnsembleDecoder, GraphSearchDecoder, RecursiveDecoder, ReedMuller, diagnosis, simulate
from gsdec_gpu.backends.cuda import backend, launch, pace, workspace
from gsdec_gpu.backends.cuda.source import Variant, kernel_source
from gsdec_gpu.channels.awgn import EBN0
from gsdec_gpu.channels.setting import source_of
from harness import transmit
from tests.support import assert_same_result, counts

SHORT, PAPERS = ReedMuller(1, 3), ReedMuller(3, 8)


@pytest.fixture
def rtx_4090(fake_cupy):
    """A stand-in GPU with the geometry of an RTX 4090, whose kernels do nothing."""
    fake_cupy.sms, fake_cupy.warps, fake_cupy.blocks_per_sm, fake_cupy.architecture = 128, 48, 24, 890
    fake_cupy.free_bytes, fake_cupy.runs_kernels, fake_cupy.compile_seconds = 24 << 30, False, 0
    return fake_cupy


@pytest.mark.slow
def test_the_first_check_and_doctor_notice_a_fault_that_only_the_pool_has(fake_cupy, monkeypatch):
    correct = "frame_in(list[smaller(lane, count - 1)])"
    assert correct in kernel_source(Variant(5, False, True))
    fake_cupy.edit_source, fake_cupy.gpus = lambda source: source.replace(correct, "frame_in(list[0])"), 1
    with pytest.warns(RuntimeWarning, match="differ from the cpu"):
        assert EnsembleDecoder(ReedMuller(2, 5)).backend == "cpu"
    monkeypatch.setattr(diagnosis, "COMPARED_CODES", [(2, 5)])
    monkeypatch.setattr(diagnosis, "COMPARED_FRAMES", 2)
    monkeypatch.setattr(diagnosis, "_BENCHMARK_SECONDS", 0)
    with warnings.catch_warnings(action="ignore"):
        assert diagnosis.diagnose()["backends"]["cuda"]["differences"]


def test_nine_tenths_of_a_launch_are_pooled(fake_cupy):
    """The kernel itself, with as many frames for each warp as 65,536 are on an RTX 4090."""
    decoder, fake_cupy.warps = EnsembleDecoder(ReedMuller(2, 5), 1, backend="cuda"), 4
    a_warp = 65_536 // launch.Geometry(128, 24).warps(EnsembleDecoder(PAPERS).plan)
    # The kernel counts the frames that it pools, just ahead of the moves.
    correct = "GS_INLINE void keep(int slot, const T* llrs, const Word<M>& sent, i32 clip) {"
    assert correct in kernel_source(Variant(5, False, True))
    fake_cupy.edit_source = lambda source: source.replace(correct, correct + " if (!lane()) job_.moves[-1] += 1;")
    moves = fake_cupy.zeros(4 * a_warp + 1, np.int32)
    llrs = fake_cupy.asarray(transmit(decoder.code, 4 * a_warp, 3)[1])
    cuda, decoded = backend.CudaBackend([0]), backend.Decoded.allocated(fake_cupy.empty, llrs.shape)
    with cuda._exclusive_workspace(0) as held:
        arrays = [*decoded._replace(moves=moves[1:]), llrs]
        cuda._decode_part(decoder.plan, arrays, len(llrs), held, backend.Cancellation())
    assert fake_cupy.launches[-1].blocks == 4 and moves.get()[0] >= 0.9 * len(llrs)


@pytest.mark.parametrize("on_gpu", [False, True])
def test_a_repeated_call_allocates_nothing_and_leaves_the_callers_cache(rtx_4090, on_gpu):
    decoder, llrs = EnsembleDecoder(PAPERS, backend="cuda"), np.ones((5000, 256), np.float32)
    llrs = rtx_4090.asarray(llrs) if on_gpu else llrs
    rtx_4090.empty(50 << 20, np.uint8)
    decoder.decode(llrs)
    mallocs = rtx_4090.mallocs
    decoder.decode(llrs)
    assert rtx_4090.mallocs == mallocs and rtx_4090.default_pool.total_bytes() >= 50 << 20


def test_memory_goes_back_with_the_decoder(rtx_4090):
    decoder = GraphSearchDecoder(SHORT, 2**19, backend="cuda")
    decoder.decode(np.ones((8, 8), np.float32))
    assert rtx_4090.held_bytes > 100 << 20
    del decoder
    gc.collect()
    assert rtx_4090.held_bytes == rtx_4090.pinned_bytes == 0


def test_memory_goes_back_when_the_gpu_is_full(rtx_4090):
    first, second = (GraphSearchDecoder(SHORT, 2**19, backend="cuda") for _ in range(2))
    first.decode(np.ones((8, 8), np.float32))
    held = rtx_4090.held_bytes
    rtx_4090.free_bytes = 5 * held // 2
    second.decode(np.ones((8, 8), np.float32))
    assert rtx_4090.launches[-1].blocks == 8 and rtx_4090.held_bytes <= held


def test_pinned_memory_is_bounded_and_copies_overlap_decoding(rtx_4090, monkeypatch):
    monkeypatch.setattr(backend, "_MOST_PART_BYTES", 24 << 20)
    llrs = np.ones((200_000, 256), np.float32)
    decoder = EnsembleDecoder(PAPERS, backend="cuda")
    decoder.decode(llrs)
    assert 0 < rtx_4090.pinned_bytes <= 16 << 20 and rtx_4090.overlapped_bytes > llrs.nbytes


def test_parts_that_cross_in_pieces_arrive_whole(fake_cupy, monkeypatch):
    monkeypatch.setattr(backend, "_MOST_PART_BYTES", 7 * 32)
    monkeypatch.setattr(workspace, "_MOST_PINNED_BYTES", 64)
    words, llrs = transmit(SHORT, 31, 0)
    results = (GraphSearchDecoder(SHORT, 2, backend=name).decode(llrs, words[::-1]) for name in ("cuda", "cpu"))
    assert_same_result(*results)
    assert len(fake_cupy.launches) == 5


def test_auto_leaves_small_work_on_the_cpu(fake_cupy):
    decoder = EnsembleDecoder(SHORT)
    decoder.decode(transmit(SHORT, 2000, 3)[1])
    assert simulate(decoder, Awgn(1), frames=1000)[0].backend == "cpu"
    assert not fake_cupy.compiled and not fake_cupy.contexts


def test_auto_takes_the_gpu_for_large_work_but_not_for_strata(fake_cupy, any_work_is_worth_a_gpu):
    (point,) = simulate(RecursiveDecoder(ReedMuller(0, 2)), Bsc(0.001), frames=14_000, rare=True)
    assert (point.method, point.backend, fake_cupy.compiled) == ("strata", "cpu", [])
    ours, theirs = (simulate(RecursiveDecoder(SHORT, backend=name), Awgn(1), frames=50) for name in ("auto", "cpu"))
    assert ours[0].backend == "cuda" and counts(ours) == counts(theirs)


@pytest.mark.parametrize(("seconds", "is_announced"), [(0, False), (0.6, True)])
def test_a_compile_is_announced_unless_it_is_cached(rtx_4090, monkeypatch, caplog, seconds, is_announced):
    monkeypatch.setattr(launch, "_QUIET_SECONDS", 0.3)
    rtx_4090.compile_seconds = seconds
    RecursiveDecoder(SHORT, backend="cuda").decode(np.ones((1, 8), np.float32))
    assert ("Compiling" in caplog.text) == is_announced


def test_the_first_launch_is_sized_by_the_work(rtx_4090):
    firsts = []
    for iterations in (40, 2**14):
        decoder, rtx_4090.launches = GraphSearchDecoder(PAPERS, iterations, backend="cuda"), []
        rtx_4090.blocks_per_sm = 1
        decoder.decode(np.ones((20_000, 256), np.float32))
        firsts.append(int(rtx_4090.launches[0].job["frames"][0]))
        assert decoder.backend_factory().open().batch_sizes(decoder.plan)[0] <= firsts[-1]
    # bench/gpu_counts.py counts 1,100 instructions a move, and an SM issues at most 1e10 a second.
    assert firsts[0] == 20_000 and firsts[1] / 128 * 2**14 * 1100 / 1e10 < 0.25


@pytest.mark.parametrize("blocks_per_sm", [16, 24])
def test_blocks_per_sm_come_from_the_device(rtx_4090, blocks_per_sm):
    rtx_4090.blocks_per_sm = blocks_per_sm
    RecursiveDecoder(SHORT, backend="cuda").decode(np.ones((10_000, 8), np.float32))
    assert rtx_4090.launches[-1].blocks == 128 * blocks_per_sm


def test_flags_are_read_by_atomic_loads():
    source = kernel_source(Variant(8, False, True))
    assert "ld.relaxed.sys" in source and not re.search(r"(?<!asm )volatile", source)


def test_no_memory_that_lanes_share_is_restricted():
    assert not re.search("__restrict", re.sub("//.*", "", kernel_source(Variant(8, False, True))))


def test_each_gpu_cuts_a_batch_by_its_own_speed(rtx_4090, monkeypatch):
    """The clock is simulated. One card decodes 10^5 frames a second, and the other ten times as many."""
    clock, lasted = [0.0], {0: [], 1: []}

    def run(launched):
        lasted[launched.gpu].append(int(launched.job["frames"][0]) / 10 ** (5 + launched.gpu))
        clock[0] += lasted[launched.gpu][-1]

    monkeypatch.setattr(backend, "time", types.SimpleNamespace(monotonic=lambda: clock[0]))
    rtx_4090.on_launch, rtx_4090.sms, plan = run, 2, EnsembleDecoder(PAPERS).plan
    cuda, source = backend.CudaBackend([0, 1]), source_of(plan, EBN0.at(2), 0)
    for slot in (0, 1, 0, 1):
        cuda.count(plan, source, range(300_000), slot, backend.Cancellation())
    assert max(lasted[0] + lasted[1]) < 0.26 and sum(lasted[0]) == pytest.approx(6)
    assert lasted[0][-1] > 0.2 and lasted[1][-1] > 0.1


def test_a_batch_in_several_launches_has_the_same_counts(fake_cupy, monkeypatch):
    monkeypatch.setattr(pace, "_LAUNCH_SECONDS", 1e-9)
    decoders = [GraphSearchDecoder(SHORT, 2, backend=name) for name in ("cuda", "cpu")]
    source = source_of(decoders[0].plan, EBN0.at(-2), 0)
    ours, theirs = (
        d.backend_factory().open().count(d.plan, source, range(5, 40), 0, backend.Cancellation()) for d in decoders
    )
    assert len(fake_cupy.launches) == 35 and ours.counts == theirs.counts
    assert ours.failed.tolist() == theirs.failed.tolist() != []
