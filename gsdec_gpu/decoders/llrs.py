"""Checks of the frames that a caller hands to a decoder."""

import warnings

import numpy as np

from gsdec_gpu._arrays import Array, as_array, convert, kind_of, to_numpy
from gsdec_gpu.codes.reed_muller import ReedMuller

_AS_LLRS = "Received bits become LLRs as 1 - 2.0 * bits (--hard on the command line)"
BITS_WARNING = f"The LLRs are all 0s and 1s, which decode to the all-zero word. {_AS_LLRS}"


def checked_llrs(code: ReedMuller, values: object) -> Array:
    """`values` as C-contiguous float32 or float64 of shape (..., n), on the device that it is on."""
    llrs = as_array("llrs", values)
    kind = kind_of(llrs)
    if kind in "bu":
        name = "boolean" if kind == "b" else "unsigned"
        raise TypeError(f"LLRs cannot be {name} ({llrs.dtype}): a 1 needs a negative LLR. {_AS_LLRS}")
    if kind == "c":
        raise TypeError("LLRs must be real, not complex: demap the symbols first")
    if kind not in "if":
        raise TypeError(f"LLRs must be numbers, not {llrs.dtype}")
    if tuple(llrs.shape) == (0,):
        llrs = llrs.reshape(0, code.n)
    if llrs.ndim == 0 or llrs.shape[-1] != code.n:
        raise ValueError(f"a frame of {code} has length {code.n}, but the LLRs have shape {tuple(llrs.shape)}")
    llrs = convert(llrs, "float32" if llrs.itemsize <= (4 if kind == "f" else 2) else "float64")
    if 0 not in llrs.shape:
        _check_values(llrs)
    return llrs


def _check_values(llrs: Array) -> None:
    lowest = float(llrs.min())  # NaN if any is.
    if np.isnan(lowest):
        flat_index = int(np.argmax(np.isnan(to_numpy(llrs))))
        *frame, position = (int(index) for index in np.unravel_index(flat_index, tuple(llrs.shape)))
        name = tuple(frame) if len(frame) > 1 else frame[0] if frame else 0
        raise ValueError(f"frame {name} has a NaN at position {position} (counting from 0). An erased bit's LLR is 0")
    if lowest == 0 and float(llrs.max()) == 1 and bool(((llrs == 0) | (llrs == 1)).all()):
        warnings.warn(BITS_WARNING, UserWarning, stacklevel=4)
