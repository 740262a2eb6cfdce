"""The `auto` back end, which uses a GPU only for work that repays its start-up, and only after checking it."""

import math
import os
import threading
import time
from typing import NamedTuple

from gsdec_gpu._arrays import Array, gpu_of
from gsdec_gpu._checks import warn
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.auto.chains import GpusBesideCpu
from gsdec_gpu.backends.auto.first_use import first_use_fault
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.cuda.devices import gpu_count
from gsdec_gpu.backends.protocol import Backend, Cancellation, Decoded, Resources
from gsdec_gpu.frames.chains import Chains, Trail
from gsdec_gpu.frames.judging import Batch
from gsdec_gpu.frames.source import Source

# These two values stand in place of a GPU's number, for the first GPU that passes its check and for all that do.
_FIRST, _ALL = -1, -2
# Starting CUDA takes a second or two, and the first compile a good deal more. Shorter work stays on the CPU.
WORTH_SECONDS = 5.0
# Fewer frames would leave most of a GPU idle, and wait on single warps.
FEWEST_FRAMES = 1024
# The CPU's time is guessed from the seconds that one pass takes for each position, and the number of passes that the
# ensemble needs for a typical frame.
_POSITION_SECONDS, _ENSEMBLE_PASSES = 2.5e-9, 5
_FULL_GPU_SECONDS = 10.0


class _Choice(NamedTuple):
    """A back end, the GPUs that it uses, and the time at which to check the other GPUs again."""

    backend: Backend
    devices: list[int]
    review_at: float


class AutoBackend:
    """Chooses between the `cpu` and `cuda` back ends. If `most_gpus` is given, only that many GPUs are considered."""

    def __init__(self, plan: Plan, threads: int | None, most_gpus: int | None) -> None:
        self._plan, self._cpu, self._most_gpus = plan, CpuBackend(threads), most_gpus
        self._chosen: dict[tuple[int, int], _Choice] = {}
        self._locks: dict[int, threading.Lock] = {}
        self._warned: set[str] = set()
        self._decoding_seconds = 0.0

    @property
    def label(self) -> str:
        """The name of the chosen back end, or "auto" if choosing would mean compiling a kernel."""
        return self.name if self._has_chosen() or not self._present() else "auto"

    def for_simulation(self, seconds: float) -> Backend:
        """Return the back end on which a simulation should continue after it has run for `seconds`."""
        return self._choose(_ALL) if self._has_chosen() or seconds >= WORTH_SECONDS else self._cpu

    @property
    def name(self) -> str:
        return self._choose(_FIRST).name

    @property
    def slots(self) -> int:
        return self._choose(_ALL).slots

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        return self._choose(_ALL).batch_sizes(plan)

    def decode(self, plan: Plan, llrs: Array, start: Array | None, resources: Resources | None = None) -> Decoded:
        home = gpu_of(llrs)
        if home is None and not self._is_worth_a_gpu(len(llrs)):
            return self._cpu.decode(plan, llrs, start, resources)
        which = home if home is not None else _ALL if resources else _FIRST
        chosen = self._choose(which)
        try:
            return chosen.decode(plan, llrs, start, resources)
        except MemoryError as error:
            if chosen is self._cpu:
                raise
            self._warn(f"Using the cpu back end while the GPU is full: {error}", "full")
            return self._cpu.decode(plan, llrs, start, resources)

    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        return self._choose(_ALL).count(plan, source, frames, slot, cancellation)

    def follow(self, plan: Plan, chains: Chains, resources: Resources) -> Trail:
        return self._choose(_ALL).follow(plan, chains, resources)

    def _choose(self, which: int) -> Backend:
        """Return the back end for these GPUs. The choice is kept, except that a GPU which was full is tried again."""
        # Threads that share this object must end up with one back end. A forked child gets a lock of its own.
        with self._locks.setdefault(os.getpid(), threading.Lock()):
            known = self._chosen.get(key := (os.getpid(), which))
            if known is None or time.monotonic() >= known.review_at:
                devices, any_was_full = self._usable(which)
                is_same = known is not None and known.devices == devices
                backend = (
                    known.backend if known and is_same else GpusBesideCpu(devices, self._cpu) if devices else self._cpu
                )
                # A simulation asks for its back end at every batch, so it waits before it tries again.
                wait = math.inf if not any_was_full else _FULL_GPU_SECONDS if which == _ALL else 0
                known = self._chosen[key] = _Choice(backend, devices, time.monotonic() + wait)
            return known.backend

    def _has_chosen(self) -> bool:
        return any(process == os.getpid() for process, _ in list(self._chosen))

    def _is_worth_a_gpu(self, frames: int) -> bool:
        if frames < FEWEST_FRAMES:
            return False
        algorithm = self._plan.algorithm
        passes = _ENSEMBLE_PASSES if isinstance(algorithm, Ensemble) else algorithm.most_passes
        self._decoding_seconds += frames * self._plan.code.n * passes * _POSITION_SECONDS / self._cpu.slots
        return self._has_chosen() or self._decoding_seconds >= WORTH_SECONDS

    def _present(self) -> range:
        try:
            return range(gpu_count())[: self._most_gpus]
        except Exception as error:  # A broken install of CuPy fails in many ways.
            self._warn(f'Using the cpu back end, though there is a GPU: {error}. To avoid this warning, ask for "cpu"')
            return range(0)

    def _usable(self, which: int) -> tuple[list[int], bool]:
        """Return the GPUs that pass their check, and whether a GPU was left out only because it is full."""
        present, devices, any_was_full = self._present(), [], False
        for device in present if which < 0 else present[which : which + 1]:
            try:
                fault = first_use_fault(self._plan, device)
            except MemoryError as error:
                self._warn(f"Leaving GPU {device} out until it has room: {error}", f"full {device}")
                any_was_full = True
                continue
            if fault:
                self._warn(f"Leaving GPU {device} out, because it failed its check: {fault}. `gsdec doctor` says more")
            elif which == _FIRST:
                return [device], False
            else:
                devices.append(device)
        return devices, any_was_full

    def _warn(self, message: str, topic: str | None = None) -> None:
        """Warn once of each topic, which by default is the message itself."""
        if (topic or message) not in self._warned:
            self._warned.add(topic or message)
            warn(message, RuntimeWarning)
