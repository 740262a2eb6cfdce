import os
import sys
import tempfile

import pytest
from hypothesis import settings

from gsdec_gpu.backends.cpu.kernel import supported_instruction_sets

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# Tests already run side by side.
os.environ.setdefault("OMP_NUM_THREADS", "1")

FAST_BACKENDS = [
    *(f"cpu-{name}" for name in supported_instruction_sets()),
    "torch-cpu",
    pytest.param("cuda-0", marks=pytest.mark.gpu),
    pytest.param("torch-cuda", marks=pytest.mark.gpu),
]


@pytest.fixture(params=FAST_BACKENDS)
def placement(request, monkeypatch):
    """The arguments that put a decoder on each fast back end."""
    backend, detail = request.param.split("-")
    if backend != "cpu":
        return {"backend": backend, "device": detail}
    monkeypatch.setenv("GSDEC_ISA", detail)
    return {"backend": backend}


@pytest.fixture(params=supported_instruction_sets())
def each_instruction_set(request, monkeypatch):
    monkeypatch.setenv("GSDEC_ISA", request.param)


@pytest.fixture
def fake_cupy(monkeypatch):
    """Two emulated GPUs behind the real launcher."""
    from gsdec_gpu.backends.auto import first_use
    from gsdec_gpu.backends.cuda import launch
    from tests.emulator.fake_cupy import FakeCupy

    cupy = FakeCupy(os.environ["GSDEC_TEST_FOLDER"], gpus=2)
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    yield cupy
    launch.forget_gpus()
    first_use.first_use_fault.cache_clear()


@pytest.fixture
def any_work_is_worth_a_gpu(monkeypatch):
    monkeypatch.setattr("gsdec_gpu.backends.auto.backend.WORTH_SECONDS", 0)


def pytest_configure(config):
    # Workers and sanitized runs inherit the folder, and so share what is slow to make.
    if "GSDEC_TEST_FOLDER" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="gsdec-tests-")
        os.environ["GSDEC_TEST_FOLDER"] = folder.name
        config.add_cleanup(folder.cleanup)


def pytest_collection_modifyitems(items):
    # One worker starts on the sanitized build. The next starts half way, on the reference results that it will need.
    places = {"test_sanitizers.py": -1, "test_contract.py": 1, "test_container.py": 2}
    items.sort(key=lambda item: places.get(item.path.name, 0))
