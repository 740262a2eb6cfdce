"""Choosing and opening the back end that a user has named."""

from dataclasses import dataclass

from gsdec_gpu._checks import import_extra
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.auto.backend import AutoBackend
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.cpu.kernel import decoder_kernels, instruction_set
from gsdec_gpu.backends.cuda.backend import CudaBackend
from gsdec_gpu.backends.cuda.devices import device_numbers
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.backends.protocol import Backend
from gsdec_gpu.backends.reference.backend import ReferenceBackend
from gsdec_gpu.errors import UnavailableError


@dataclass(frozen=True)
class BuiltInFactory:
    """The `BackendFactory` of a built-in decoder, which opens the back end that the user asked for."""

    plan: Plan
    placement: Placement

    def open(self) -> Backend:
        return choose_backend(self.plan, self.placement)

    def for_workers(self, wanted: Placement | None) -> "BuiltInFactory":
        chosen = wanted or self.placement
        _check_fit(self.plan, chosen.backend)
        return BuiltInFactory(self.plan, chosen._replace(most_gpus=1))

    def for_small_batches(self) -> "BuiltInFactory":
        is_free = self.placement.backend == "auto" and self.placement.device is None
        return BuiltInFactory(self.plan, self.placement._replace(backend="cpu")) if is_free else self


def _check_fit(plan: Plan, name: str) -> None:
    if name in ("cuda", "torch") and name not in plan.algorithm.backends:
        what = plan.algorithm.description
        raise UnavailableError(f"{what} is CPU-only, so it cannot run on the {name} back end: use cpu or auto")


def choose_backend(plan: Plan, placement: Placement) -> Backend:
    name = placement.backend
    if name == "auto" and placement.device is not None:
        name = "cpu" if placement.device == "cpu" else "cuda"
    _check_fit(plan, name)
    # A code of one bit has no tree to search.
    if name == "reference" or "cpu" not in plan.algorithm.backends or plan.once.code.n == 1:
        return ReferenceBackend()
    if name == "torch":
        import_extra("torch", "torch", "The torch back end")
        from gsdec_gpu.backends.torch.backend import TorchBackend

        return TorchBackend(placement.device)
    if name == "cuda":
        return CudaBackend(device_numbers(placement.device)[: placement.most_gpus])
    # A clone may have to compile the decoder, which must not count as part of a run's time.
    decoder_kernels(plan.once, instruction_set())
    if name == "auto" and "cuda" in plan.algorithm.backends:
        return AutoBackend(plan.once, placement.threads, placement.most_gpus)
    return CpuBackend(placement.threads)
