"""The AVX-512 kernels give the reference's bits on any x86-64 processor, with SIMDe in place of the instructions."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import KERNELS_OF_OTHER_CODES, ROOT, assert_tests_pass


@pytest.mark.slow
def test_avx512_on_simde(tmp_path):
    assert Path("/usr/include/simde").is_dir(), "this test needs SIMDe's headers: Debian's libsimde-dev"
    cmake, shim = [sys.executable, "-m", "cmake"], ROOT / "tests/emulator/avx512"
    subprocess.run(
        [*cmake, "-S", ROOT, "-B", tmp_path, f"-DGSDEC_AVX512_FROM={shim}", "-DCMAKE_CXX_FLAGS=-O1"], check=True
    )
    subprocess.run([*cmake, "--build", tmp_path, "--parallel", "2"], check=True)
    library = tmp_path / "libgsdec_kernels.so"
    assert "%zmm" not in subprocess.check_output(["objdump", "-d", library], text=True)
    files = ["tests/backends/test_contract.py", "tests/decoders/test_baselines.py", "tests/decoders/test_registry.py"]
    files += [f"tests/decoders/{name}" for name in KERNELS_OF_OTHER_CODES]
    assert_tests_pass([*files, "-k", "avx512"], 300, GSDEC_KERNELS=str(library))
