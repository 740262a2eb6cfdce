"""Runs the kernels' tests again under AddressSanitizer and UndefinedBehaviorSanitizer."""

import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow
# Python leaks on purpose, and allocates too often for ASan to keep each allocation's stack.
ASAN_OPTIONS = "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16"


def run_sanitized(*arguments, **variables):
    # ASan must find the C++ runtime when it starts, because Python's libraries throw exceptions.
    runtimes = [subprocess.getoutput(f"g++ -print-file-name={name}") for name in ("libasan.so", "libstdc++.so")]
    variables |= {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": ASAN_OPTIONS, "GSDEC_TEST_SANITIZED": "1"}
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    command = [sys.executable, "-m", "pytest", "-q", "-x", "--capture=sys", "-p", "no:cacheprovider", *arguments]
    done = subprocess.run(command, cwd=ROOT, env=inherited | variables, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def assert_all_pass(outcome, at_least):
    code, output = outcome
    assert code == 0 and "skipped" not in output, output[-6000:]
    assert int(re.search(r"(\d+) passed", output)[1]) >= at_least


def test_cpu_kernels(tmp_path):
    cmake = [sys.executable, "-m", "cmake"]
    subprocess.run([*cmake, "-S", ROOT, "-B", tmp_path, "-DGSDEC_SANITIZE=ON", "-DCMAKE_CXX_FLAGS=-Og"], check=True)
    subprocess.run([*cmake, "--build", tmp_path, "--parallel", "3"], check=True)
    library = tmp_path / "libgsdec_kernels.so"
    assert b"__asan_init" in library.read_bytes() and b"__ubsan_handle" in library.read_bytes()
    files = [f"tests/test_{name}.py" for name in ("contract", "inputs", "baselines")]
    assert_all_pass(run_sanitized(*files, "-k", "not torch and not threads", GSDEC_KERNELS=str(library)), 250)


def test_cuda_kernel_on_the_emulator():
    assert_all_pass(run_sanitized("tests/test_cuda_emulated.py", "-m", "emulated"), 60)
