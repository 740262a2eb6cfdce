"""What soft output and lists of candidates share: both call C functions that weigh the words near a decoded word."""

import ctypes
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._cores import usable_cores
from gsdec_gpu._threads import ThreadPool, results
from gsdec_gpu.algorithms.plan import Plan

_VALUES_PER_CALL = 1 << 14
# LLRs are clipped to this size, so that their sum over a frame cannot overflow.
_LARGEST = 1e304


@lru_cache(maxsize=16)
def syndromes_of(plan: Plan, with_code: bool) -> NDArray[np.uint64]:
    """Return, for each position, a bit mask of the parity checks that involve it.

    The masks hold the CRC's checks, and the code's own if `with_code` is set. A wrong word passes 64 checks too seldom
    for any more to matter.
    """
    checks = np.concatenate([plan.subcode.word_checks[:64], *[plan.code.parity_check for _ in range(with_code)]])
    return np.asarray((checks.astype(np.uint64) << np.arange(len(checks), dtype=np.uint64)[:, None]).sum(0, np.uint64))


def certainty(llrs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return, for each frame, an LLR so large that all the frame's finite LLRs together cannot outweigh it."""
    sizes = np.where(np.isinf(llrs), 0, np.minimum(abs(llrs), _LARGEST))
    return np.asarray(2 * sizes.sum(axis=1, keepdims=True) + 1000)


def finite_llrs(llrs: NDArray[np.floating]) -> NDArray[np.float64]:
    """Return the frames as float64, with each known bit's infinite LLR replaced by the frame's `certainty`."""
    doubles = llrs.astype(np.float64)
    certain = np.minimum(certainty(doubles), _LARGEST)
    return np.ascontiguousarray(np.clip(doubles, -certain, certain))


def call_in_parts(
    function: Callable[..., None],
    settings: Sequence[object],
    arrays: Sequence[NDArray[Any]],
    threads: int | None,
    values_per_frame: int,
) -> None:
    """Call `function(*settings, frames, *rows)` on threads, for a few rows of the arrays at a time.

    The calls are short, so that Ctrl-C takes effect between them.
    """
    frames, size = len(arrays[0]), max(_VALUES_PER_CALL // values_per_frame, 1)

    def work(first: int) -> None:
        rows = [ctypes.c_void_p(array[first:].ctypes.data) for array in arrays]
        function(*settings, min(size, frames - first), *rows)

    with ThreadPool(threads or usable_cores()) as pool:
        for task in [pool.submit(work, first) for first in range(0, frames, size)]:
            results([task])
