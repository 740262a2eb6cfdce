"""Reading HDF5 files. Their axes are in C order, unless MATLAB or Octave wrote the file."""

import math
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np

from gsdec_gpu._checks import import_extra
from gsdec_gpu.formats.arrays import Frames, read_in_c_order, read_in_matlab_order
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.variables import Variable, from_compressed_columns, sparse, unreadable

_NUMBERS = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_MARK = b"\x89HDF\r\n\x1a\n"


def is_hdf5(head: bytes) -> bool:
    return any(head.startswith(_MARK, offset) for offset in (0, 512, 1024, 2048))


def hdf5_variables(file: IO[bytes], request: Request, by_matlab: bool, resources: ExitStack) -> list[Variable]:
    h5py = import_extra("h5py", "mat", "An HDF5 or MATLAB v7.3 file")
    variables: list[Variable] = []

    def visit(name: str, item: Any) -> None:
        if name.startswith("#") or "MATLAB_sparse" in item.parent.attrs:
            return
        if "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            variables.append(sparse(name, shape, "a MATLAB sparse matrix", partial(_sparse_entries, item, shape)))
        elif isinstance(item, h5py.Dataset):
            variables.append(_variable(request, name, item, by_matlab))

    # This follows no links, which could lead to other files.
    resources.enter_context(h5py.File(file, "r")).visititems(visit)
    return variables


def _variable(request: Request, name: str, data: Any, by_matlab: bool) -> Variable:
    kind = data.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if kind not in _NUMBERS:
        return unreadable(name, f"a MATLAB {kind}")
    is_complex = data.dtype.names == ("real", "imag")
    if data.shape is None or not (is_complex or data.dtype.kind in "biufc"):
        return unreadable(name, f"of type {data.dtype}")
    if data.attrs.get("MATLAB_empty"):
        return Variable(name, (0,), "f", partial(read_in_c_order, request, np.empty(0)))
    is_reversed = by_matlab or "MATLAB_class" in data.attrs or "OCTAVE_NEW_FORMAT" in data.parent.attrs

    def read() -> Frames:
        if not _is_written(data):
            raise request.error(
                f"it is cut short: {name} claims the shape {data.shape}, but not all of it is in the file"
            )
        return (read_in_matlab_order if is_reversed else read_in_c_order)(request, data)

    return Variable(name, data.shape[:: -1 if is_reversed else 1], "c" if is_complex else data.dtype.kind, read)


def _sparse_entries(group: Any, shape: tuple[int, ...]) -> tuple[Any, Any, Any]:
    rows, values = (group[name][: math.prod(shape)] if name in group else np.zeros(0, int) for name in ("ir", "data"))
    return from_compressed_columns(rows, group["jc"][:], values)


def _is_written(data: Any) -> bool:
    """Return whether the file holds all of a data set's values. HDF5 would read any missing ones as zeros."""
    if data.chunks:
        chunks = math.prod(-(-size // step) for size, step in zip(data.shape, data.chunks, strict=True))
        return bool(data.id.get_num_chunks() >= chunks)
    return bool(not data.external and data.id.get_storage_size() >= data.nbytes)
