"""The unmodified CUDA kernel on the host warp emulator, through the real launcher. None of this is a GPU.

test_sanitizers.py runs this file, under ASan and UBSan.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from accuracy.uneven import draw_llrs
from gsdec_gpu import (
    Awgn,
    Bec,
    Bsc,
    Crc,
    EnsembleDecoder,
    GpuError,
    GraphSearchDecoder,
    Rayleigh,
    RecursiveDecoder,
    ReedMuller,
    StoppingRule,
    diagnosis,
    simulate,
)
from gsdec_gpu.backends.auto.comparison import find_chain_difference, find_difference
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.cuda.backend import CudaBackend
from gsdec_gpu.backends.protocol import Cancellation, Resources
from gsdec_gpu.channels.setting import setting_of, source_of
from gsdec_gpu.frames.chains import FAILURES
from gsdec_gpu.frames.drawing import draw_frames
from harness import transmit
from tests.backends.test_chains import DECODERS as CHAIN_DECODERS
from tests.backends.test_chains import chains_of, plan_of
from tests.decoders.test_polar import CODES as POLAR_CODES
from tests.decoders.test_polar import DECODERS as POLAR_DECODERS
from tests.support import LINKED_CHANNELS, assert_same_result, counts, hard_frames, spiked_frames, uneven_frames

pytestmark = pytest.mark.emulated
CODE = ReedMuller(3, 6)


def check(cupy, make, code, llrs, start=None, **settings):
    expected = make(code, backend="cpu", **settings).decode(llrs, start)
    for cupy.reversed in (False, True):
        assert_same_result(make(code, backend="cuda", **settings).decode(llrs, start), expected)
    return expected


@pytest.mark.parametrize("step", ["parallel", "sequential"])
@pytest.mark.parametrize(
    ("r", "m"),
    [
        *[(r, m) for m in (1, 3, 6) for r in range(m + 1)],
        *[(3, 8), (4, 8), (5, 8), (2, 9), (3, 9), (4, 9), (5, 9), (2, 10), (2, 11), (4, 12)],
    ],
)
def test_search(fake_cupy, r, m, step):
    code = ReedMuller(r, m)
    check(
        fake_cupy,
        GraphSearchDecoder,
        code,
        hard_frames(code, 6 if m < 9 else 2),
        iterations=8 if m < 10 else 3,
        step=step,
    )


@pytest.mark.parametrize("name", POLAR_DECODERS)
@pytest.mark.parametrize("code", [POLAR_CODES[index] for index in (1, 2, 4)], ids=str)
def test_polar_codes(fake_cupy, name, code):
    for frames in (2, 70 if name in ("sc", "ae-sc", "ensemble") else 5):
        check(fake_cupy, POLAR_DECODERS[name], code, transmit(code, frames, 2.5)[1])


@pytest.mark.parametrize(
    "settings",
    [
        {"iterations": 2, "breadth": 126},
        {"iterations": 70, "breadth": 1, "extra_rounds": 70, "step": "sequential"},
        {"iterations": 6, "crc": Crc("6")},
    ],
    ids=str,
)
def test_settings(fake_cupy, settings):
    check(fake_cupy, GraphSearchDecoder, CODE, hard_frames(CODE, 4, crc=Crc("6")), **settings)


@pytest.mark.parametrize("step", ["parallel", "sequential"])
@pytest.mark.parametrize(("r", "m"), [(1, 3), (3, 6), (5, 8), (4, 9), (6, 10)])
def test_capped_steering(fake_cupy, r, m, step):
    code = ReedMuller(r, m)
    check(fake_cupy, GraphSearchDecoder, code, hard_frames(code, 4), iterations=5, step=step, steering="capped")


def test_frames_with_a_long_tail(fake_cupy):
    code = ReedMuller(3, 8)
    llrs = draw_llrs(code, "16-QAM", 3, 6, np.random.default_rng(0))[1]
    check(fake_cupy, GraphSearchDecoder, code, llrs, iterations=6)


def test_unusual_input(fake_cupy):
    words, llrs = transmit(CODE, 5, 2)
    llrs[0, :9], llrs[1], llrs[2] = np.inf, 0, llrs[2] * np.float32(1e-41)
    check(fake_cupy, RecursiveDecoder, CODE, llrs)
    check(fake_cupy, GraphSearchDecoder, CODE, llrs.astype(np.float64) * 1e200, words[::-1], iterations=4)
    assert GraphSearchDecoder(CODE, backend="cuda").decode(llrs[:0]).codewords.shape == (0, 64)


@pytest.mark.parametrize(
    ("r", "m", "ebn0"),
    [
        (1, 3, 0),
        (2, 3, 0),
        (0, 6, -3),
        (1, 6, 0),
        (3, 6, 0),
        (4, 6, 1),
        (5, 6, 3),
        (6, 6, 3),
        (1, 8, 0),
        (7, 8, 5),
        (3, 5, 1),
        (2, 4, 0),
        (6, 10, 6),
        (3, 8, -1),
        (2, 11, 2.5),
    ],
)
def test_ensemble(fake_cupy, r, m, ebn0):
    code = ReedMuller(r, m)
    llrs = transmit(code, 6 if m < 8 else 2, ebn0)[1]
    llrs[::2] = np.rint(llrs[::2] / llrs.std() * 2)
    result = check(fake_cupy, EnsembleDecoder, code, llrs, effort=4 if m < 11 else 2)
    assert (r, m) != (3, 8) or result.costs["constituents"].max() > 64  # Into a third round.


@pytest.fixture
def one_launch(monkeypatch):
    monkeypatch.setattr("gsdec_gpu.backends.cuda.pace.safe_frames", lambda plan, device: 1000)
    monkeypatch.setattr(CudaBackend, "batch_sizes", lambda self, plan: (1000, 1000))


@pytest.mark.parametrize(("r", "m", "ebn0"), [(2, 5, 2), (3, 6, 2), (3, 8, 2.4), (6, 10, 5)])
def test_pooled_frames(fake_cupy, one_launch, r, m, ebn0):
    code, fake_cupy.warps = ReedMuller(r, m), 1
    llrs = transmit(code, 40, ebn0)[1]
    llrs[::2] = np.rint(llrs[::2] / llrs.std() * 4)
    check(fake_cupy, EnsembleDecoder, code, llrs, effort=3)
    assert fake_cupy.launches[-1].job["pool_frames"] == 40


@pytest.mark.filterwarnings("ignore:.*contradict")
@pytest.mark.parametrize("make", [GraphSearchDecoder, EnsembleDecoder])
def test_uneven_frames(fake_cupy, one_launch, make):
    code, fake_cupy.warps = ReedMuller(4, 6), 1
    check(fake_cupy, lambda code, **where: make(code, 1, crc="6", **where), code, uneven_frames(code, 40))
    ours, theirs = (simulate(make(code, 1, backend=name), Rayleigh(8), frames=40) for name in ("cuda", "cpu"))
    assert counts(ours) == counts(theirs) and ours[0].ml_errors


@pytest.mark.parametrize(("r", "m", "frames"), [(2, 4, 6), (2, 7, 34), (5, 7, 34), (6, 10, 2)])
def test_the_ends_of_a_pairs_range(fake_cupy, one_launch, r, m, frames):
    code, fake_cupy.warps = ReedMuller(r, m), 1
    llrs = spiked_frames(code, frames, EnsembleDecoder(code).plan.budget)
    check(fake_cupy, EnsembleDecoder, code, llrs, effort=1)


def test_pools_on_several_warps(fake_cupy, one_launch):
    fake_cupy.warps = 2
    ours, theirs = (EnsembleDecoder(CODE, 3, crc=Crc("6"), backend=name) for name in ("cuda", "cpu"))
    assert find_difference(ours.backend_factory().open(), theirs.backend_factory().open(), ours.plan, 90) is None
    assert [(launch.blocks, launch.job["pool_frames"][0]) for launch in fake_cupy.launches[-2:]] == [(2, 32)] * 2


@pytest.mark.parametrize("make", [GraphSearchDecoder, EnsembleDecoder])
def test_simulation_on_two_gpus(fake_cupy, make):
    def run(backend):
        return counts(simulate(make(CODE, 3, crc=Crc("6"), backend=backend), [Awgn(1), Bsc(0.08)], frames=12, seed=3))

    for fake_cupy.reversed in (False, True):
        assert run("cuda") == run("cpu")
    assert {launch.gpu for launch in fake_cupy.launches} == {0, 1}


@pytest.mark.parametrize("convention", ["systematic", "monomial"])
def test_punctured_codes_conventions_and_choosing_by_a_crc(fake_cupy, convention):
    def run(backend):
        decoder = EnsembleDecoder(CODE.punctured([0, 9]), 1, crc=Crc("6"), convention=convention, backend=backend)
        return counts(
            simulate(decoder, [Rayleigh(3), Bec(0.3)], frames=8) + simulate(decoder, Bec(0.3), frames=8, rare=True)
        )

    assert run("cuda") == run("cpu")


def test_splitting(fake_cupy):
    ours, theirs = (
        simulate(RecursiveDecoder(ReedMuller(0, 1), backend=name), Awgn(7.5), frames=14_000, rare=True)[0]
        for name in ("cuda", "cpu")
    )
    assert (ours.method, ours.backend, ours.bler, ours.ci_high) == ("splitting", "cuda", theirs.bler, theirs.ci_high)


def test_named_gpus(fake_cupy):
    simulate(RecursiveDecoder(CODE, device=[1]), Awgn(1), frames=20)
    assert {launch.gpu for launch in fake_cupy.launches} == {1}
    with pytest.raises(ValueError, match="numbered 0 to 1"):
        RecursiveDecoder(CODE, backend="cuda", device=2)


def test_reductions_before_sm_80(fake_cupy):
    fake_cupy.architecture = 750
    ours, theirs = (GraphSearchDecoder(CODE, 3, backend=name) for name in ("cuda", "cpu"))
    assert find_difference(ours.backend_factory().open(), theirs.backend_factory().open(), ours.plan, 4) is None


def test_device_arrays_never_pass_through_the_host(fake_cupy):
    words, llrs = transmit(CODE, 20, 8)
    on_device = fake_cupy.asarray(llrs.reshape(4, 5, 64))
    result = RecursiveDecoder(CODE, backend="cuda").decode(on_device)
    assert all(isinstance(part, fake_cupy.ndarray) for part in (result.codewords, result.messages, result.metrics))
    assert fake_cupy.bytes_to_host == 0
    np.testing.assert_array_equal(result.codewords.get().reshape(20, 64), words)


def test_scratch_memory_follows_what_is_free(fake_cupy):
    def decode():
        GraphSearchDecoder(CODE, 2**15, crc=Crc("6"), backend="cuda").decode(np.ones((8, 64)))

    fake_cupy.sms = 8
    fake_cupy.warps = 1
    for fake_cupy.free_bytes, blocks in ((1 << 30, 8), (16 << 20, 5)):
        decode()
        assert fake_cupy.launches[-1].blocks == blocks
    fake_cupy.free_bytes = 3 << 19
    with pytest.raises(MemoryError, match="1 MB free"):
        decode()


def test_auto_picks_a_gpu_that_passes_its_check(fake_cupy):
    assert GraphSearchDecoder(CODE, 2).backend == "cuda"
    fake_cupy.gpus = 0
    assert GraphSearchDecoder(CODE, 3).backend == "cpu"


def plant(cupy, correct, faulty):
    def edit(source):
        assert correct in source
        return source.replace(correct, faulty)

    cupy.edit_source = edit


@pytest.mark.parametrize(
    ("correct", "faulty", "reason"),
    [("(row < 0);", "(row <= 0);", "differ from the cpu"), ("namespace gsdec {", "nonsense {", "CalledProcessError")],
)
def test_auto_leaves_a_faulty_gpu(fake_cupy, correct, faulty, reason):
    plant(fake_cupy, correct.replace("(row", "(kWarp, row"), faulty.replace("(row", "(kWarp, row"))
    with pytest.warns(RuntimeWarning, match=reason):
        assert GraphSearchDecoder(CODE, 2).backend == "cpu"


def test_doctor_compares_and_times_a_gpu(fake_cupy, monkeypatch):
    monkeypatch.setattr(diagnosis, "COMPARED_CODES", [(2, 3)])
    monkeypatch.setattr(diagnosis, "COMPARED_FRAMES", 2)
    monkeypatch.setattr(diagnosis, "_BENCHMARK_SECONDS", 0)
    monkeypatch.setattr("gsdec_gpu.backends.auto.first_use._FRAMES", 1)
    findings = diagnosis.diagnose()
    assert (findings["ok"], findings["auto"], findings["backends"]["cuda"]["differences"]) == (True, "cuda", [])
    assert "Emulator (sm_80)" in diagnosis.as_text(findings) and "frames/s on cuda" in diagnosis.as_text(findings)


@pytest.mark.parametrize("code", [ReedMuller(2, 5).punctured([3, 4, 9]), ReedMuller(1, 5).repeated(9)], ids=str)
def test_frames_made_of_normal_numbers_are_drawn_on_the_gpu(fake_cupy, code):
    channels = [*LINKED_CHANNELS, Awgn(0)]
    ours, theirs = (simulate(RecursiveDecoder(code, backend=name), channels, frames=40) for name in ("cuda", "cpu"))
    assert counts(ours) == counts(theirs) and any(point.errors for point in ours)
    for reverse in (False, True):
        fake_cupy.reversed, fake_cupy.bytes_to_device = reverse, 0
        decoder, source = RecursiveDecoder(code, backend="cuda"), LINKED_CHANNELS[1]
        backend, source = CudaBackend([0]), source_of(decoder.plan, setting_of(source), 1)
        with fake_cupy.cuda.Device(0):
            drawn = backend._draw(0, decoder.plan, source, range(5, 205))
        expected = draw_frames(decoder.plan, source, np.arange(5, 205))
        assert [array.get().tobytes() for array in drawn] == [array.tobytes() for array in expected]
        assert fake_cupy.bytes_to_device < expected[1].nbytes


def test_a_gpu_that_draws_other_frames_is_noticed(fake_cupy):
    fake_cupy.edit_source = lambda source: source.replace("0x1p-17f", "0x1.1p-17f")
    with pytest.raises(GpuError, match="drew another frame"):
        simulate(RecursiveDecoder(ReedMuller(2, 5), backend="cuda"), LINKED_CHANNELS[0], frames=8)


@pytest.mark.parametrize(("r", "m", "ebn0"), [(2, 9, 0), (3, 9, 0.5), (5, 9, 2.5), (7, 9, 4), (2, 10, 0)])
def test_constituents_across_the_warp(fake_cupy, r, m, ebn0):
    code = ReedMuller(r, m)
    llrs = np.concatenate([transmit(code, 2, ebn0)[1], spiked_frames(code, 2, 16383)])
    llrs[0] = np.rint(llrs[0] / llrs[0].std() * 1.5)
    # Nothing can confirm a word, so a second round follows, which is a nested one from order 3 on.
    rule = replace(StoppingRule.default(code, 1), score=math.inf, voting_score=math.inf, votes=1000, rounds=2)
    assert check(fake_cupy, EnsembleDecoder, code, llrs, stopping=rule).costs["constituents"].max() >= 64


@pytest.mark.parametrize("name", ["recursive", "crc", "punctured", "polar"])
def test_chains(fake_cupy, one_launch, name):
    plan = plan_of(CHAIN_DECODERS[name]())
    for fake_cupy.reversed, warps in ((False, 1), (True, 8)):
        assert find_chain_difference(CudaBackend([0], warps), CpuBackend(1), plan, 20) is None
    assert len(fake_cupy.launches) == 2


def test_chains_that_might_outlast_the_watchdog_go_a_move_at_a_time(fake_cupy, monkeypatch):
    monkeypatch.setattr("gsdec_gpu.backends.cuda.pace.safe_frames", lambda plan, device: 10)
    assert find_chain_difference(CudaBackend([0]), CpuBackend(1), plan_of(CHAIN_DECODERS["recursive"]()), 10) is None
    assert len(fake_cupy.launches) == 2


@pytest.mark.parametrize("is_faulty", [False, True])
def test_splitting_gives_its_large_batches_to_a_sound_gpu(fake_cupy, any_work_is_worth_a_gpu, is_faulty, recwarn):
    if is_faulty:
        fake_cupy.edit_source = lambda code: code.replace("values[i] += kept * current[i]", "values[i] += current[i]")
    decoders = [RecursiveDecoder(ReedMuller(2, 5), backend=name, threads=2) for name in ("auto", "cpu")]
    backend = decoders[0].backend_factory().open().for_simulation(0)
    for frames, is_large in ((20, False), (250, True)):
        chains, before = chains_of(decoders[1], FAILURES, frames, 3), len(fake_cupy.launches)
        ours, theirs = (
            one.follow(
                plan_of(decoders[1]), chains._replace(fresh=chains.fresh.copy()), Resources(0, 1, Cancellation())
            )
            for one in (backend, CpuBackend(1))
        )
        assert np.array_equal(ours.values, theirs.values) and np.array_equal(ours.kinds, theirs.kinds)
        # The first launch of chains is the check of that kernel.
        assert len(fake_cupy.launches) - before == is_large * (2 - is_faulty)
    assert any("in place of GPU 0" in str(warning.message) for warning in recwarn) == is_faulty
