"""Drawing frames on a GPU, for a simulation in stages."""

import numpy as np

from gsdec_gpu._arrays import Array, to_numpy
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.cpu.drawing import draw_on_cpu
from gsdec_gpu.backends.cuda.devices import load_cupy
from gsdec_gpu.backends.cuda.launch import drawing_kernel, geometry
from gsdec_gpu.backends.cuda.workspace import Workspace
from gsdec_gpu.backends.job.job import Job, drawing_fields
from gsdec_gpu.backends.job.tables import drawing_tables
from gsdec_gpu.errors import GpuError
from gsdec_gpu.frames.source import Source


def draw_on_gpu(plan: Plan, source: Source, frames: range, workspace: Workspace) -> tuple[Array, Array]:
    """Return what `draw_frames` returns, with the LLRs as float32, in the memory of the workspace's GPU."""
    cupy, shape, card = load_cupy(), (len(frames), plan.code.n), geometry(workspace.device)
    sent, llrs = workspace.with_room(lambda: (cupy.empty(shape, np.uint8), cupy.empty(shape, np.float32)))
    job = Job(drawing_fields(plan), len(frames), lambda array: int(array.data.ptr))
    job.draw_from(source, frames.start, workspace.copy_of)
    # The names differ from those of the decoder's tables, which stay on the GPU between calls.
    tables = {name: workspace.copy_of(f"drawing {name}", table) for name, table in drawing_tables(plan).items()}
    job.point_to(words=sent, drawn_llrs=llrs, **tables)
    job.share_out(warps := min(len(frames), card.sms * card.blocks_per_sm))
    job.point_to(scratch=workspace.array("drawing scratch", (warps * job.get("scratch_bytes"),), np.uint8))
    drawing_kernel(workspace.device)((warps,), (32,), (job.fields,))
    cupy.cuda.get_current_stream().synchronize()
    # The check of a GPU at its first use covers only the decoding kernel.
    last_word, last_llrs = draw_on_cpu(plan, source, frames[-1:])
    if not (np.array_equal(to_numpy(sent[-1:]), last_word) and np.array_equal(to_numpy(llrs[-1:]), last_llrs)):
        raise GpuError(
            f"GPU {workspace.device} drew another frame than the CPU does. The cpu back end avoids the fault"
        )
    return sent, llrs
