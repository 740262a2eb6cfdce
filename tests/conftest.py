import os
import sys

import pytest
from hypothesis import settings

from gsdec_gpu.backends.cpu import supported_instruction_sets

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
def fake_cupy(monkeypatch, tmp_path_factory):
    """Two emulated GPUs behind the real launcher."""
    from gsdec_gpu.backends.cuda import first_use, launch
    from tests.emulator.fake_cupy import FakeCupy

    cupy = FakeCupy(
        tmp_path_factory.getbasetemp().parent
        if "PYTEST_XDIST_WORKER" in os.environ
        else tmp_path_factory.getbasetemp(),
        gpus=2,
    )
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    yield cupy
    for cached in (launch._kernel, launch._tables, launch.resident_warps, first_use.first_use_fault):
        cached.cache_clear()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    # Each of two workers starts at the head of its half of the list, and gets one of the long builds.
    slow = [item for item in items if item.get_closest_marker("slow")]
    others = [item for item in items if item not in slow]
    first = [item for item in slow if item.path == slow[0].path]
    items[:] = [*first, *others[: len(others) // 2], *slow[len(first) :], *others[len(others) // 2 :]]
