"""MATLAB's .mat from version 4 to 7. Version 7.3 is HDF5."""

import math
import os
import re
import struct
import warnings
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from gsdec_gpu.formats.arrays import Frames, read_in_matlab_order
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.variables import Variable, read_chosen, unreadable

# NumPy's name for each numeric class.
NUMBERS = {"double": "float64", "single": "float32", "logical": "bool"}
NUMBERS |= {name: name for sign in ("", "u") for bits in (8, 16, 32, 64) for name in [f"{sign}int{bits}"]}
# The most that zlib can pack into one byte.
_MOST_INFLATION = 1032


def is_mat(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")


def is_version_4(head: bytes) -> bool:
    """It has no mark, but starts with five small numbers and a name."""
    for order, machine in (("<", 0), (">", 1000)) if len(head) > 20 else ():
        kind, rows, columns, is_complex, name_length = struct.unpack_from(f"{order}5I", head)
        is_header = 0 <= kind - machine <= 52 and kind % 10 <= 2 and is_complex <= 1 and max(rows, columns) < 1 << 31
        if is_header and re.fullmatch(rb"[A-Za-z_]\w*\0", head[20 : 20 + name_length]):
            return True
    return False


def read_mat(file: IO[bytes], request: Request) -> Frames:
    from scipy.io import loadmat, whosmat

    def load(name: str, **options: bool) -> Any:
        file.seek(0)
        return loadmat(file, variable_names=[name], **options)[name]  # type: ignore[call-overload,arg-type,unused-ignore]

    def read(name: str, shape: tuple[int, ...], kind: str) -> Frames:
        if math.prod(shape) > _MOST_INFLATION * file.seek(0, os.SEEK_END):
            raise request.error(f"it is cut short: {name} claims the shape {shape}")
        array = load(name)
        if not isinstance(array, np.ndarray):
            raise request.error(f"{name} is a sparse matrix. Save full({name})")
        # MATLAB stores whole doubles in the smallest type that fits, so the stored type says nothing.
        return read_in_matlab_order(
            request, (array if array.dtype.kind == "c" else array.astype(NUMBERS[kind], copy=False)).T
        )

    variables: list[Variable] = []
    for name, shape, kind in whosmat(file):  # type: ignore[call-overload,arg-type,unused-ignore]
        if kind == "struct":
            with warnings.catch_warnings():
                # Asking for MATLAB's classes drops imaginary parts, so the stored types are looked at too.
                warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
                variables += _members(request, name, load(name, mat_dtype=True), load(name))
        elif kind in NUMBERS:
            variables.append(Variable(name, shape, np.dtype(NUMBERS[kind]).kind, partial(read, name, shape, kind)))
        else:
            variables.append(unreadable(name, f"a MATLAB {kind}"))
    return read_chosen(request, variables)


def _members(request: Request, name: str, value: Any, stored: Any) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray) or (value.dtype.kind not in "biufc" and not value.dtype.names):
        yield unreadable(name, "a MATLAB cell, text or sparse matrix")
    elif value.dtype.names:
        for index, (element, as_stored) in enumerate(zip(value.ravel("F"), stored.ravel("F"), strict=True), 1):
            for field in value.dtype.names:
                path = f"{name}.{field}" if value.size == 1 else f"{name}({index}).{field}"
                yield from _members(request, path, element[field], as_stored[field])
    else:
        kind = "c" if stored.dtype.kind == "c" else value.dtype.kind
        yield Variable(name, value.shape, kind, partial(read_in_matlab_order, request, value.T))
