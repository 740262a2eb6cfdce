"""The `cuda` back end."""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from gsdec_gpu._arrays import Array, gpu_of, is_torch, shared_with, to_numpy
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.cpu.drawing import draw_on_cpu
from gsdec_gpu.backends.cuda.devices import check_card, load_cupy
from gsdec_gpu.backends.cuda.drawing import draw_on_gpu
from gsdec_gpu.backends.cuda.launch import exclusive_use, free_bytes, geometry, launch, new_job
from gsdec_gpu.backends.cuda.pace import Pace, chains_fit_one_launch, safe_frames
from gsdec_gpu.backends.cuda.workspace import Workspace
from gsdec_gpu.backends.in_stages import (
    count_in_stages,
    follow_in_stages,
    has_chain_kernel,
    is_staged,
    takes_repeated_codes,
)
from gsdec_gpu.backends.job.chains import chain_fields, chain_inputs, trail_arrays
from gsdec_gpu.backends.job.job import split_outcomes
from gsdec_gpu.backends.protocol import Cancellation, Decoded, Resources
from gsdec_gpu.frames.chains import Chains, Trail
from gsdec_gpu.frames.judging import Batch
from gsdec_gpu.frames.source import Source

# LLRs on the host go to the GPU in parts of at most this size. Two parts are on the GPU at once.
_MOST_PART_BYTES = 128 << 20
_MOST_COUNTED = 1 << 21
# A GPU holds this many times as many frames between the stages of a simulation as the host does.
_STAGED_SCALE = 64


class CudaBackend:
    """Decodes and simulates on NVIDIA GPUs.

    A low `most_warps` lets a check exercise the ensemble's pool of frames with only a few frames.
    """

    name = "cuda"

    def __init__(self, devices: list[int], most_warps: int = 1 << 30) -> None:
        self.devices, self._most_warps = devices, most_warps
        self.slots = len(self.devices)
        self._workspaces: dict[int, Workspace] = {}
        self._paces: dict[int, tuple[object, Pace]] = {}
        for device in devices:
            check_card(device)

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        fewest = max(min(self._warps(plan, gpu), safe_frames(plan.once, gpu)) for gpu in self.devices)
        return fewest, _MOST_COUNTED

    @takes_repeated_codes
    def decode(self, plan: Plan, llrs: Array, start: Array | None, resources: Resources | None = None) -> Decoded:
        cupy, (slot, _, cancellation), home = load_cupy(), resources or Resources(0, 1, Cancellation()), gpu_of(llrs)
        if home is None:
            decoded = Decoded.allocated(np.empty, llrs.shape)
            with self._exclusive_workspace(self.devices[slot]) as workspace:
                inputs = [to_numpy(array) for array in (llrs, start) if array is not None]
                self._decode_from_host(plan, inputs, decoded, workspace, cancellation)
            return decoded
        with exclusive_use(home):
            adopt = partial(shared_with, cupy) if is_torch(llrs) else cupy.asarray
            inputs = [adopt(array) for array in (llrs, start) if array is not None]
            # The results are the caller's, so they come from CuPy's default pool.
            decoded = self._workspace(home).with_room(lambda: Decoded.allocated(cupy.empty, inputs[0].shape))
        with self._exclusive_workspace(home) as workspace:
            frames = len(inputs[0])
            for part in _parts(frames, Pace(plan, home), frames):
                arrays = [array[part] for array in (*decoded, *inputs)]
                self._decode_part(plan, arrays, frames, workspace, cancellation)
        return decoded

    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        if is_staged(plan, source):
            device, resources = self.devices[slot], Resources(slot, 1, cancellation)
            if source.calls_python:
                return count_in_stages(self, plan, source, frames, draw_on_cpu, resources, _STAGED_SCALE // 8)
            with load_cupy().cuda.Device(device):
                return count_in_stages(
                    self, plan, source, frames, partial(self._draw, device), resources, _STAGED_SCALE
                )
        # All GPUs get batches of one size, so each cuts a batch into launches that suit its own speed.
        with self._exclusive_workspace(self.devices[slot]) as workspace:
            outcomes, done = workspace.array("outcomes", (len(frames), 2), np.int32), 0
            work = workspace.array("work", (len(frames), len(Counter)), np.int64)
            pace, warps = self._pace_of(plan, source, workspace.device), self._warps(plan, workspace.device)
            while done < len(frames) and not cancellation.flag[0]:
                size, began = pace.next_size(len(frames) - done), time.monotonic()
                job = new_job(plan, size, workspace)
                job.draw_from(source, frames.start + done, workspace.copy_of)
                job.point_to(outcomes=outcomes[done : done + size], work=work[done : done + size])
                launch(plan, job, warps, len(frames), workspace, cancellation)
                pace.observe(size, time.monotonic() - began)
                done += size
            return workspace.with_room(lambda: Batch.summarise(plan, frames, *split_outcomes(outcomes), work))

    def follow(self, plan: Plan, chains: Chains, resources: Resources) -> Trail:
        """Follow the chains in one launch or, if that launch might outlast a GPU's watchdog, one move at a time."""
        device, shape = self.devices[resources.slot], chains.sent.shape
        if not has_chain_kernel(plan) or not chains_fit_one_launch(plan, chains, device):
            return follow_in_stages(self, plan, chains, resources)
        trail = Trail.allocated(chains)
        with self._exclusive_workspace(device) as workspace:
            job, results = new_job(plan, shape[0], workspace), trail_arrays(trail)
            job.set(**chain_fields(plan, chains))
            copies = {name: workspace.copy_of(name, a) for name, a in (chain_inputs(plan, chains) | results).items()}
            names = (f"slot {name}" for name in Decoded._fields)
            slots = Decoded.allocated(lambda size, dtype: workspace.array(next(names), size, dtype), shape)
            job.point_to(llrs=workspace.array("slot llrs", shape, np.float32), **slots._asdict(), **copies)
            job.point_to(slot_chains=workspace.array("slot chains", shape[:1], np.int32))
            launch(plan, job, self._warps(plan, device), shape[0], workspace, resources.cancellation)
            for name, array in results.items():
                workspace.download(copies[name], array)
        return trail

    def _draw(self, device: int, plan: Plan, source: Source, frames: range) -> tuple[Array, Array]:
        with self._exclusive_workspace(device) as workspace:
            return draw_on_gpu(plan, source, frames, workspace)

    def _pace_of(self, plan: Plan, source: Source, device: int) -> Pace:
        """Return the GPU's pace at this point of a simulation. A noisier point may be far slower, and starts anew."""
        point = plan, source.point, source.weight
        if device not in self._paces or self._paces[device][0] != point:
            self._paces[device] = point, Pace(plan, device)
        return self._paces[device][1]

    def _warps(self, plan: Plan, device: int) -> int:
        return min(geometry(device).warps(plan), self._most_warps)

    def _workspace(self, device: int) -> Workspace:
        if device not in self._workspaces:
            self._workspaces[device] = Workspace(device)
        return self._workspaces[device]

    @contextmanager
    def _exclusive_workspace(self, device: int) -> Iterator[Workspace]:
        with exclusive_use(device):
            workspace = self._workspace(device)
            with load_cupy().cuda.using_allocator(workspace.pool.malloc):
                yield workspace
            # Memory is kept for the next call only if at least as much is still free for others.
            if free_bytes() < workspace.pool.total_bytes():
                workspace.release()

    def _decode_from_host(
        self, plan: Plan, inputs: list[Array], decoded: Decoded, workspace: Workspace, cancellation: Cancellation
    ) -> None:
        """Decode frames that are in host memory, part by part, overlapping the copies with the decoding.

        While one part is decoded, the previous part's results are copied back and the next part's frames are copied in.
        """
        frames, arrays = len(inputs[0]), [*decoded, *inputs]
        if not frames:
            return None
        if free_bytes() < min(inputs[0].nbytes, _MOST_PART_BYTES):
            workspace.release_others()
        room = min(_MOST_PART_BYTES, (free_bytes() + workspace.pool.total_bytes()) // 16)
        most = max(min(frames, room // inputs[0][0].nbytes), 1)
        parts = _parts(frames, Pace(plan, workspace.device), most)

        def arrive(side: int) -> tuple[slice, list[Array]] | None:
            if (part := next(parts, None)) is None:
                return None
            held = [workspace.array(f"{side} {i}", (most, *a.shape[1:]), a.dtype) for i, a in enumerate(arrays)]
            held = [array[: part.stop - part.start] for array in held]
            for source, target in zip(inputs, held[len(decoded) :], strict=True):
                workspace.upload(source[part], target)
            return part, held

        def leave(part: slice, held: list[Array]) -> None:
            for source, target in zip(held, decoded, strict=False):
                workspace.download(source, target[part])

        def exchange() -> None:
            if len(under_way) > 1:
                leave(*under_way.popleft())
            if following := arrive(next(sides)):
                under_way.append(following)

        sides = itertools.cycle((0, 1))
        under_way: deque[tuple[slice, list[Array]]] = deque()
        exchange()
        while True:
            current = under_way[-1]
            self._decode_part(plan, current[1], most, workspace, cancellation, exchange)
            if under_way[-1] is current:
                return leave(*current)

    def _decode_part(
        self,
        plan: Plan,
        arrays: list[Array],
        most_frames: int,
        workspace: Workspace,
        cancellation: Cancellation,
        meanwhile: Callable[[], None] | None = None,
    ) -> None:
        named = dict(zip((*Decoded._fields, "llrs", "start"), arrays, strict=False))
        job = new_job(plan, len(named["llrs"]), workspace)
        job.set(llr_bytes=named["llrs"].itemsize)
        job.point_to(**named)
        launch(plan, job, self._warps(plan, workspace.device), most_frames, workspace, cancellation, meanwhile)


def _parts(frames: int, pace: Pace, most: int) -> Iterator[slice]:
    """Yield the frames of each launch. The caller may ask for a part before it decodes the previous one."""
    first, began, sizes = 0, time.monotonic(), deque([0, 0], 2)
    while first < frames:
        sizes.append(pace.next_size(frames - first, most))
        yield slice(first, first + sizes[-1])
        now = time.monotonic()
        # At least the smaller of the last two parts has been decoded in that time.
        pace.observe(min(sizes), now - began)
        first, began = first + sizes[-1], now
