"""The kernels compile and link for macOS with Clang. Nothing here can run the result."""

import struct

import pytest

from gsdec_gpu.backends.job.building import Compiler, all_parts, zig_compiler

MACH_O, DYNAMIC_LIBRARY = 0xFEEDFACF, 6


# Clang compiles the lanes of AVX2 in the test for Windows.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("machine", "processor", "name"), [("aarch64", 0x100000C, "neon"), ("x86_64", 0x1000007, "avx512")]
)
def test_the_library_links(machine, processor, name, tmp_path, monkeypatch):
    # macOS has its own C++ runtime, whose symbols are left for its loader. Zig would take minutes to compile another.
    monkeypatch.setenv("LDFLAGS", "-nostdlib++ -Wl,-undefined,dynamic_lookup")
    compiler = Compiler(zig_compiler(f"{machine}-macos.11.0"), ["-O0", "-fno-sanitize=undefined"])
    assert name in compiler.instruction_sets
    compiler.build_whole(all_parts([name]), tmp_path / "kernels.so")
    library = (tmp_path / "kernels.so").read_bytes()
    assert struct.unpack_from("<II4xI", library) == (MACH_O, processor, DYNAMIC_LIBRARY)
    assert all(f"_gsdec_{symbol}\0".encode() in library for symbol in ("work", "soft_output", f"long_{name}"))
