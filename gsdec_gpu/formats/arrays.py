"""Frames from binary files, a chunk at a time: .npy, .npz, MATLAB and headerless."""

import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._checks import import_extra
from gsdec_gpu.formats.layout import Request, frames_are_columns

RAW_TYPES = ("float32", "float64", "int16", "int8", "uint8")
_MATLAB_NUMBERS = {
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}


class Frames(NamedTuple):
    """(frames, n) chunks in the file's own type. `shape` is the leading dimensions, if they are known beforehand."""

    chunks: Iterator[NDArray[Any]]
    shape: tuple[int, ...] | None


def read_raw(file: IO[bytes], request: Request) -> Frames:
    dtype = np.dtype(str(request.dtype)).newbyteorder("<")
    size = file.seek(0, os.SEEK_END)
    if size % dtype.itemsize:
        raise request.error(f"its {size} bytes are no multiple of the {dtype.itemsize} of one {request.dtype}")
    return read_stored(file, replace(request, layout=None), 0, (size // dtype.itemsize,), dtype, False)


def read_npy(file: IO[bytes], request: Request) -> Frames:
    try:
        version = np.lib.format.read_magic(file)
        read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
    except Exception as error:  # NumPy's header parser raises several kinds.
        raise request.error(f"its .npy header is damaged ({error})") from None
    if dtype.hasobject:
        raise request.error("it holds pickled Python objects, which are never loaded. Save a numeric array")
    return read_stored(file, request, file.tell(), shape, dtype, fortran_order)


def read_npz(file: IO[bytes], request: Request, resources: ExitStack) -> Frames:
    archive = resources.enter_context(zipfile.ZipFile(file))
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise request.error("it is a zip file with no NumPy arrays. Export a workbook as CSV, and a tensor as .npy")
    return read_npy(resources.enter_context(archive.open(_choose_variable(request, names) + ".npy")), request)


def read_mat(file: IO[bytes], request: Request) -> Frames:
    from scipy.io import loadmat, whosmat

    classes = {name: kind for name, _, kind in whosmat(file)}  # type: ignore[call-overload,arg-type,unused-ignore]
    name = _choose_variable(request, list(classes))
    _check_matlab_class(request, name, classes[name])
    file.seek(0)
    # MATLAB stores whole doubles in the smallest type that fits, so the stored type says nothing.
    array = loadmat(file, variable_names=[name])[name]  # type: ignore[call-overload,arg-type,unused-ignore]
    if not isinstance(array, np.ndarray):
        raise request.error(f"{name} is a sparse matrix. Save full({name})")
    if array.dtype.kind != "c":
        array = array.astype({"logical": "bool"}.get(classes[name], classes[name]), copy=False)
    return _read_matlab(request, array.T)


def read_hdf5(file: IO[bytes], request: Request, resources: ExitStack) -> Frames:
    h5py = import_extra("h5py", "mat", "A MATLAB v7.3 file")
    contents = resources.enter_context(h5py.File(file, "r"))
    name = _choose_variable(request, [name for name in contents if not name.startswith("#")])
    if not isinstance(contents.get(name, getlink=True), h5py.HardLink):
        raise request.error(f"{name} is a link, not an array")
    dataset = contents[name]
    kind = dataset.attrs.get("MATLAB_class", "double") if isinstance(dataset, h5py.Dataset) else "struct"
    _check_matlab_class(request, name, kind.decode() if isinstance(kind, bytes) else str(kind))
    if dataset.dtype.names:
        raise request.error(f"{name} is complex: demap the symbols to real LLRs first")
    return _read_matlab(request, np.empty(0) if dataset.attrs.get("MATLAB_empty") else dataset)


def _choose_variable(request: Request, names: list[str]) -> str:
    if request.variable in names or (request.variable is None and len(names) == 1):
        return request.variable or names[0]
    if not names:
        raise request.error("it holds no variables")
    cause = "it holds several variables" if request.variable is None else f"it has no variable {request.variable!r}"
    raise request.error(f"{cause}. Choose one of {', '.join(names)} with --variable")


def _check_matlab_class(request: Request, name: str, kind: str) -> None:
    if kind not in _MATLAB_NUMBERS:
        raise request.error(f"{name} is a MATLAB {kind}, not a full numeric array")


def _read_matlab(request: Request, stored: Any) -> Frames:
    """`stored` has MATLAB's axes in reverse, as both of its formats keep them."""
    shape, n, step = tuple(reversed(stored.shape)), request.n, request.chunk_frames
    if 0 in shape:
        return Frames(iter(()), (0,))
    as_columns = frames_are_columns(request, shape, columns_are_usual=True)
    count = math.prod(shape) // n
    if len(shape) == 2 and 1 not in shape:
        chunks = (stored[i : i + step] if as_columns else stored[:, i : i + step].T for i in range(0, count, step))
        return Frames(chunks, (count,))
    # Frames come in the order of MATLAB's x(:, :) for columns, and of reshape(x, [], n) for rows.
    whole = np.asarray(stored)
    frames = whole.reshape(n, count).T if not as_columns and shape[-1] == n else whole.reshape(count, n)
    return Frames((frames[i : i + step] for i in range(0, count, step)), (count,))


def read_stored(
    file: IO[bytes], request: Request, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any], fortran_order: bool
) -> Frames:
    n, step = request.n, request.chunk_frames
    if dtype.kind not in "biuf":
        cause = "demap the symbols to real LLRs first" if dtype.kind == "c" else "frames must be plain numbers"
        raise request.error(f"it holds {dtype}: {cause}")
    as_columns = frames_are_columns(request, shape, columns_are_usual=False)
    count = math.prod(shape) // n
    # A zip member finds its end only by inflating all of it, but is checked as it is read.
    if not isinstance(file, zipfile.ZipExtFile) and file.seek(0, os.SEEK_END) < offset + count * n * dtype.itemsize:
        raise request.error(f"it is cut short: shape {shape} needs more than its {file.tell()} bytes")

    def read(first: int, values: int) -> NDArray[Any]:
        file.seek(offset + first * dtype.itemsize)
        data = file.read(values * dtype.itemsize)
        if len(data) < values * dtype.itemsize:
            raise request.error(f"it is cut short: it ends before the values of shape {shape} do")
        return np.frombuffer(data, dtype)

    is_vector = sum(size != 1 for size in shape) <= 1
    leading = shape[1:] if as_columns else shape[:-1] if shape and shape[-1] == n else (count,)
    if not is_vector and (
        (fortran_order and len(shape) > 2) or (as_columns != fortran_order and isinstance(file, zipfile.ZipExtFile))
    ):
        whole = read(0, count * n).reshape(shape, order="F" if fortran_order else "C")
        frames = (np.moveaxis(whole, 0, -1) if as_columns else whole).reshape(count, n)
        return Frames((frames[i : i + step] for i in range(0, count, step)), leading)
    if is_vector or as_columns == fortran_order:
        return Frames((read(i * n, min(step, count - i) * n).reshape(-1, n) for i in range(0, count, step)), leading)
    strips = ([read(x * count + i, min(step, count - i)) for x in range(n)] for i in range(0, count, step))
    return Frames((np.stack(strip, axis=1) for strip in strips), leading)
