"""Launching one job on the current GPU, and waiting for it in a way that Ctrl-C can interrupt."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.cuda.devices import load_cupy
from gsdec_gpu.backends.cuda.source import KERNEL_NAME, UNFUSED_OPTIONS, Variant, drawer_source, kernel_source
from gsdec_gpu.backends.cuda.workspace import Workspace
from gsdec_gpu.backends.job.job import Job, decoding_fields
from gsdec_gpu.backends.protocol import Cancellation
from gsdec_gpu.errors import GpuError

# This is cudaErrorNotReady. CuPy's `Stream.done` is not used, because it is False after any other error too.
_STILL_RUNNING = 600
# CuPy loads a kernel from its cache in less than this.
_QUIET_SECONDS = 1.0
# A warp pools its frames, one for each thread, only if it has at least this many. Fewer are faster one at a time.
_POOLED_FROM = 8
_device_locks: dict[int, threading.Lock] = {}


class Geometry(NamedTuple):
    """A GPU's number of streaming multiprocessors (SMs), and the number of blocks that each can hold at once."""

    sms: int
    # A block is one warp.
    blocks_per_sm: int

    def warps(self, plan: Plan) -> int:
        """Return how many warps to launch.

        Warps take frames from a shared queue, so only as many as can run at once are of use. Where warps have pools,
        fewer warps also mean fuller pools.
        """
        variant = Variant.of(plan)
        has_pool = variant.ensemble and not variant.across
        return self.sms * (min(self.blocks_per_sm, variant.warps_per_sm) if has_pool else self.blocks_per_sm)


@cache
def geometry(device: int) -> Geometry:
    found = load_cupy().cuda.Device(device).attributes
    blocks = min(found["MaxBlocksPerMultiprocessor"], found["MaxThreadsPerMultiProcessor"] // 32)
    return Geometry(found["MultiProcessorCount"], blocks)


@contextmanager
def exclusive_use(device: int) -> Iterator[None]:
    """Make a GPU the current device, and keep other threads off it, since one launch fills the whole GPU."""
    cupy = load_cupy()
    with _device_locks.setdefault(device, threading.Lock()), cupy.cuda.Device(device):
        try:
            yield
        except (RuntimeError, cupy.cuda.compiler.CompileException) as error:
            raise GpuError(
                f"GPU {device} failed: {error}. `gsdec doctor` checks it, and the cpu back end avoids it"
            ) from error


@cache
def _kernel(variant: Variant, device: int) -> Any:
    note = f"Compiling the GPU's kernel for length {1 << variant.m}. That takes up to a minute, once."
    timer = threading.Timer(_QUIET_SECONDS, logging.getLogger("gsdec_gpu").warning, [note])
    timer.start()
    try:
        kernel = load_cupy().RawKernel(kernel_source(variant), KERNEL_NAME, options=variant.options)
        kernel.compile()
    finally:
        timer.cancel()
    return kernel


@cache
def drawing_kernel(device: int) -> Any:
    return load_cupy().RawKernel(drawer_source(), KERNEL_NAME, options=UNFUSED_OPTIONS)


def forget_gpus() -> None:
    """Clear the cached kernels and GPU properties. Tests call this when they replace CuPy with a stand-in."""
    _kernel.cache_clear()
    drawing_kernel.cache_clear()
    geometry.cache_clear()


def free_bytes() -> int:
    return int(load_cupy().cuda.runtime.memGetInfo()[0])


def new_job(plan: Plan, frames: int, workspace: Workspace) -> Job:
    job = Job(decoding_fields(plan), frames, lambda array: int(array.data.ptr))
    job.point_to(**workspace.tables(plan))
    return job


def _share_out(job: Job, variant: Variant, warps: int) -> int:
    """Lay out the job's memory for this many warps, and return the bytes of device memory that each warp needs."""
    job.set(fewest_taken=32 * (job.get("frames") >= _POOLED_FROM * warps), decodes_across=variant.across > 0)
    job.share_out(warps)
    return job.get("scratch_bytes") + (0 if variant.in_shared else variant.memory_bytes)


def _with_scratch(job: Job, variant: Variant, warps: int, most_frames: int, workspace: Workspace) -> int:
    """Give the job its working memory, and return the number of warps for which there is room.

    The memory is sized for a launch of `most_frames` frames, so that it is allocated only once in a call.
    """
    largest, warps = job.copy(), min(warps, most_frames)
    largest.set(frames=most_frames)
    needed, held = _share_out(largest, variant, warps), workspace.held_bytes("scratch")
    if held < warps * needed:
        if (free_bytes() + held) // 2 < warps * needed:
            workspace.release_others()
        warps = min(warps, max((free_bytes() + held) // 2, held) // needed)
    if not warps:
        raise MemoryError(
            f"GPU {workspace.device} has {free_bytes() >> 20} MB free, and this decoder needs {(needed >> 19) + 1} MB"
        )
    scratch, warps = workspace.array("scratch", (warps * needed,), np.uint8), min(warps, job.get("frames"))
    # Fewer warps have larger pools.
    while warps * (each := _share_out(job, variant, warps)) > scratch.size:
        warps = min(warps - 1, max(scratch.size // each, 1))
    job.set(scratch_bytes=each)
    job.point_to(scratch=scratch)
    return warps


def launch(
    plan: Plan,
    job: Job,
    warps: int,
    most_frames: int,
    workspace: Workspace,
    cancellation: Cancellation,
    meanwhile: Callable[[], None] | None = None,
) -> None:
    """Run the job on up to `warps` warps and wait for it. `meanwhile` is called once, while the kernel runs."""
    cupy, variant = load_cupy(), replace(Variant.of(plan), chains=bool(job.get("chain_rules")))
    kernel, warps = _kernel(variant, workspace.device), _with_scratch(job, variant, warps, most_frames, workspace)
    cancelled = workspace.copy_of("cancelled", np.zeros(1, np.int32))
    job.point_to(queue=workspace.copy_of("queue", np.zeros(1, np.uint64)), cancelled=cancelled)
    stream = cupy.cuda.get_current_stream()

    def is_running() -> bool:
        return bool(cupy.cuda.runtime.streamQuery(stream.ptr) == _STILL_RUNNING)

    try:
        # CuPy passes a structured array of one element by value.
        kernel((warps,), (32,), (job.fields,))
        began = time.monotonic()
        if meanwhile:
            meanwhile()
        while is_running() and not cancellation.flag[0]:
            time.sleep(min((time.monotonic() - began) / 50, 0.005))
    finally:
        if is_running():
            workspace.upload(np.ones(1, np.int32), cancelled)
        stream.synchronize()
        job.point_to(scratch=None)
