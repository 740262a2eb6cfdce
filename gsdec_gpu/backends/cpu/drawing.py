"""Drawing frames with the compiled kernel, which gives the same values as gsdec_gpu/frames/drawing.py."""

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.cpu.kernel import address_of, instruction_set, run_job, stages_kernel
from gsdec_gpu.backends.job.job import Job, drawing_fields
from gsdec_gpu.backends.job.tables import drawing_tables
from gsdec_gpu.frames.link import Link, Modem
from gsdec_gpu.frames.log_domain import Floats
from gsdec_gpu.frames.source import Source


def draw_on_cpu(plan: Plan, source: Source, frames: range) -> tuple[Bits, Floats]:
    """Return what `draw_frames` returns, with the LLRs as float32."""
    sent, llrs = (np.empty((len(frames), plan.code.n), dtype) for dtype in (np.uint8, np.float32))
    job = Job(drawing_fields(plan), len(frames), address_of)
    job.draw_from(source, frames.start)
    job.point_to(words=sent, drawn_llrs=llrs, **drawing_tables(plan))
    if source.link and source.calls_python:
        job.point_to(normals=(normals := np.empty((len(frames), source.link.normal_count), np.float32)))
        _run(job)
        return sent, source.link.llrs(sent, normals)
    _run(job)
    return sent, llrs


def link_llrs(plan: Plan, link: Link, words: Bits, normals: Floats) -> Floats:
    """Return `link.llrs(words, normals)`, from the kernel if the link is a built-in one."""
    if not isinstance(link, Modem):
        return link.llrs(words, normals)
    job, llrs = Job(drawing_fields(plan), len(words), address_of), np.empty(words.shape, np.float32)
    job.set(is_given=1)
    job.use_link(link)
    job.point_to(words=np.ascontiguousarray(words), normals=np.ascontiguousarray(normals), drawn_llrs=llrs)
    _run(job)
    return llrs


def _run(job: Job) -> None:
    job.share_out(1)
    job.set(kernel=stages_kernel(instruction_set()))
    run_job(job)
