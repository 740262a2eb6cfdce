"""Compile the CUDA kernel with NVRTC and list what it needs of each architecture. No GPU is used."""

import re
from typing import NamedTuple

from gsdec_gpu.backends.cuda.source import OPTIONS, Variant, kernel_source
from harness import Report, parser

# An SM's warps, blocks and KB of shared memory, from the CUDA programming guide. All have 65536 registers.
ARCHITECTURES = {75: (32, 16, 64), 80: (64, 32, 164), 86: (48, 16, 100), 89: (48, 24, 100), 90: (64, 32, 228)}
ARCHITECTURES |= {100: (64, 32, 228), 120: (48, 24, 100)}
PAPER_VARIANTS = [Variant(m, False, ensemble) for ensemble in (False, True) for m in (8, 9, 10, 11)]


class Resources(NamedTuple):
    registers: int
    shared_bytes: int
    spilled_bytes: int


def compile_for(variant: Variant, architecture: int) -> Resources:
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(kernel_source(variant), "entry.cu", [], [])
    # CuPy adds the first two of these to every compilation.
    options = [
        "-ftz=true",
        "--device-as-default-execution-space",
        *OPTIONS,
        f"-arch=sm_{architecture}",
        "--ptxas-options=-v",
    ]
    try:
        nvrtc.compileProgram(program, options)
        log = nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError:
        raise RuntimeError(nvrtc.getProgramLog(program)) from None
    finally:
        nvrtc.destroyProgram(program)
    spills, shared = re.findall(r"(\d+) bytes spill", log), re.search(r"(\d+) bytes smem", log)
    if not spills or "warning" in log:
        raise RuntimeError(log)
    return Resources(
        int(re.findall(r"Used (\d+) registers", log)[0]), int(shared[1]) if shared else 0, sum(map(int, spills))
    )


def warps_an_sm(variant: Variant, architecture: int, resources: Resources) -> int:
    warps, blocks, kilobytes = ARCHITECTURES[architecture]
    # Registers come in eights, from four separate files. From sm_80 each block reserves 1 KB.
    by_registers = 16384 // (32 * -(-resources.registers // 8) * 8) * 4
    block_bytes = -(-resources.shared_bytes // 128) * 128 + 1024 * (architecture >= 80)
    by_memory = kilobytes * 1024 // max(block_bytes, 1)
    return min(min(warps, by_registers) // variant.warps, blocks, by_memory) * variant.warps


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    report = Report("gpu_resources", "What the CUDA kernel needs", arguments)
    numbers, rows = list(ARCHITECTURES)[: 1 if arguments.quick else None], []
    for variant in PAPER_VARIANTS[: 1 if arguments.quick else None]:
        found = {number: compile_for(variant, number) for number in numbers}
        cells = [f"{used.registers} / {warps_an_sm(variant, number, used)}" for number, used in found.items()]
        name = f"{'ensemble' if variant.ensemble else 'gs'}, n = {1 << variant.m}"
        spills = sum(used.spilled_bytes for used in found.values())
        rows.append([name, found[numbers[0]].shared_bytes // variant.warps, spills, *cells])
    report.text("Each cell is registers a thread, then the warps that an SM can hold.")
    report.table(["Kernel", "Shared bytes a warp", "Spilled bytes", *(f"sm_{number}" for number in numbers)], rows)
