"""Calling the compiled library, in the instruction set that this processor runs best."""

import ctypes
import os
from functools import cache

from gsdec_gpu._arrays import Array
from gsdec_gpu._checks import one_of
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.job.building import SET_FLAGS, Part, runnable_sets
from gsdec_gpu.backends.job.job import Job
from gsdec_gpu.backends.job.library import address_in, library, library_of, stale_library, whole_library
from gsdec_gpu.errors import UnavailableError

INSTRUCTION_SETS = tuple(SET_FLAGS)


@cache
def supported_instruction_sets() -> tuple[str, ...]:
    """Return the instruction sets that this processor runs, with the fastest last.

    A library that was built with only some sets, as for a test, limits the answer to those.
    """
    runnable = runnable_sets(library())
    if found := tuple(name for name in runnable if not whole_library() or hasattr(library(), f"gsdec_stages_{name}")):
        return found
    raise UnavailableError(f"{whole_library()} has no kernels for this processor. `pip install .` builds them all")


def instruction_set() -> str:
    """Return the instruction set that GSDEC_ISA names, or else the fastest one that the processor supports."""
    supported = supported_instruction_sets()
    name = one_of("GSDEC_ISA", os.environ.get("GSDEC_ISA", "").strip().lower() or supported[-1], INSTRUCTION_SETS)
    if name not in supported:
        raise UnavailableError(f"GSDEC_ISA={name}, but this processor runs only {', '.join(supported)}")
    return name


def stages_kernel(instruction_set: str) -> int:
    """Return the address of the function that draws frames, follows chains and runs the decoders of float LLRs."""
    return address_in(Part("stages", instruction_set), "stages")


def decoder_kernels(plan: Plan, instruction_set: str) -> dict[str, int]:
    """Return the fields of a job that point to the compiled code of the plan's decoder."""
    if plan.entry.takes_floats:
        # The macro GS_FLOAT_DECODER in kernels/cpu/float_decoder.h defines this symbol.
        part, name = Part("floats", instruction_set), plan.entry.implementation
        if not hasattr(library_of(part), f"gsdec_{name}_{instruction_set}"):
            raise stale_library(plan.algorithm.description)
        decoder = address_in(part, name)
        return {"kernel": stages_kernel(instruction_set), "float_decoder": decoder}
    name = "short" if plan.arikan.m < 8 else "medium" if plan.arikan.m < 10 else "long"
    return dict.fromkeys(("kernel", "integer_decoder"), address_in(Part(name, instruction_set), name))


def run_job(job: Job) -> None:
    if not library().gsdec_work(address_of(job.buffer)):
        raise MemoryError("the decoder could not allocate its working memory")


def address_of(array: Array) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):
        # This way is several times slower, but it works for empty and read-only arrays too.
        return int(array.ctypes.data)
