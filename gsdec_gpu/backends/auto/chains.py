"""The choice that `auto` makes for each batch of chains: a GPU where a model says that it gains, or else the CPU."""

from gsdec_gpu._checks import warn
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.auto.first_use import first_use_fault
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.cuda.backend import CudaBackend
from gsdec_gpu.backends.in_stages import has_chain_kernel
from gsdec_gpu.backends.protocol import Resources
from gsdec_gpu.frames.chains import Chains, Trail

# A GPU follows all the chains at once, so its time is that of the slowest chain on one warp. A CPU core is taken to
# follow this many average chains in that time. docs/gpu.md gives the model.
_CHAINS_PER_CORE = 16
# The copies and the launch are taken to cost as much as this many decodes on one core.
_DECODES_PER_LAUNCH = 64


def gpu_gains(chains: Chains, cores: int) -> bool:
    """Return whether the model expects a GPU to follow these chains sooner than `cores` cores would."""
    longest = int(chains.rules[:, 2].max(initial=0))
    return len(chains.kept) > cores * (_CHAINS_PER_CORE * longest + _DECODES_PER_LAUNCH)


class GpusBesideCpu(CudaBackend):
    """The `cuda` back end, except that it leaves small batches of chains to the CPU."""

    def __init__(self, devices: list[int], cpu: CpuBackend) -> None:
        super().__init__(devices)
        self._cpu, self._faulty = cpu, set[int]()

    def follow(self, plan: Plan, chains: Chains, resources: Resources) -> Trail:
        cores, device = max(self._cpu.slots // self.slots, 1), self.devices[resources.slot]
        if gpu_gains(chains, cores) and device not in self._faulty:
            try:
                if not (fault := has_chain_kernel(plan) and first_use_fault(plan, device, with_chains=True)):
                    # The GPU gets its own copy of the noise, which the CPU needs unchanged if the GPU is full.
                    return super().follow(plan, chains._replace(fresh=chains.fresh.copy()), resources)
            except MemoryError as error:
                fault = str(error)
            self._faulty.add(device)
            warn(f"Splitting is using the CPU in place of GPU {device}: {fault}", RuntimeWarning)
        return self._cpu.follow(plan, chains, resources._replace(threads=cores))
