"""The `torch` back end."""

import os
from functools import partial

import torch
from torch import Tensor

from gsdec_gpu._arrays import Array, is_cupy, is_torch, like, shared_with
from gsdec_gpu.algorithms.constituents import constituent_maps
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.in_stages import count_in_stages, follow_in_stages, is_staged, takes_repeated_codes
from gsdec_gpu.backends.protocol import Cancellation, Decoded, Resources
from gsdec_gpu.backends.torch.ensemble import decode_ensemble
from gsdec_gpu.backends.torch.recursive import decode_recursively
from gsdec_gpu.backends.torch.rounds import plain_round
from gsdec_gpu.backends.torch.walk import Walker
from gsdec_gpu.codes.automorphisms import CONSTITUENTS
from gsdec_gpu.errors import InputError, UnavailableError
from gsdec_gpu.frames.clipping import Attempt, decode_floats
from gsdec_gpu.frames.drawing import draw_frames
from gsdec_gpu.frames.judging import Batch, Judged, judge
from gsdec_gpu.frames.metrics import correlate
from gsdec_gpu.frames.source import Source
from gsdec_gpu.frames.steering import steering_cap

_HOST_MEGABYTES = 256


class TorchBackend:
    name = "torch"
    slots = 0
    follow = follow_in_stages

    def __init__(self, device: str | None) -> None:
        self._is_chosen = device is not None
        name = device or ("cuda" if torch.cuda.is_available() else "cpu")
        try:
            self._device = torch.zeros(0, dtype=torch.float64, device=f"cuda:{name}" if name.isdigit() else name).device
        except (RuntimeError, AssertionError, TypeError, ImportError) as error:
            raise UnavailableError(f"torch cannot use the device {name!r}: {str(error).splitlines()[0]}") from None

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        most = frames_in_budget(plan, self._device)
        return min(256 if self._device.type == "cpu" else 1 << 14, most), most

    @takes_repeated_codes
    @torch.no_grad()
    def decode(self, plan: Plan, llrs: Array, start: Array | None, resources: Resources | None = None) -> Decoded:
        llrs = shared_with(torch, llrs) if is_cupy(llrs) else llrs
        home = llrs.device if is_torch(llrs) else torch.device("cpu")
        device = home if is_torch(llrs) and not self._is_chosen else self._device
        decoded = Decoded.allocated(
            lambda shape, kind: torch.empty(shape, dtype=getattr(torch, kind), device=home), tuple(llrs.shape)
        )
        model, walker, size = torch.empty(0, device=device), Walker(plan, device), frames_in_budget(plan, device)
        for first in range(0, len(llrs), size):
            part = slice(first, first + size)
            floats, starts = like(model, llrs[part]), None if start is None else like(model, start[part]).bool()
            words, moves, work = decode_floats(plan, floats, starts, partial(_decode_integers, walker))
            for output, values in zip(decoded, (words, moves, correlate(floats, words), work), strict=True):
                output[part] = values
        return decoded

    @torch.no_grad()
    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        if is_staged(plan, source):
            return count_in_stages(self, plan, source, frames, self._draw, Resources(slot, 1, cancellation), 16)
        numbers = torch.arange(len(frames), device=self._device) + frames.start
        walker, parts = Walker(plan, self._device), []
        for part in numbers.split(frames_in_budget(plan, self._device)):  # type: ignore[no-untyped-call]
            sent, llrs = draw_frames(plan, source, part)
            decode = partial(_decode_integers, walker)
            is_float = llrs.is_floating_point()
            words, moves, work = decode_floats(plan, llrs, None, decode) if is_float else decode(llrs, None, None)
            parts.append((moves, work, *judge(plan, llrs, sent, words.byte())))
        moves, work, *judged = (torch.cat(values) for values in zip(*parts, strict=True))
        return Batch.summarise(plan, frames, moves, Judged(*judged), work)

    def _draw(self, plan: Plan, source: Source, frames: range) -> tuple[Tensor, Tensor]:
        return draw_frames(plan, source, torch.arange(len(frames), device=self._device) + frames.start)


def _decode_integers(walker: Walker, y: Tensor, start: Tensor | None, is_uneven: Tensor | None) -> Attempt:
    plan, y = walker.plan, y.int()
    caps = steering_cap(plan, y, is_uneven)
    if isinstance(plan.algorithm, Ensemble):
        attempt = decode_ensemble(walker, plan.algorithm, y, start, caps)
    elif plan.entry.implementation in ("recursive", "graph_search"):
        count = len(constituent_maps(plan)) if start is None else 0
        if start is None:
            start = plain_round(plan, plan.tree, y)[0] if count > 1 else decode_recursively(plan.tree, y)
        attempt = walker.walk(y, start, caps)
        attempt.work[:, Counter.CONSTITUENTS] = count
    else:
        raise UnavailableError(f"the torch back end lacks {plan.algorithm.description}")
    attempt.work[:, Counter.ATTEMPTS] = 1
    return attempt


def frames_in_budget(plan: Plan, device: torch.device) -> int:
    """Return how many frames fit into GSDEC_MEMORY_MB. The default is 256 MB, or half of a GPU's free memory."""
    megabytes = os.environ.get("GSDEC_MEMORY_MB", "").strip()
    if megabytes and not megabytes.isdigit():
        raise InputError(f"GSDEC_MEMORY_MB must be a whole number of megabytes, not {megabytes!r}")
    if device.type == "cuda" and not megabytes:
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        budget = (torch.cuda.mem_get_info(device)[0] + cached) // 2
    else:
        budget = int(megabytes or _HOST_MEGABYTES) << 20
    subtrees = max(plan.walk.breadth, plan.walk.extra_breadth)
    lanes = max(subtrees, CONSTITUENTS * isinstance(plan.algorithm, Ensemble), plan.algorithm.constituents)
    # A frame needs temporaries for each position, a bucket for each subtree, and a table of visited words that is only
    # a fifth full while it is being doubled.
    return max(1, budget // (plan.code.n * (96 + 32 * lanes) + 512 * (subtrees + 1) + 192 * plan.walk.iterations))
