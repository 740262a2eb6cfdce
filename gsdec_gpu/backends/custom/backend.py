"""The back end that calls a user's own decoding function, and checks what the function returns."""

import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsdec_gpu._arrays import Array, Bits, Integers, as_array, convert, is_torch, kind_of, to_numpy
from gsdec_gpu._checks import warn
from gsdec_gpu._user_code import raised
from gsdec_gpu.algorithms.names import COST_NAME
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.cpu.drawing import draw_on_cpu
from gsdec_gpu.backends.in_stages import count_in_stages, follow_in_stages, staged_frames
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.backends.protocol import Cancellation, Decoded, Resources
from gsdec_gpu.errors import InputError
from gsdec_gpu.frames.judging import Batch
from gsdec_gpu.frames.metrics import correlate
from gsdec_gpu.frames.source import Source


@dataclass(frozen=True)
class FunctionBackend:
    """A back end around a user's function. It holds no resources of a machine, so it is its own `BackendFactory`."""

    plan: Plan
    function: Callable[..., Any]
    slots: int
    name = "custom"
    follow = follow_in_stages

    def open(self) -> "FunctionBackend":
        return self

    def for_workers(self, wanted: Placement | None) -> "FunctionBackend":
        if wanted:
            raise InputError("a CustomDecoder runs its own function, so no back end can be chosen for it")
        return self

    def for_small_batches(self) -> "FunctionBackend":
        return self

    def decode(self, plan: Plan, llrs: Array, start: Array | None, resources: Resources | None = None) -> Decoded:
        llrs = to_numpy(llrs)
        given = plan.punctured.puncture(llrs) if plan.punctured else llrs
        output = self._call(given) if len(llrs) else np.zeros(given.shape, np.uint8)
        has_costs = isinstance(output, tuple) and len(output) == 2 and isinstance(output[1], Mapping)
        output, costs = output if has_costs else (output, {})
        words = self._checked(output, given.shape)
        words = plan.punctured.restored(words) if plan.punctured else words
        work = {name: self._checked_cost(name, counts, len(llrs)) for name, counts in costs.items()}
        return Decoded(words, np.zeros(len(llrs), np.int32), correlate(llrs, words), work)

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        return 1, min(1 << 12, staged_frames(plan) // 2)

    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        return count_in_stages(self, plan, source, frames, draw_on_cpu, Resources(slot, 1, cancellation))

    def warn_of_training_mode(self) -> None:
        module: Any = getattr(self.function, "__self__", self.function)
        if is_torch_module(module) and any(part.training for part in module.modules()):
            warn("The module is in training mode, where its words may change from run to run. Call its eval() first")

    def _call(self, llrs: Array) -> Any:
        # The function gets a copy, because it may write to its argument.
        frames, settings = convert(llrs, "float32").copy(), self.plan.algorithm.settings
        try:
            if is_torch_module(self.function):
                return _call_module(self.function, frames, settings)
            return self.function(frames, **settings)
        except (Exception, SystemExit) as error:
            raise self._fault(raised(error)) from error

    def _checked(self, output: object, shape: tuple[int, ...]) -> Bits:
        try:
            words = as_array("its result", output)
        except (ValueError, TypeError, RuntimeError) as error:
            raise self._fault(f"must return one array, or an array and a dict of costs ({error})") from None
        if kind_of(words) not in "biuf":
            what = words.dtype if words.ndim else type(output).__name__
            raise self._fault(f"returned {what}, not an array of bits")
        if tuple(words.shape) != shape:
            is_message = words.ndim == 2 and words.shape[1] in {self.plan.code.k, self.plan.payload_bits} - {shape[1]}
            hint = ". Return codewords, not messages: code.encode makes them" * is_message
            raise self._fault(f"returned the shape {tuple(words.shape)} for LLRs of shape {shape}{hint}")
        words = to_numpy(convert(words.cpu(), "float64") if is_torch(words) else words)
        if (strays := words[(words != 0) & (words != 1)]).size:
            raise self._fault(f"returned values other than 0 and 1, such as {strays[0]:g}")
        return np.ascontiguousarray(words, np.uint8)

    def _checked_cost(self, name: object, counts: object, frames: int) -> Integers:
        if not isinstance(name, str) or not re.fullmatch(COST_NAME, name):
            raise self._fault(f"returned a cost named {name!r}. Use up to 40 small letters, digits and underscores")
        values = to_numpy(as_array(f"the cost {name}", counts))
        if values.shape != (frames,):
            raise self._fault(f"returned the shape {values.shape} for the cost {name}, and not ({frames},)")
        if values.dtype.kind not in "biuf" or not ((values >= 0) & (values < 2.0**63) & (values % 1 == 0)).all():
            raise self._fault(f"returned a cost {name} that is not a count. Each value must be a whole number from 0")
        return values.astype(np.int64)

    def _fault(self, what: str) -> InputError:
        return InputError(f"the decoder {self.plan.algorithm.name!r} {what}")


def is_torch_module(function: object) -> bool:
    return "torch" in sys.modules and isinstance(function, sys.modules["torch"].nn.Module)


def _call_module(module: Any, frames: Array, settings: dict[str, object]) -> object:
    """Call a torch module on the frames, on the module's device.

    The module gets float32 LLRs if it accepts them, since half precision would round them. Otherwise it gets the type
    of its weights.
    """
    torch, held = sys.modules["torch"], [*module.parameters(), *module.buffers()]
    device = held[0].device if held else None
    dtype = next((tensor.dtype for tensor in held if tensor.is_floating_point()), torch.float32)
    with torch.no_grad():
        if dtype != torch.float32:
            with suppress(Exception):
                return module(torch.tensor(frames, device=device), **settings)
            largest = min(torch.finfo(dtype).max, torch.finfo(torch.float32).max)
            frames = np.where(np.isinf(frames), frames, frames.clip(-largest, largest))
        return module(torch.as_tensor(frames, dtype=dtype, device=device), **settings)
