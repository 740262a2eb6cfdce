"""The `reference` back end: one frame after another."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Array, Bits, to_numpy
from gsdec_gpu.backends.algorithms import Ensemble, PermutationList, ProjectionAggregation
from gsdec_gpu.backends.frames import as_floats, draw_frames, judge
from gsdec_gpu.backends.plan import Plan, Source
from gsdec_gpu.backends.protocol import Cancellation, Decoded, Share
from gsdec_gpu.backends.reference.ensemble import decode_ensemble
from gsdec_gpu.backends.reference.permutation_list import decode_permutation_list
from gsdec_gpu.backends.reference.projection_aggregation import decode_by_projections
from gsdec_gpu.backends.reference.quantise import correlate, quantise
from gsdec_gpu.backends.reference.recursive import decode_recursively
from gsdec_gpu.backends.reference.soft import LARGEST_LLR
from gsdec_gpu.backends.reference.walk import graph_search
from gsdec_gpu.backends.tally import Batch


def decode_frame(plan: Plan, llrs: NDArray[np.floating], start: Bits | None) -> tuple[Bits, int]:
    match plan.algorithm:
        case PermutationList(list_size=list_size):
            return decode_permutation_list(plan, list_size, _clipped(llrs)), 0
        case ProjectionAggregation():
            return decode_by_projections(plan.code, _clipped(llrs)), 0
        case Ensemble() as ensemble:
            return decode_ensemble(plan, ensemble, quantise(llrs, plan), start)
    y = quantise(llrs, plan)
    return graph_search(plan, y, decode_recursively(plan.code.r, y) if start is None else start)


def _clipped(llrs: NDArray[np.floating]) -> NDArray[np.float32]:
    return np.asarray(np.clip(llrs, -LARGEST_LLR, LARGEST_LLR), np.float32)


class HostBackend(ABC):
    """Draws and judges frames in NumPy, around any `decode`."""

    @abstractmethod
    def decode(self, plan: Plan, llrs: Array, start: Array | None, share: Share | None = None) -> Decoded: ...

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        return 1, min(1 << 12, (1 << 19) // plan.code.n)

    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        sent, llrs = draw_frames(plan, source, np.array(frames, np.int64))
        words, moves, _ = self.decode(plan, as_floats(plan, source, llrs), None)
        return Batch.summarise(frames, moves, *judge(plan, llrs, sent, words))


class ReferenceBackend(HostBackend):
    name = "reference"
    slots = 0

    def decode(self, plan: Plan, llrs: Array, start: Array | None, share: Share | None = None) -> Decoded:
        llrs, start = to_numpy(llrs), None if start is None else to_numpy(start)
        words, moves = np.empty(llrs.shape, np.uint8), np.empty(len(llrs), np.int32)
        for index, frame in enumerate(llrs):
            words[index], moves[index] = decode_frame(plan, frame, None if start is None else start[index])
        return Decoded(words, moves, correlate(llrs, words))
