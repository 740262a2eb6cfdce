"""Cutting work into launches that end well before a GPU's watchdog would stop them."""

import math

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.cuda.launch import geometry
from gsdec_gpu.frames.chains import Chains

# A GPU that drives a display ends a kernel after about two seconds.
_LAUNCH_SECONDS, _MOST_GROWTH = 0.25, 16
# An estimate, for a slow SM: 2.6e9 instructions a second, and the 4 that bench/gpu_counts.py counts for each position
# of a move.
_POSITIONS_PER_SM_SECOND = 6.5e8


def safe_frames(plan: Plan, device: int) -> int:
    """Return how many frames fit a launch even if each takes its worst case, but at least one for each SM."""
    each = _LAUNCH_SECONDS * _POSITIONS_PER_SM_SECOND / (plan.code.n * plan.algorithm.most_passes)
    return geometry(device).sms * max(int(each), 1)


def chains_fit_one_launch(plan: Plan, chains: Chains, device: int) -> bool:
    """Return whether the chains fit a launch even if each decode takes its worst case.

    A chain is the work of one warp, and a warp that is alone on its SM runs at about a sixteenth of the SM's rate.
    """
    decodes = (len(chains.screens) + 1) * chains.rules[:, 2]
    return bool(max(decodes.sum(), 16 * geometry(device).sms * decodes.max()) <= safe_frames(plan, device))


class Pace:
    """The size of the next launch of one kind of frame on one GPU. It starts safe, and then follows the clock."""

    def __init__(self, plan: Plan, device: int) -> None:
        self._least = self._size = safe_frames(plan, device)

    def next_size(self, frames_left: int, most: int | None = None) -> int:
        """Return a size that divides the remaining frames evenly, since a small last launch leaves the GPU idle."""
        return math.ceil(frames_left / math.ceil(frames_left / min(self._size, most or frames_left)))

    def observe(self, frames: int, seconds: float) -> None:
        """Take note that a launch of `frames` frames lasted this long."""
        fitting = int(frames * _LAUNCH_SECONDS / max(seconds, _LAUNCH_SECONDS / _MOST_GROWTH))
        # A small launch is slow for its size, so only a launch that overran makes the next ones smaller.
        self._size = max(fitting, self._least if seconds > 2 * _LAUNCH_SECONDS else self._size)
