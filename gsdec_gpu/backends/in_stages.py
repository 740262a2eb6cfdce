"""Work that all back ends do around their `decode`: adding up a repeated code's copies, and simulating in stages.

The integer kernel draws, decodes and judges a frame in one pass. Every other simulation is made in three stages.
Likewise, chains that no kernel can follow are followed in stages.
"""

from collections.abc import Callable
from functools import reduce, wraps
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from gsdec_gpu._arrays import Array, convert, library_of, like, to_numpy
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.protocol import Backend, Decoded, Resources
from gsdec_gpu.codes.code import RepeatedCode
from gsdec_gpu.frames.chains import Chains, Trail, follow_chains
from gsdec_gpu.frames.drawing import as_floats
from gsdec_gpu.frames.judging import Batch, judge
from gsdec_gpu.frames.metrics import correlate
from gsdec_gpu.frames.source import Source

_Method = TypeVar("_Method", bound=Callable[..., Decoded])
# A drawer returns the sent words and the LLRs of a range of frames, as `draw_frames` does.
Drawer: TypeAlias = Callable[[Plan, Source, range], tuple[Array, Array]]
# A batch on the host has at most this many LLRs, so that its frames stay in the processor's cache between the stages.
_VALUES_PER_BATCH = 1 << 20


def takes_repeated_codes(decode: _Method) -> _Method:
    """Extend a back end's `decode` to repeated codes. The copies' LLRs are added up, and the sums are decoded."""

    @wraps(decode)
    def extended(
        self: Any, plan: Plan, llrs: Array, start: Array | None, resources: Resources | None = None
    ) -> Decoded:
        if type(code := plan.code) is not RepeatedCode:
            return decode(self, plan, llrs, start, resources)
        first_copy = None if start is None else convert(start[:, : code.parent.n], "uint8")
        decoded = decode(self, plan.once, code.combined(llrs), first_copy, resources)
        words = code.copied(decoded.words)
        return decoded._replace(words=words, metrics=correlate(like(words, llrs), words))

    return cast(_Method, extended)


def is_staged(plan: Plan, source: Source | None = None) -> bool:
    """Return whether the plan's frames are simulated in stages: on this source, or by default on every source."""
    return plan.entry.takes_floats or plan.is_repeated or bool(source and source.link)


def staged_frames(plan: Plan, source: Source | None = None) -> int:
    """Return the most frames that a simulation in stages should hold on the host at once."""
    return _VALUES_PER_BATCH // max(plan.code.n, source.link.normal_count if source and source.link else 0)


def count_in_stages(
    backend: Backend, plan: Plan, source: Source, frames: range, draw: Drawer, resources: Resources, scale: int = 1
) -> Batch:
    """Draw, decode and judge the frames, in parts of `scale` times `staged_frames`."""
    size, batches = scale * staged_frames(plan, source), []
    for part in (frames[first : first + size] for first in range(0, len(frames), size)):
        batches.append(_count_drawn(backend, plan, source, part, draw(plan, source, part), resources))
        if resources.cancellation.flag[0]:
            break
    return reduce(Batch.joined, batches)


def _count_drawn(
    backend: Backend, plan: Plan, source: Source, frames: range, drawn: tuple[Array, Array], resources: Resources
) -> Batch:
    sent, llrs = drawn
    words, moves, _, work = backend.decode(plan, as_floats(plan, source, llrs), None, resources)
    words = like(sent, words)
    failed = library_of(sent).where(_differ(sent, words))[0]
    judged = judge(plan, *(to_numpy(values[failed]) for values in (llrs, sent, words)))
    return Batch.of_failures(plan, frames, like(moves, failed), judged, moves, work)


def _differ(sent: Array, words: Array) -> Array:
    if type(sent) is np.ndarray and sent.shape[1] % 8 == 0:
        # NumPy is slow on short rows, so eight positions are compared at a time.
        sent, words = sent.view(np.uint64), words.view(np.uint64)
    return (sent != words).any(1)


def has_chain_kernel(plan: Plan) -> bool:
    """Return whether the compiled kernels can follow chains for this plan."""
    return not is_staged(plan) and plan.code.n >= 32


def follow_in_stages(backend: Backend, plan: Plan, chains: Chains, resources: Resources) -> Trail:
    """Follow chains in NumPy, with one call of the back end's `decode` for each move and screen."""

    def decode(limited: Plan, llrs: Array) -> tuple[Array, Array]:
        if resources.cancellation.flag[0] or not len(llrs):
            return np.zeros(llrs.shape, np.uint8), 0
        decoded = backend.decode(limited, llrs, None, resources)
        return to_numpy(decoded.words), to_numpy(decoded.moves)

    return follow_chains(plan, chains, decode)
