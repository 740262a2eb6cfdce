"""From a back end's name to the object that does the work."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gsdec_gpu._checks import UnavailableError, import_extra, one_of, whole_number
from gsdec_gpu.backends.cpu import CpuBackend
from gsdec_gpu.backends.plan import Plan
from gsdec_gpu.backends.protocol import Backend
from gsdec_gpu.backends.reference.backend import ReferenceBackend

BACKENDS = ("auto", "cuda", "torch", "cpu", "reference")
MAX_THREADS = 4096


class Placement(NamedTuple):
    """Where the user asked for the work to run. Several devices are joined by commas."""

    backend: str
    threads: int | None = None
    device: str | None = None

    @classmethod
    def checked(cls, backend: object, threads: object, device: object) -> "Placement":
        name = one_of("backend", backend, BACKENDS)
        if device is not None and name in ("cpu", "reference"):
            raise ValueError(f"the {name} back end takes no device: that is for cuda and torch")
        if isinstance(device, Iterable) and not isinstance(device, str):
            device = ",".join(map(str, device))
        count = None if threads is None else whole_number("threads", threads, 1, MAX_THREADS)
        return cls(name, count, None if device is None else str(device))


@dataclass(frozen=True)
class Placed:
    """The `Subject` of a built-in decoder."""

    plan: Plan
    placement: Placement

    def open(self) -> Backend:
        return choose_backend(self.plan, self.placement)


def choose_backend(plan: Plan, placement: Placement) -> Backend:
    name = placement.backend
    if name == "auto" and placement.device is not None:
        name = "cpu" if placement.device == "cpu" else "cuda"
    if name in ("cuda", "torch") and (what := plan.algorithm.cpu_only):
        raise UnavailableError(f"{what} is CPU-only, so it cannot run on the {name} back end: use cpu or auto")
    # A code of one bit has no tree to search.
    if name == "reference" or not plan.algorithm.is_compiled or plan.code.m == 0:
        return ReferenceBackend()
    if name == "torch":
        import_extra("torch", "torch", "The torch back end")
        from gsdec_gpu.backends.torch.backend import TorchBackend

        return TorchBackend(placement.device)
    if name == "cuda":
        from gsdec_gpu.backends.cuda.backend import CudaBackend

        return CudaBackend(placement.device)
    if name == "auto" and not plan.algorithm.cpu_only and (gpu := _trusted_gpu(plan)):
        return gpu
    return CpuBackend(placement.threads)


def _trusted_gpu(plan: Plan) -> Backend | None:
    """The cuda back end, if there is a GPU and it agrees with the CPU on a few frames."""
    from gsdec_gpu.backends.cuda.devices import has_gpu

    if not has_gpu():
        return None
    from gsdec_gpu.backends.cuda.backend import CudaBackend
    from gsdec_gpu.backends.cuda.first_use import first_use_fault

    if fault := first_use_fault(plan):
        warnings.warn(f"Using the cpu back end, because cuda failed its check: {fault}", RuntimeWarning, stacklevel=5)
        return None
    return CudaBackend(None)
