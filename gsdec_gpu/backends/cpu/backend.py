"""The `cpu` back end: the compiled kernels on threads. ctypes releases the GIL for each call."""

import ctypes
from functools import lru_cache

import numpy as np

from gsdec_gpu._arrays import Array, to_numpy
from gsdec_gpu._cores import usable_cores
from gsdec_gpu._threads import ThreadPool, results
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.cpu.drawing import draw_on_cpu
from gsdec_gpu.backends.cpu.kernel import address_of, decoder_kernels, instruction_set, run_job, stages_kernel
from gsdec_gpu.backends.in_stages import (
    count_in_stages,
    follow_in_stages,
    has_chain_kernel,
    is_staged,
    staged_frames,
    takes_repeated_codes,
)
from gsdec_gpu.backends.job.chains import chain_fields, chain_inputs, trail_arrays
from gsdec_gpu.backends.job.job import Job, decoding_fields, split_outcomes
from gsdec_gpu.backends.job.tables import constant_tables, constituent_tables
from gsdec_gpu.backends.protocol import Cancellation, Decoded, Resources
from gsdec_gpu.frames.chains import Chains, Trail
from gsdec_gpu.frames.judging import Batch
from gsdec_gpu.frames.source import Source

# A job's size is its positions times its passes. A job below this size ends within a few milliseconds, so it runs on
# the caller's thread.
_SMALL_JOB = 1 << 17
# The ensemble usually ends a few frames just as quickly. The second value limits its worst case to about a second.
_FEW_POSITIONS, _WORST_SMALL_JOB = 1 << 12, 1 << 29
# The workers take frames by this counter. It lies inside its Python object, so it shares no cache line with the
# cancellation flag, which every move reads.
_Counter = ctypes.c_uint64


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: int | None) -> None:
        self.slots = threads or usable_cores()
        self.instruction_set = instruction_set()

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        return 1, staged_frames(plan) if is_staged(plan) else 1 << 16

    @takes_repeated_codes
    def decode(self, plan: Plan, llrs: Array, start: Array | None, resources: Resources | None = None) -> Decoded:
        llrs = to_numpy(llrs)
        frames = len(llrs)
        decoded = Decoded.allocated(np.empty, llrs.shape)
        threads, cancellation = (
            (resources.threads, resources.cancellation) if resources else (self.slots, Cancellation())
        )
        limit = _WORST_SMALL_JOB if isinstance(plan.algorithm, Ensemble) and llrs.size <= _FEW_POSITIONS else _SMALL_JOB
        is_inline = not frames or (resources and threads == 1) or llrs.size * plan.algorithm.most_passes < limit
        workers = 1 if is_inline else min(threads, frames)
        job = _job_for(plan, self.instruction_set, frames, workers).copy()
        job.set(llr_bytes=llrs.itemsize)
        job.point_to(llrs=llrs, queue=_Counter(), cancelled=cancellation.flag, **decoded._asdict())
        if start is not None:
            job.point_to(start=to_numpy(start))
        if is_inline:
            run_job(job)
        else:
            self._work_on_threads(job, workers, cancellation)
        return decoded

    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        if is_staged(plan, source):
            return count_in_stages(self, plan, source, frames, draw_on_cpu, Resources(slot, 1, cancellation))
        outcomes, work = np.zeros((len(frames), 2), np.int32), np.empty((len(frames), len(Counter)), np.int64)
        job = _job_for(plan, self.instruction_set, len(frames), 1).copy()
        job.draw_from(source, frames.start)
        job.share_out(1)
        job.point_to(outcomes=outcomes, work=work, queue=_Counter(), cancelled=cancellation.flag)
        run_job(job)
        return Batch.summarise(plan, frames, *split_outcomes(outcomes), work)

    def follow(self, plan: Plan, chains: Chains, resources: Resources) -> Trail:
        if not has_chain_kernel(plan):
            return follow_in_stages(self, plan, chains, resources)
        trail, shape = Trail.allocated(chains), chains.sent.shape
        is_small = chains.fresh.size * plan.algorithm.most_passes < _SMALL_JOB
        workers = 1 if is_small else min(resources.threads, shape[0])
        job = _job_with_tables(plan, self.instruction_set).copy()
        job.set(frames=shape[0], kernel=stages_kernel(self.instruction_set), **chain_fields(plan, chains))
        job.share_out(workers)
        job.point_to(llrs=np.empty(shape, np.float32), slot_chains=np.empty(shape[0], np.int32), queue=_Counter())
        job.point_to(cancelled=resources.cancellation.flag, **Decoded.allocated(np.empty, shape)._asdict())
        job.point_to(**chain_inputs(plan, chains), **trail_arrays(trail))
        if workers == 1:
            run_job(job)
        else:
            self._work_on_threads(job, workers, resources.cancellation)
        return trail

    def _work_on_threads(self, job: Job, workers: int, cancellation: Cancellation) -> None:
        """Run the job on worker threads, while the caller's thread only waits, so that it can respond to Ctrl-C."""
        with ThreadPool(workers) as pool:
            try:
                results([pool.submit(run_job, job) for _ in range(workers)])
            except BaseException:
                cancellation.request()
                raise


@lru_cache(maxsize=32)
def _job_with_tables(plan: Plan, instruction_set: str) -> Job:
    job = Job(decoding_fields(plan), 0, address_of)
    job.point_to(**constant_tables(plan))
    if plan.entry.implementation == "recursive" and not plan.is_tabulated and not Ensemble.is_exact(plan.arikan):
        job.point_to(**constituent_tables(plan))
    job.set(**decoder_kernels(plan, instruction_set))
    return job


@lru_cache(maxsize=32)
def _job_for(plan: Plan, instruction_set: str, frames: int, workers: int) -> Job:
    """Return a cached job that lacks only the arrays of one call. The caller must copy it before setting them."""
    job = _job_with_tables(plan, instruction_set).copy()
    job.set(frames=frames)
    job.share_out(workers)
    return job
