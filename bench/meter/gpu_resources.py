"""Compile the CUDA kernel with NVRTC and list what it needs of each architecture. No GPU is used."""

import hashlib
import io
import os
import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from gsdec_gpu._files import replacing
from gsdec_gpu.backends.cuda.source import OPTIONS, Variant, kernel_source
from harness import Report, parser

# An SM's warps, blocks and KB of shared memory, from the CUDA programming guide. All have 65536 registers.
ARCHITECTURES = {75: (32, 16, 64), 80: (64, 32, 164), 86: (48, 16, 100), 89: (48, 24, 100), 90: (64, 32, 228)}
ARCHITECTURES |= {100: (64, 32, 228), 120: (48, 24, 100)}
PAPER_VARIANTS = [*(Variant(m, False, False) for m in (8, 9, 10, 11)), Variant(8, False, True)]
PAPER_VARIANTS += [Variant(m, False, True, across=r) for r, m in ((2, 9), (3, 9), (4, 9), (5, 9), (2, 10), (2, 11))]
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gsdec-gpu/nvrtc")


class Resources(NamedTuple):
    registers: int
    shared_bytes: int
    spilled_bytes: int


@cache
def compile_source(source: str, architecture: int, *more_options: str) -> tuple[bytes, str]:
    """Return the cubin and the compiler's log.

    A compilation takes up to a minute, so its result is kept in the user's cache folder. The file's name depends on the
    source, the options and the versions of CuPy and NVRTC.
    """
    import cupy

    inputs = source, architecture, OPTIONS, more_options, cupy.__version__, cupy.cuda.nvrtc.getVersion()
    versions = sorted(f"{one.name} {one.version}" for one in metadata.distributions() if "nvrtc" in one.name)
    path = _CACHE / hashlib.sha256(repr([inputs, versions]).encode()).hexdigest()
    if not path.exists():
        cubin, log = _compile(source, architecture, more_options)
        _CACHE.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_bytes(log.encode().replace(b"\0", b"") + b"\0" + cubin)
    text, _, cubin = path.read_bytes().partition(b"\0")
    return cubin, text.decode()


def _compile(source: str, architecture: int, more_options: tuple[str, ...]) -> tuple[bytes, str]:
    """Compile by the route that `RawKernel` takes, with every call that would need a device replaced."""
    from cupy._core.core import compile_with_cache
    from cupy.cuda import compiler

    cubins: list[bytes] = []
    unloaded = type("Unloaded", (compiler.function.Module,), {"load": lambda _, cubin: cubins.append(cubin)})
    stream, options = io.StringIO(), (*OPTIONS, "--ptxas-options=-v", *more_options)
    with (
        mock.patch.dict(os.environ, CUPY_CACHE_IN_MEMORY="1"),
        mock.patch.object(compiler, "_get_arch", lambda: str(architecture)),
        mock.patch.object(
            compiler, "_get_arch_for_options_for_nvrtc", lambda *_: (f"-arch=sm_{architecture}", "cubin")
        ),
        mock.patch.object(compiler.function, "Module", unloaded),
    ):
        compile_with_cache(source, options, prepend_cupy_headers=False, log_stream=stream)
    return cubins[0], stream.getvalue()


def compile_for(variant: Variant, architecture: int, *options: str) -> Resources:
    source = kernel_source(variant)
    log = compile_source(source, architecture, *variant.options[len(OPTIONS) :], *options)[1]
    spills, shared = re.findall(r"(\d+) bytes (?:spill|stack frame)", log), re.search(r"(\d+) bytes smem", log)
    if not spills or "warning" in log:
        raise RuntimeError(log)
    return Resources(
        int(re.findall(r"Used (\d+) registers", log)[0]), int(shared[1]) if shared else 0, sum(map(int, spills))
    )


def warps_per_sm(architecture: int, resources: Resources) -> int:
    warps, blocks, kilobytes = ARCHITECTURES[architecture]
    # Registers come in eights, from four separate files. From sm_80 each block reserves 1 KB.
    by_registers = 16384 // (32 * -(-resources.registers // 8) * 8) * 4
    block_bytes = -(-resources.shared_bytes // 128) * 128 + 1024 * (architecture >= 80)
    by_memory = kilobytes * 1024 // max(block_bytes, 1)
    return min(warps, by_registers, blocks, by_memory)


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    report = Report("gpu_resources", "What the CUDA kernel needs", arguments)
    numbers, rows = list(ARCHITECTURES)[: 1 if arguments.quick else None], []
    for variant in PAPER_VARIANTS[: 1 if arguments.quick else None]:
        found = {number: compile_for(variant, number) for number in numbers}
        cells = [f"{used.registers} / {warps_per_sm(number, used)}" for number, used in found.items()]
        name = f"{'ensemble' if variant.ensemble else 'gs'}, n = {1 << variant.m}"
        name += f", r = {variant.across}" * bool(variant.across)
        spills = sum(used.spilled_bytes for used in found.values())
        rows.append([name, found[numbers[0]].shared_bytes, spills, *cells])
    report.text("Each cell is registers a thread, then the warps that an SM can hold.")
    report.table(["Kernel", "Shared bytes a warp", "Spilled bytes", *(f"sm_{number}" for number in numbers)], rows)
