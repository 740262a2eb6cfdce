"""From a back end's name to the object that does the work."""

from gsdec_gpu.backends.cpu import CpuBackend
from gsdec_gpu.backends.plan import Plan
from gsdec_gpu.backends.protocol import Backend
from gsdec_gpu.backends.reference.backend import ReferenceBackend

BACKENDS = ("auto", "cpu", "reference")


def choose_backend(plan: Plan, name: str, threads: int | None) -> Backend:
    if name == "reference" or plan.step == "exhaustive" or plan.code.m == 0:
        return ReferenceBackend()
    return CpuBackend(threads)
