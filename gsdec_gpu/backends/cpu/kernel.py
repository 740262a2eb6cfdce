"""Calling the compiled library, in the instruction set that this processor runs best."""

import ctypes
import os

from gsdec_gpu._arrays import Array
from gsdec_gpu._checks import one_of
from gsdec_gpu.backends.job.job import Job
from gsdec_gpu.backends.job.library import library
from gsdec_gpu.errors import UnavailableError

INSTRUCTION_SETS = ("generic", "avx2", "avx512")


def supported_instruction_sets() -> tuple[str, ...]:
    return INSTRUCTION_SETS[: library().gsdec_widest_isa() + 1]


def instruction_set() -> str:
    """Return the instruction set that GSDEC_ISA names, or else the widest one that the processor supports."""
    supported = supported_instruction_sets()
    name = one_of("GSDEC_ISA", os.environ.get("GSDEC_ISA", "").strip().lower() or supported[-1], INSTRUCTION_SETS)
    if name not in supported:
        raise UnavailableError(f"GSDEC_ISA={name}, but this processor runs only {', '.join(supported)}")
    return name


def run_job(job: Job, instruction_set: str) -> None:
    if not library().gsdec_work(address_of(job.buffer), INSTRUCTION_SETS.index(instruction_set)):
        raise MemoryError("the decoder could not allocate its working memory")


def address_of(array: Array) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):
        # This way is several times slower, but it works for empty and read-only arrays too.
        return int(array.ctypes.data)
