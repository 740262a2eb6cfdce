"""The `reference` back end, which decodes one frame after another in NumPy."""

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Array, Bits, Integers, to_numpy
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.in_stages import (
    count_in_stages,
    follow_in_stages,
    is_staged,
    staged_frames,
    takes_repeated_codes,
)
from gsdec_gpu.backends.protocol import Cancellation, Decoded, Resources
from gsdec_gpu.backends.reference.soft import LARGEST_LLR
from gsdec_gpu.frames.clipping import Attempt, decode_floats
from gsdec_gpu.frames.drawing import draw_frames
from gsdec_gpu.frames.judging import Batch, judge
from gsdec_gpu.frames.metrics import correlate
from gsdec_gpu.frames.source import Source
from gsdec_gpu.frames.steering import steering_cap


def _decoder_of(plan: Plan) -> Any:
    """Return the plan's `decode_frame` function.

    It maps (plan, float LLRs, work) to a word. For an integer decoder, it maps (plan, LLRs, start word, steering cap,
    work) to a word and its moves. Both kinds add the frame's counts to `work`, which has an entry for each `Counter`.
    """
    return import_module(f"{__package__}.{plan.entry.implementation}").decode_frame


def decode_integers(plan: Plan, frames: Integers, starts: Bits | None, is_uneven: Array | None = None) -> Attempt:
    words, moves = np.empty(frames.shape, np.uint8), np.empty(len(frames), np.int32)
    work, caps = np.zeros((len(frames), len(Counter)), np.int64), steering_cap(plan, frames, is_uneven)
    work[:, Counter.ATTEMPTS] = 1
    for index, y in enumerate(frames):
        start, cap = None if starts is None else starts[index], plan.budget if caps is None else int(caps[index, 0])
        words[index], moves[index] = _decoder_of(plan)(plan, y, start, cap, work[index])
    return Attempt(words, moves, work)


def _float_input(plan: Plan, llrs: NDArray[np.floating]) -> NDArray[np.floating]:
    """Return clipped float32 LLRs for a decoder that needs the true scale, and float64 LLRs for any other."""
    if plan.entry.needs_true_scale:
        return np.asarray(np.clip(llrs, -LARGEST_LLR, LARGEST_LLR), np.float32)
    return llrs.astype(np.float64)


def _draw(plan: Plan, source: Source, frames: range) -> tuple[Array, Array]:
    return draw_frames(plan, source, np.array(frames, np.int64))


class ReferenceBackend:
    name = "reference"
    slots = 0
    follow = follow_in_stages

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        return 1, min(1 << 12, staged_frames(plan) // 2)

    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        if is_staged(plan, source) or source.llr_values is not None:
            return count_in_stages(self, plan, source, frames, _draw, Resources(slot, 1, cancellation))
        sent, llrs = _draw(plan, source, frames)
        words, moves, work = decode_integers(plan, llrs, None)
        return Batch.summarise(plan, frames, moves, judge(plan, llrs, sent, words), work)

    @takes_repeated_codes
    def decode(self, plan: Plan, llrs: Array, start: Array | None, resources: Resources | None = None) -> Decoded:
        llrs, start = to_numpy(llrs), None if start is None else to_numpy(start)
        if plan.entry.takes_floats:
            moves, work = np.zeros(len(llrs), np.int32), np.zeros((len(llrs), len(Counter)), np.int64)
            found = [
                _decoder_of(plan)(plan, _float_input(plan, frame), counts)
                for frame, counts in zip(llrs, work, strict=True)
            ]
            words = np.array(found, np.uint8).reshape(llrs.shape)
        else:
            words, moves, work = decode_floats(plan, llrs, start, partial(decode_integers, plan))
        return Decoded(words, moves, correlate(llrs, words), work)
