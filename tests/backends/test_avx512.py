"""The AVX-512 kernels give the reference's bits on any x86-64 processor, with SIMDe in place of the instructions."""

import subprocess
from pathlib import Path

import pytest

from gsdec_gpu.backends.job.building import SET_FLAGS, Compiler, all_parts
from tests.support import KERNELS_OF_OTHER_CODES, ROOT, assert_tests_pass


@pytest.mark.slow
def test_avx512_on_simde(tmp_path, monkeypatch):
    assert Path("/usr/include/simde").is_dir(), "this test needs SIMDe's headers: Debian's libsimde-dev"
    flags = ["-O1", "-DGS_EMULATED_AVX512", f"-I{ROOT / 'tests/emulator/avx512'}"]
    monkeypatch.setitem(SET_FLAGS, "avx512", SET_FLAGS["avx2"])
    Compiler(["g++"], flags).build_whole(all_parts(["avx512"]), library := tmp_path / "kernels.so")
    assert "%zmm" not in subprocess.check_output(["objdump", "-d", library], text=True)
    files = ["tests/backends/test_contract.py", "tests/decoders/test_baselines.py", "tests/decoders/test_registry.py"]
    files += ["tests/backends/test_chains.py"]
    files += [f"tests/decoders/{name}" for name in KERNELS_OF_OTHER_CODES]
    assert_tests_pass([*files, "-k", "avx512"], 300, GSDEC_KERNELS=str(library))
