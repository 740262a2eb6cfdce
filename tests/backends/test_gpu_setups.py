"""The code around the kernel, on set-ups that real GPUs come in. It runs on the stand-in for CuPy, not on a GPU."""

import contextlib
import itertools
import os
import subprocess
import sys
import types
import warnings
from concurrent.futures import ThreadPoolExecutor

import distributed
import numpy as np
import pytest

from gsdec_gpu import Awgn, Crc, GraphSearchDecoder, RecursiveDecoder, ReedMuller, UnavailableError, diagnosis, simulate
from gsdec_gpu._arrays import to_numpy
from gsdec_gpu.backends.cuda import backend, devices, workspace
from gsdec_gpu.runs import kept_backends
from harness import transmit
from tests.support import ROOT, counts, gsdec, wait_until

CODE = ReedMuller(1, 3)
WORDS, LLRS = transmit(CODE, 8, 12)


def test_a_failed_kernel_raises(fake_cupy):
    fake_cupy.kernel_status = 700
    with pytest.raises(RuntimeError, match="GPU 0 failed: cudaErrorIllegalAddress"):
        RecursiveDecoder(CODE, backend="cuda").decode(LLRS)


@pytest.mark.parametrize(
    ("status", "driver", "advice"),
    [
        (35, 11040, "for CUDA 11.4: upgrade"),
        (804, 12020, "nvidia-smi"),
        (999, 12020, "nvidia-smi"),
        (3, 12020, "spawn"),
    ],
)
def test_a_gpu_that_cannot_be_used_is_explained(fake_cupy, status, driver, advice):
    fake_cupy.start_status, fake_cupy.driver = status, driver
    with pytest.warns(RuntimeWarning, match=f"cudaError.*{advice}"):
        assert RecursiveDecoder(CODE).backend == "cpu"
        assert advice in diagnosis.as_text(diagnosis.diagnose())


@pytest.mark.parametrize(("status", "driver"), [(35, 0), (100, 12020)])
def test_the_lack_of_a_gpu_is_no_fault(fake_cupy, status, driver, recwarn):
    fake_cupy.start_status, fake_cupy.driver = status, driver
    assert RecursiveDecoder(CODE).backend == "cpu" and not recwarn


def test_a_gpu_without_cupy_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(devices, "has_hardware", lambda: True, raising=False)
    with pytest.warns(RuntimeWarning, match=r"pip install .*cuda12"):
        assert RecursiveDecoder(CODE).backend == "cpu"


def test_crcs_need_no_cublas(fake_cupy):
    crc, bits = Crc("11"), np.random.default_rng(0).integers(0, 2, (3, 4, 300))
    messages = crc.attach(fake_cupy.asarray(bits))
    np.testing.assert_array_equal(messages.get(), crc.attach(bits), strict=True)
    assert crc.check(messages).get().all() and not crc.check(messages ^ 1).get().any()


def test_arrays_on_a_gpu_that_is_not_the_current_one(fake_cupy):
    start = fake_cupy.asarray(WORDS)
    with fake_cupy.cuda.Device(1):
        llrs = fake_cupy.asarray(LLRS)
    result = GraphSearchDecoder(CODE, 2, backend="cuda").decode(llrs=llrs, start=start)
    words, passes = CODE.encode(result.messages), Crc("6").check(Crc("6").attach(result.messages))
    assert words.get().tolist() == WORDS.tolist() and passes.get().all() and CODE.contains(words).get().all()
    assert words.device.id == fake_cupy.launches[-1].gpu == 1 and fake_cupy.device == 0


def test_a_tensor_on_a_gpu_that_is_not_the_current_one(fake_cupy, monkeypatch):
    current = [0]

    class Tensor:
        is_cuda, device = True, types.SimpleNamespace(index=1)

        def __dlpack__(self, stream):
            # As in torch/_tensor.py.
            if current[-1] != self.device.index:
                raise BufferError("Can't export tensors on a different CUDA device index")
            return fake_cupy.asarray(LLRS)

    @contextlib.contextmanager
    def device(wanted):
        current.append(wanted.index)
        yield
        current.pop()

    monkeypatch.setitem(
        sys.modules, "torch", types.SimpleNamespace(Tensor=Tensor, cuda=types.SimpleNamespace(device=device))
    )
    decoder = RecursiveDecoder(CODE, backend="cuda")
    assert decoder.backend_factory().open().decode(decoder.plan, Tensor(), None).words.get().tolist() == WORDS.tolist()


def test_threads_take_turns_on_a_gpu(fake_cupy):
    decoder = GraphSearchDecoder(CODE, 2**12, backend="cuda")
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(decoder.decode, [LLRS] * 6))
    together, fake_cupy.peak_bytes, decoder = fake_cupy.peak_bytes, 0, GraphSearchDecoder(CODE, 2**12, backend="cuda")
    decoder.decode(LLRS)
    assert fake_cupy.compiled == [0] and together < 1.1 * fake_cupy.peak_bytes


def test_auto_touches_only_the_gpu_that_it_uses_and_only_then(fake_cupy):
    decoder = RecursiveDecoder(CODE)
    assert not fake_cupy.is_started and not fake_cupy.contexts
    with fake_cupy.cuda.Device(1):
        decoder.decode(fake_cupy.asarray(LLRS))
    assert fake_cupy.contexts == {1} == {launch.gpu for launch in fake_cupy.launches}


def test_a_full_gpu_leaves_the_others_in_use(fake_cupy, any_work_is_worth_a_gpu):
    fake_cupy.full_gpus = {0}
    with pytest.warns(RuntimeWarning, match="0 MB free"):
        (point,) = simulate(RecursiveDecoder(CODE), Awgn(1), frames=20)
    assert point.backend == "cuda" and {launch.gpu for launch in fake_cupy.launches} == {1}


@pytest.mark.parametrize("place", [{"CUPY_CACHE_DIR": "/proc/self/cache"}, {"HOME": "/proc/self"}], ids=str)
def test_cupy_loads_where_nothing_can_be_written(place):
    variables = {name: value for name, value in os.environ.items() if not name.startswith("CUPY")}
    script = "from gsdec_gpu.backends.cuda.devices import load_cupy; load_cupy()"
    subprocess.run([sys.executable, "-c", script], env=variables | place, check=True)
    assert "CUPY_CACHE_DIR" not in (ROOT / "Dockerfile").read_text()


@pytest.fixture
def workers_here(fake_cupy):
    """A cluster on this process's threads, and so on the stand-in's GPUs."""
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=3, **options) as cluster:
        yield cluster


def test_a_client_without_a_gpu_can_ask_for_the_workers(workers_here):
    flags = ["simulate", "--code", "1,3", "--ebn0", 1, "--frames", 30, "--json", "--backend", "cuda"]
    assert '"backend": "cuda"' in gsdec(*flags, "--cluster", workers_here.scheduler_address).stdout
    decoder = RecursiveDecoder(CODE, backend="cpu")
    far = simulate(decoder, Awgn(1), frames=30, cluster=workers_here, cluster_backend="cuda")
    assert far[0].backend == "cuda" and counts(far) == counts(simulate(decoder, Awgn(1), frames=30))


def test_a_worker_touches_its_first_gpu_alone(fake_cupy, any_work_is_worth_a_gpu, workers_here):
    (point,) = simulate(RecursiveDecoder(CODE), Awgn(1), frames=30, cluster=workers_here)
    assert point.backend == "cuda" and fake_cupy.contexts == {0}


@pytest.mark.slow
@pytest.mark.parametrize("architecture", [600, 610, 700])
def test_cuda_13_on_an_older_card_names_the_other_extra(fake_cupy, architecture):
    fake_cupy.architecture, fake_cupy.runtime = architecture, 13000
    with pytest.raises(UnavailableError, match=r"CUDA 13 needs 7\.5.*cuda12"):
        RecursiveDecoder(CODE, backend="cuda")
    with pytest.warns(RuntimeWarning, match="cuda12"):
        assert RecursiveDecoder(CODE).backend == "cpu"
    fake_cupy.runtime = 12090
    assert RecursiveDecoder(CODE, backend="cuda").decode(LLRS).codewords.tolist() == WORDS.tolist()


@pytest.mark.parametrize("on_gpu", [False, True])
def test_torchs_cache_is_emptied_when_it_fills_the_gpu(fake_cupy, monkeypatch, on_gpu):
    llrs = fake_cupy.asarray(LLRS) if on_gpu else LLRS
    fake_cupy.foreign_bytes = fake_cupy.free_bytes
    monkeypatch.setattr("torch.cuda.empty_cache", lambda: setattr(fake_cupy, "foreign_bytes", 0))
    assert to_numpy(RecursiveDecoder(CODE, backend="cuda").decode(llrs).codewords).tolist() == WORDS.tolist()


def test_auto_returns_to_a_gpu_that_was_full(fake_cupy):
    # The first decoder meets the full GPU in its check. The second meets it after the check has passed.
    decoders, llrs = [RecursiveDecoder(CODE), RecursiveDecoder(CODE)], fake_cupy.asarray(LLRS)
    for decoder, is_full in itertools.product(decoders, (True, False)):
        fake_cupy.full_gpus, fake_cupy.launches = {0} if is_full else set(), []
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert decoder.decode(llrs).codewords.get().tolist() == WORDS.tolist()
        assert bool(caught) == is_full != bool(fake_cupy.launches)


def test_a_worker_allocates_once_for_a_run(fake_cupy, workers_here, monkeypatch):
    opened = []
    monkeypatch.setattr(backend, "_MOST_COUNTED", 10)
    monkeypatch.setattr(backend, "Workspace", lambda device: opened.append(device) or workspace.Workspace(device))
    monkeypatch.setattr(kept_backends, "_kept", {})
    monkeypatch.setattr(kept_backends, "_IDLE_SECONDS", 5)
    simulate(RecursiveDecoder(CODE), Awgn(1), frames=100, cluster=workers_here, cluster_backend="cuda")
    assert len(fake_cupy.launches) >= 10 and opened == [0]
    wait_until(lambda: not kept_backends._kept)


@pytest.mark.parametrize(
    ("files", "is_found"),
    [(["dev/nvidia0"], True), (["dev/dxg", "usr/lib/wsl/lib/libcuda.so.1"], True), (["dev/dxg"], False), ([], False)],
)
def test_a_gpu_is_noticed_under_wsl_too(files, is_found, tmp_path, monkeypatch):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(devices, "has_driver", lambda: False)
    for name in files:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert devices.has_hardware(tmp_path) == is_found
