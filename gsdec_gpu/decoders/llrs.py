"""Checks of the frames that a caller hands to a decoder."""

import math

import numpy as np

from gsdec_gpu._arrays import Array, as_array, convert, kind_of, least, library_of, to_numpy
from gsdec_gpu._checks import warn
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.reference.soft import LARGEST_LLR
from gsdec_gpu.codes.code import Code
from gsdec_gpu.errors import InputError, InputTypeError

_AS_LLRS = "Received bits become LLRs as 1 - 2.0 * bits (--hard on the command line)"
CONTRADICTION = "the known bits (infinite LLRs) contradict the code, or at least the word that was found"
# Fewer LLRs than this may all be positive by chance.
_MANY_VALUES = 17
_SAMPLED_VALUES = 4095
# LLRs are too small to be true if they carry less than k bits over this ratio.
_LEAST_INFORMATION_RATIO = 10
# A float64 below the first value loses digits, and the product of two float32 below the second underflows. Frames with
# such float64 values are multiplied by the third.
_SMALLEST_DOUBLE, _SMALLEST_AT_TRUE_SCALE, _LIFT = 2.0**-1022, 1e-19, 2.0**64


class LlrWarning(UserWarning):
    """A warning about the LLRs that one call of `decode` was given."""


def checked_llrs(code: Code, values: object, may_hold_nan: bool = False) -> Array:
    """Check the caller's LLRs, and return them as C-contiguous (..., n) float32 or float64 on the same device.

    With `may_hold_nan`, a large NumPy batch is not searched for NaNs, which would take a tenth as long as decoding it.
    The caller must then call `check_for_nan` if a metric is NaN.
    """
    llrs = as_array("llrs", values)
    kind = kind_of(llrs)
    if kind in "bu":
        name = "boolean" if kind == "b" else "unsigned"
        raise InputTypeError(f"LLRs cannot be {name} ({llrs.dtype}): a 1 needs a negative LLR. {_AS_LLRS}")
    if kind == "c":
        raise InputTypeError("LLRs must be real, not complex: demap the symbols first")
    if kind not in "if":
        raise InputTypeError(f"LLRs must be numbers, not {llrs.dtype}")
    if tuple(llrs.shape) == (0,):
        llrs = llrs.reshape(0, code.n)
    if llrs.ndim == 0 or llrs.shape[-1] != code.n:
        raise InputError(f"a frame of {code} has length {code.n}, but the LLRs have shape {tuple(llrs.shape)}")
    llrs = convert(llrs, "float32" if llrs.itemsize <= (4 if kind == "f" else 2) else "float64")
    is_large = may_hold_nan and type(llrs) is np.ndarray and llrs.size > _SAMPLED_VALUES
    if 0 not in llrs.shape and not (is_large and least(llrs.reshape(-1)[:_SAMPLED_VALUES]) < 0):
        _check_values(llrs)
    return llrs


def check_for_nan(llrs: Array) -> float:
    """Raise an error if the LLRs hold a NaN, and otherwise return the least of them."""
    lowest = least(llrs)
    if math.isnan(lowest):
        flat_index = int(np.argmax(np.isnan(to_numpy(llrs))))
        *frame, position = (int(index) for index in np.unravel_index(flat_index, tuple(llrs.shape)))
        name = tuple(frame) if len(frame) > 1 else frame[0] if frame else 0
        raise InputError(f"frame {name} has a NaN at position {position} (counting from 0). An erased bit's LLR is 0")
    return lowest


def _check_values(llrs: Array) -> None:
    if (lowest := check_for_nan(llrs)) >= 0:
        are_bits = bool(((llrs == 0) | (llrs == 1)).all())
        if doubt := doubt_about_signs(math.prod(llrs.shape), lowest, float(llrs.max()), are_bits):
            warn(doubt[0].upper() + doubt[1:], LlrWarning)


def doubt_about_signs(count: int, lowest: float, highest: float, are_bits: bool) -> str | None:
    """Return a warning's text if the values look like bits, probabilities or levels rather than LLRs, and else None."""
    if are_bits and (lowest, highest) == (0, 1):
        return f"the LLRs are all 0s and 1s, which decode to the all-zero word. {_AS_LLRS}"
    if 0 <= lowest < highest and count >= _MANY_VALUES:
        advice = "Probabilities and levels are not LLRs: read them with --soft, or soft= in read_frames"
        return f"no value is negative, so every frame decodes to the same word. {advice}"
    return None


def without_subnormals(llrs: Array, needs_true_scale: bool) -> Array:
    """Return the (frames, n) LLRs with every frame that holds subnormal float64 values scaled up by a power of two.

    If no frame needs that, `llrs` itself is returned. A decoder that needs the true scale gets a warning instead.
    """
    if not len(llrs) or not (needs_true_scale or llrs.itemsize == 8):
        return llrs
    sizes = abs(llrs)
    if needs_true_scale:
        if 0 < float(sizes.max()) < _SMALLEST_AT_TRUE_SCALE:
            warn("This decoder needs LLRs at their true scale, and these are too small to tell from 0")
        return llrs
    if least(sizes) >= _SMALLEST_DOUBLE:
        return llrs
    is_tiny = ((sizes > 0) & (sizes < _SMALLEST_DOUBLE)).any(1)[:, None] & (sizes < 1e280)
    with np.errstate(over="ignore"):
        return convert(library_of(llrs).where(is_tiny, llrs * _LIFT, llrs), "float64") if bool(is_tiny.any()) else llrs


def check_true_scale(llrs: Array, words: Array) -> None:
    """Warn if the LLRs seem far larger than true LLRs, as raw 16-bit samples are.

    A true LLR above the baseline decoders' clipping level has the wrong sign once in 1e27 bits. So the scale is wrong
    if most of the LLRs that the decoded words contradict are that large.
    """
    sizes = abs(llrs)
    wrong = sizes[(llrs < 0) != (words == 1)]
    if len(wrong) >= _MANY_VALUES and 2 * int((wrong > LARGEST_LLR).sum()) > len(wrong) and sizes.min() < sizes.max():
        warn(
            f"This decoder needs LLRs at their true scale, and clips them to ±{LARGEST_LLR}. These seem far larger, so "
            "it has decoded little more than their signs"
        )


def mend_tiny_frames(plan: Plan, llrs: Array, words: Array) -> bool:
    """Warn if (frames, n) LLRs are too small to be true ones, and correct `words` where a frame is a codeword already.

    The XOR of many weak bits has an LLR below the baselines' rounding error, so their words for such frames are
    arbitrary. Return whether a word was corrected.
    """
    signs = convert(llrs < 0, "uint8")
    is_lost = (signs != words).any(1) & (llrs != 0).all(1)
    if bool(is_lost.any()):
        is_lost = is_lost & plan.code.contains(signs)
        if plan.crc and plan.chooses_by_crc:
            is_lost = is_lost & plan.crc.check(plan.messages(signs))
        words[is_lost] = signs[is_lost]
    # A true LLR L carries at most L² / (8 ln 2) bits, and the frame must carry its k bits.
    information = (abs(llrs).clip(0, 2.4) ** 2).sum(1) / (8 * math.log(2))
    is_tiny = (information < plan.code.k / _LEAST_INFORMATION_RATIO) & (llrs != 0).any(1)
    if bool(is_lost.any()) or 2 * int(is_tiny.sum()) > len(llrs):
        warn(
            "This decoder needs LLRs at their true scale, which is 2y/σ² on AWGN. These seem far too small, so "
            "rounding errors may decide its words"
        )
    return bool(is_lost.any())


def checked_metrics(metrics: Array, llrs: Array) -> Array:
    """Set the metric of each word that contradicts a known bit (an infinite LLR) to -inf, and warn of such frames."""
    if not len(metrics) or least(metrics) > -math.inf:
        return metrics
    check_for_nan(llrs)
    is_contradicted = ~(metrics > -math.inf)
    warn(f"In {int(is_contradicted.sum())} frame(s), {CONTRADICTION}", LlrWarning)
    metrics[is_contradicted] = -math.inf
    return metrics
