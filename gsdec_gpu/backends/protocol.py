"""The interface that every back end implements."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np

from gsdec_gpu._arrays import Array
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.frames.chains import Chains, Trail
from gsdec_gpu.frames.judging import Batch
from gsdec_gpu.frames.source import Source


class Decoded(NamedTuple):
    """A back end's result.

    It has (frames, n) uint8 words, (frames,) int32 move counts, (frames,) float64 metrics, and (frames, len(Counter))
    int64 counts of work. For a user's own decoder, `work` maps the name of each cost to its (frames,) counts.
    """

    words: Array
    moves: Array
    metrics: Array
    work: Array

    @classmethod
    def allocated(cls, empty: Callable[[tuple[int, ...], str], Array], shape: tuple[int, ...]) -> Self:
        """Return a result to be filled in for frames of this shape. `empty` makes an array from a shape and a type."""
        frames = shape[0]
        return cls(
            empty(shape, "uint8"),
            empty((frames,), "int32"),
            empty((frames,), "float64"),
            empty((frames, len(Counter)), "int64"),
        )


class Cancellation:
    """A flag that asks a running kernel to stop, and that compiled code can read."""

    def __init__(self) -> None:
        self.flag = np.zeros(1, np.int32)

    def request(self) -> None:
        self.flag[0] = 1


class Resources(NamedTuple):
    """The part of a back end that one task may use.

    Attributes:
        slot: The index of the CPU thread or GPU that the task runs on.
        threads: On a CPU, how many threads the task may use, counting those that other tasks leave idle.
        cancellation: The flag that stops the task.
    """

    slot: int
    threads: int
    cancellation: Cancellation


class Backend(Protocol):
    """An implementation of the decoders on some hardware."""

    @property
    def name(self) -> str: ...

    @property
    def slots(self) -> int:
        """How many calls of `count` can run at once, each on its own thread. 0 means one, on the caller's thread."""

    def batch_sizes(self, plan: Plan) -> tuple[int, int]:
        """Return the fewest frames that keep a slot busy, and the most that one call of `count` should get."""

    def decode(self, plan: Plan, llrs: Array, start: Array | None, resources: Resources | None = None) -> Decoded:
        """Decode C-contiguous (frames, n) float32 or float64 LLRs, which hold no NaN.

        If `start` is given, each search begins at its row of these (frames, n) uint8 codewords.
        """

    def count(self, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Batch:
        """Draw and decode the frames with these numbers, and count the errors. A cancelled result is invalid."""

    def follow(self, plan: Plan, chains: Chains, resources: Resources) -> Trail:
        """Try the moves of some Markov chains of frames. A cancelled result is invalid."""


class BackendFactory(Protocol):
    """All that a simulation needs of a decoder. A factory can be pickled, and opens a back end on any machine."""

    @property
    def plan(self) -> Plan:
        """The plan: the code and the CRC to send, and the name and settings to file the counts under."""

    def open(self) -> Backend:
        """Return a back end that decodes the plan on this machine."""

    def for_workers(self, wanted: Placement | None) -> "BackendFactory":
        """Return the factory for a cluster's workers, which use one GPU each. `wanted` overrides the back end."""

    def for_small_batches(self) -> "BackendFactory":
        """Return the factory to use for batches so small that they would leave a GPU mostly idle."""
