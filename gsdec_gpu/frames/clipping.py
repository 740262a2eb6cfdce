"""Decoding float frames whose LLRs are very uneven in size, as under fading. docs/algorithm.md gives the reasons.

In such a frame the weak LLRs decide the word. The large ones would use up the integers' range and mislead the greedy
descents, so they are clipped. If the decoded word suggests that another clipping level would do better, the frame is
decoded again.

The functions work on (frames, n) NumPy or torch arrays, and take magnitudes as the *levels* that quantise.py defines.
kernels/common/clipping.h implements the same rules.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from gsdec_gpu._arrays import Array, library_of
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.frames.metrics import discrepancy
from gsdec_gpu.frames.quantise import (
    LARGEST_LEVEL,
    largest,
    levels_of,
    ranked,
    row_sums,
    scale,
    scale_clipped,
    value_of,
)
from gsdec_gpu.frames.steering import has_long_tail


class Attempt(NamedTuple):
    """The (frames, n) words, (frames,) move counts and (frames, len(Counter)) counts of work from decoding frames."""

    words: Array
    moves: Array
    work: Array


# A function that decodes integer LLRs. It also takes optional start words, and a (frames, 1) mask of uneven frames.
IntegerDecoder: TypeAlias = Callable[[Array, Array | None, Array | None], Attempt]
# The first clipping level is `_HEADROOM` times the largest of the plan's `weak_positions` smallest magnitudes.
_HEADROOM = 2
# A later, lower level is a multiple of the median of those magnitudes, with one factor for each later attempt. Only a
# decoder that walks makes the last attempt. Under deep bursts of noise, walks fail on other frames at each level.
_BOLD_HEADROOMS = (3, 3, 2)
# Another attempt is made only if its clipping level differs from the last by about this factor.
_STEP = 4
# A shorter frame often has a few large LLRs by chance, and its search is too thorough to be misled by them.
_SHORTEST_STEERED = 64


def decode_floats(plan: Plan, llrs: Array, start: Array | None, decode: IntegerDecoder) -> Attempt:
    """Scale, clip and decode float frames.

    Return each frame's best word, the moves of the attempt that gave that word, and the work of all attempts.
    """
    where, levels = library_of(llrs).where, levels_of(llrs)
    sizes, clip = first_attempt(levels, plan)
    words, moves, work = decode(where(llrs < 0, -sizes, sizes), start, _is_uneven(plan, sizes, clip))
    rows = where(clip[:, 0] > 0)[0]
    clip, found = clip[rows], words[rows]
    for headroom in _BOLD_HEADROOMS[: None if plan.walk.iterations else -1] if len(rows) else ():
        clip = _next_clip(plan, llrs[rows], levels[rows], words[rows], found, clip, headroom)
        rows, clip = rows[clip[:, 0] > 0], clip[clip[:, 0] > 0]
        if not len(rows):
            break
        frames, kept, sizes = llrs[rows], words[rows], scale_clipped(levels[rows], clip, plan)
        starts = None if start is None else start[rows]
        found, its_moves, its_work = decode(where(frames < 0, -sizes, sizes), starts, _is_uneven(plan, sizes, clip))
        work[rows] += its_work
        was_allowed, is_allowed = _is_allowed(plan, kept), _is_allowed(plan, found)
        wins = where(was_allowed == is_allowed, discrepancy(frames, found) < discrepancy(frames, kept), is_allowed)
        words[rows[wins]], moves[rows[wins]] = found[wins], its_moves[wins]
    return Attempt(words, moves, work)


def _is_uneven(plan: Plan, sizes: Array, clip: Array) -> Array | None:
    """Return which frames the graph search steers as uneven ones, or None if the decoder makes no such difference.

    These are the frames that were clipped, and those whose magnitudes have a long tail.
    """
    if not plan.weak_positions or plan.entry.implementation != "graph_search":
        return None
    return ((clip > 0) & (clip != LARGEST_LEVEL)) | has_long_tail(plan, sizes)


def first_attempt(levels: Array, plan: Plan) -> tuple[Array, Array]:
    """Return the integer magnitudes for each frame's first attempt, and the level at which they were clipped.

    That level is 0 for a frame that cannot need another attempt. It is `LARGEST_LEVEL` for a frame that may need one
    although nothing was clipped.
    """
    library, n, d = library_of(levels), plan.code.n, plan.arikan.d
    sizes, is_whole, clip = scale(levels, plan)
    erased = row_sums(levels == 0)
    weak = plan.weak_positions - erased
    total = library.where(is_whole, row_sums(sizes), plan.budget - n)
    mean = total // library.clip(n - erased, 1, None)
    # Under Gaussian noise alone, a frame seldom has a third of its total above the mean, or so many tiny values.
    has_tail = (3 * row_sums(library.minimum(sizes, mean)) < 2 * total) & (n >= _SHORTEST_STEERED)
    tiny = row_sums(sizes <= (mean + 8) // 16) - erased
    is_uneven = (has_tail | (tiny >= weak)) & (weak > 0)
    # A frame is clipped only if the clipping level would be low enough to matter.
    low = library.minimum(largest(sizes) // _HEADROOM, mean + mean // 4)
    is_cut = is_uneven & (row_sums(sizes < low) >= plan.weak_positions)
    # Whole numbers are not rounded, so only many tiny ones can mislead a decoder.
    is_doubtful = tiny >= library.where(is_whole, max(2 * d, n // 8), d)
    clip = library.where(is_doubtful & (clip == 0), LARGEST_LEVEL, clip)
    if not plan.weak_positions:
        return sizes, 0 * clip
    if not bool(is_cut.any()):
        return sizes, clip
    cut = _times(_HEADROOM, ranked(levels, erased + weak))
    return library.where(is_cut, scale_clipped(levels, cut, plan), sizes), library.where(is_cut, cut, clip)


def _next_clip(plan: Plan, llrs: Array, levels: Array, best: Array, latest: Array, clip: Array, headroom: int) -> Array:
    """Return the clipping level for each frame's next attempt, or 0 if no other attempt is needed."""
    library, n = library_of(levels), plan.code.n
    loss, erased = levels_of(discrepancy(llrs, best)[:, None]), row_sums(levels == 0)
    # A better word contradicts no LLR that is larger than this word's discrepancy, so this clip loses nothing.
    safe = library.where(_is_allowed(plan, best)[:, None], _times(2, loss), LARGEST_LEVEL)
    # This lower level serves a frame in which only some of the weak positions lie far below the rest.
    half = (plan.weak_positions - erased + 1) // 2
    bold = library.where(half > 0, _times(headroom, ranked(levels, erased + half)), LARGEST_LEVEL)
    lower = library.minimum(safe, bold)
    is_finer = 2 * row_sums(library.minimum(levels, clip) > _times(_STEP, lower)) >= n - erased
    contradicts_clipped = largest(levels * ((latest == 1) != (llrs < 0))) > clip
    higher = library.where(contradicts_clipped, library.minimum(safe, _times(_STEP, clip)), 0)
    return library.where(loss > 0, library.where(is_finer, lower, higher), 0)


def _times(factor: int, levels: Array) -> Array:
    with np.errstate(over="ignore"):
        return levels_of(factor * value_of(levels))


def _is_allowed(plan: Plan, words: Array) -> Array:
    if plan.crc and plan.chooses_by_crc:
        return plan.crc.check(plan.messages(words))
    return library_of(words).ones_like(words[:, 0]) > 0
