"""Assembling the CUDA kernel's source into one text, because CuPy's cache key does not cover included files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.job.job import job_type
from gsdec_gpu.backends.job.library import kernels_folder

KERNEL_NAME = "gsdec_work"
# Generic lambdas need --device-as-default-execution-space. CuPy adds it, and NVRTC before 12.9 refuses it twice.
OPTIONS = ("--std=c++17",)
# Fused multiplications would round the LLRs differently from the other back ends.
UNFUSED_OPTIONS = (*OPTIONS, "--fmad=false")
# A warp that needs more bytes than this uses device memory in place of shared memory, or an SM would hold too few
# warps. An ensemble with a pool works mostly in device memory anyway, so it uses shared memory only while 8 warps fit
# into 100 KB, each with the 1 KB that a block reserves.
_MOST_SHARED_BYTES, _MOST_ENSEMBLE_BYTES = 24 * 1024, 100 * 1024 // 8 - 1024


@dataclass(frozen=True)
class Variant:
    """The properties of a plan that are fixed when the kernel is compiled.

    If `across` is above 0, it is the code's order, and the whole warp decodes one constituent of the ensemble at a
    time, as in kernels/cuda/across.cuh. Otherwise each thread decodes one. That takes fewer instructions, but a long
    frame must then lie in device memory.
    With `chains`, the kernel follows chains of frames, as in kernels/common/chains.h.
    """

    m: int
    wide: bool
    ensemble: bool
    serial: bool = False
    tabulated: bool = False
    across: int = 0
    chains: bool = False

    @classmethod
    def of(cls, plan: Plan) -> "Variant":
        # A tabulated recursion takes one frame in each thread, so it needs the ensemble's pool unless a walk follows.
        is_pooled = isinstance(plan.algorithm, Ensemble) or (plan.is_tabulated and not plan.walk.iterations)
        code = plan.arikan
        # A nested round may split a frame only once, which rules out higher orders on longer codes.
        fits = (code.m == 9 and 2 <= code.degree <= 7) or (code.m > 9 and code.degree == 2 and not plan.wide)
        across = code.degree if is_pooled and not plan.is_tabulated and fits else 0
        return cls(code.m, plan.wide, is_pooled, plan.walk.serial, plan.is_tabulated, across)

    @property
    def options(self) -> tuple[str, ...]:
        return UNFUSED_OPTIONS if self.chains else OPTIONS

    @property
    def held(self) -> int:
        """The base-2 logarithm of the longest node that stays in registers.

        Longer nodes save memory traffic, but leave room for fewer warps.
        """
        if self.wide or not self.ensemble:
            return 5
        # On longer codes the nested rounds need registers too, and nodes of 128 positions would spill to memory.
        return max(5, min(self.m - 1, 6 if self.m > 8 else 7))

    @property
    def ways(self) -> int:
        """The number of descents that a walk runs side by side.

        It is as large as the memory allows. The ensemble seldom walks, so it gives the descents less memory.
        """
        if self.serial or self.tabulated or (self.ensemble and self.m > 8):
            return 1
        return max(1, min(8, (1024 if self.ensemble else 2048) >> self.m))

    @property
    def memory_bytes(self) -> int:
        """A bound on the size of `FrameMemory`, which the kernel asserts."""
        n, item = max(1 << self.m, 32), 4 if self.wide else 2
        walk = n * item + (self.ways * max(n // 2, 32) + 64) * item
        rounds = self.ensemble * (2 * n * item + 320 + n // 8)
        size = n * item + max(walk + rounds, 4 * n) + 6 * max(n // 8, 32) + 384
        return -(-size // 128) * 128

    @property
    def in_shared(self) -> bool:
        return self.memory_bytes <= (_MOST_ENSEMBLE_BYTES if self.ensemble and not self.across else _MOST_SHARED_BYTES)

    @property
    def warps_per_sm(self) -> int:
        """The number of warps that the compiler must fit on one SM, which limits the registers of each thread."""
        if self.across and not self.chains:
            # The shared memory holds about this many.
            return 1 << (13 - self.m) if self.m > 9 else 12
        # With nodes of 64 positions, registers already spill at 12 warps. Chains seldom fill a GPU.
        return 8 if self.chains or self.m > 9 or self.held > 5 or (self.ensemble and self.m > 8) else 16


@cache
def kernel_source(variant: Variant) -> str:
    definitions = {
        "GS_M": variant.m,
        "GS_LLR": "gsdec::i32" if variant.wide else "gsdec::i16",
        "GS_ENSEMBLE": int(variant.ensemble),
        "GS_TABULATED": int(variant.tabulated),
        "GS_ACROSS": variant.across,
        "GS_CHAINS": int(variant.chains),
        "GS_WAYS": variant.ways,
        "GS_HELD": variant.held,
        "GS_BLOCKS": variant.warps_per_sm,
        "GS_IN_SHARED": int(variant.in_shared),
        "GS_MEMORY_BYTES": variant.memory_bytes,
    }
    return _source_of("entry.cu", definitions)


@cache
def drawer_source() -> str:
    """Return the source of the kernel that only draws frames. It must be compiled with `UNFUSED_OPTIONS`."""
    return _source_of("drawer.cu", {"GS_TABULATED": 0, "GS_ENSEMBLE": 0, "GS_ACROSS": 0})


def _source_of(name: str, definitions: Mapping[str, object]) -> str:
    macros = {**definitions, "GS_JOB_BYTES": job_type().itemsize}
    head = "".join(f"#define {macro} {value}\n" for macro, value in macros.items())
    return head + _with_includes(kernels_folder() / "cuda" / name, set())


def _with_includes(path: Path, seen: set[Path]) -> str:
    if path.resolve() in seen:
        return ""
    seen.add(path.resolve())
    text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
    return re.sub(r'^#include "(.+)"$', lambda found: _with_includes(path.parent / found[1], seen), text, flags=re.M)
