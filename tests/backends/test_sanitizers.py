"""Runs the kernels' tests again under AddressSanitizer and UndefinedBehaviorSanitizer."""

import subprocess

import pytest

from gsdec_gpu.backends.cpu.kernel import supported_instruction_sets
from gsdec_gpu.backends.job.building import Compiler, all_parts
from tests.support import KERNELS_OF_OTHER_CODES, assert_tests_pass

pytestmark = pytest.mark.slow
# Python leaks on purpose, and allocates too often for ASan to keep each allocation's stack.
ASAN_OPTIONS = "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16"


def assert_pass_sanitized(arguments, at_least, **variables):
    # ASan must find the C++ runtime when it starts, because Python's libraries throw exceptions.
    runtimes = [subprocess.getoutput(f"g++ -print-file-name={name}") for name in ("libasan.so", "libstdc++.so")]
    variables |= {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": ASAN_OPTIONS, "GSDEC_TEST_SANITIZED": "1"}
    assert_tests_pass(arguments, at_least, **variables)


def test_cpu_kernels(tmp_path):
    # ASan catches what the three checks left out would, and they nearly double the build's time.
    flags = ["-Og", "-fsanitize=address,undefined", "-fno-sanitize=null,object-size,pointer-overflow"]
    flags += ["-fno-sanitize-recover=all", "--param=asan-instrumentation-with-call-threshold=0"]
    Compiler(["g++"], flags).build_whole(all_parts(supported_instruction_sets()), library := tmp_path / "kernels.so")
    assert b"__asan_init" in library.read_bytes() and b"__ubsan_handle" in library.read_bytes()
    files = ["tests/backends/test_contract.py", "tests/decoders/test_inputs.py", "tests/decoders/test_baselines.py"]
    files += ["tests/backends/test_chains.py"]
    files += [f"tests/decoders/{name}" for name in KERNELS_OF_OTHER_CODES]
    assert_pass_sanitized([*files, "-k", "not torch and not threads"], 250, GSDEC_KERNELS=str(library))


def test_cuda_kernel_on_the_emulator():
    assert_pass_sanitized(["tests/backends/test_cuda_emulated.py", "-m", "emulated"], 60)
