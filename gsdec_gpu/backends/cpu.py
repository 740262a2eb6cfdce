"""The `cpu` back end: the compiled kernels on threads. ctypes releases the GIL for each call."""

import ctypes
import os
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import cache

import numpy as np

from gsdec_gpu._arrays import Array, to_numpy
from gsdec_gpu._checks import UnavailableError, one_of
from gsdec_gpu._cores import usable_cores
from gsdec_gpu.backends.installed import installed_file
from gsdec_gpu.backends.job import JOB, Job, aligned_empty, constant_tables, copy_of, scratch_bytes, split_outcomes
from gsdec_gpu.backends.plan import Plan, Source
from gsdec_gpu.backends.protocol import Cancellation, Decoded, Share
from gsdec_gpu.backends.tally import Batch

INSTRUCTION_SETS = ("generic", "avx2", "avx512")
# Positions times moves. Below it a job ends in a few milliseconds at most, sooner than threads would pay.
_SMALL_JOB = 1 << 17


@cache
def library() -> ctypes.CDLL:
    path = os.environ.get("GSDEC_KERNELS") or installed_file("libgsdec_kernels.so")
    try:
        kernels = ctypes.CDLL(str(path))
    except OSError as error:
        raise UnavailableError(f"the compiled kernels did not load ({error}). `pip install .` builds them") from error
    if kernels.gsdec_job_bytes() != JOB.itemsize:
        raise UnavailableError(f"{path} was built from another version. `pip install .` rebuilds it")
    kernels.gsdec_work.argtypes = [ctypes.c_void_p, ctypes.c_int]
    return kernels


def supported_instruction_sets() -> tuple[str, ...]:
    return INSTRUCTION_SETS[: library().gsdec_widest_isa() + 1]


def instruction_set() -> str:
    """The one that GSDEC_ISA pins, or else the widest."""
    supported = supported_instruction_sets()
    name = one_of("GSDEC_ISA", os.environ.get("GSDEC_ISA", "").strip().lower() or supported[-1], INSTRUCTION_SETS)
    if name not in supported:
        raise UnavailableError(f"GSDEC_ISA={name}, but this processor runs only {', '.join(supported)}")
    return name


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: int | None) -> None:
        self.slots = threads or usable_cores()
        self.instruction_set = instruction_set()

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        return 1, 1 << 17

    def decode(self, plan: Plan, llrs: Array, start: Array | None, share: Share | None = None) -> Decoded:
        llrs = to_numpy(llrs)
        frames = len(llrs)
        decoded = Decoded(np.empty(llrs.shape, np.uint8), np.empty(frames, np.int32), np.empty(frames))
        _, threads, cancellation = share or Share(0, self.slots, Cancellation())
        job = _new_job(plan, frames, cancellation)
        job.point_to(llrs=llrs, start=None if start is None else to_numpy(start), **decoded._asdict())
        job.set(llr_bytes=llrs.itemsize)
        if not frames or (share and threads == 1) or llrs.size * plan.algorithm.most_passes < _SMALL_JOB:
            self._work(plan, job)
            return decoded
        # The caller's thread only waits, so that it can answer Ctrl-C.
        with ThreadPoolExecutor(threads) as pool:
            try:
                workers = [pool.submit(self._work, plan, job) for _ in range(min(threads, frames))]
                for worker in as_completed(workers):
                    worker.result()
            except BaseException:
                cancellation.request()
                raise
        return decoded

    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        outcomes = np.zeros((len(frames), 2), np.int32)
        job = _new_job(plan, len(frames), cancellation)
        job.draw_from(source, frames.start)
        job.point_to(alias=source.alias, outcomes=outcomes)
        self._work(plan, job)
        return Batch.summarise(frames, *split_outcomes(outcomes))

    def _work(self, plan: Plan, job: Job) -> None:
        fields, scratch = copy_of(job.fields), aligned_empty(scratch_bytes(plan), np.uint8)
        fields["scratch"] = scratch.ctypes.data
        if not library().gsdec_work(fields.ctypes.data, INSTRUCTION_SETS.index(self.instruction_set)):
            raise MemoryError("the decoder could not allocate its working memory")


def _new_job(plan: Plan, frames: int, cancellation: Cancellation) -> Job:
    job = Job(plan, frames, lambda array: int(array.ctypes.data))
    # The counter gets a cache line to itself, away from the flag that every move reads.
    queue = aligned_empty(8, np.uint64)
    queue[:] = 0
    job.point_to(queue=queue, cancelled=cancellation.flag, **constant_tables(plan))
    return job
