"""Reading NumPy's .npy and .npz files."""

import zipfile
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np

from gsdec_gpu.formats.arrays import Frames, read_stored
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.variables import Variable, unreadable

_PICKLED = "pickled Python objects, which are never loaded"


def read_header(file: IO[bytes], request: Request) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        version = np.lib.format.read_magic(file)
        read = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        return read(file)
    except Exception as error:  # NumPy's header parser raises several kinds.
        raise request.error(f"its .npy header is damaged ({error})") from None


def read_npy(file: IO[bytes], request: Request, size: int | None = None) -> Frames:
    shape, fortran_order, dtype = read_header(file, request)
    if dtype.hasobject:
        raise request.error(f"it holds {_PICKLED}. Save a numeric array")
    return read_stored(file, request, file.tell(), shape, dtype, fortran_order, size)


def npz_variables(file: IO[bytes], request: Request, resources: ExitStack) -> list[Variable]:
    archive, variables = resources.enter_context(zipfile.ZipFile(file)), []

    def read(member: zipfile.ZipInfo) -> Frames:
        return read_npy(resources.enter_context(archive.open(member)), request, member.file_size)

    for member in (member for member in archive.infolist() if member.filename.endswith(".npy")):
        with archive.open(member) as contents:
            name, (shape, _, dtype) = member.filename.removesuffix(".npy"), read_header(contents, request)
        other = unreadable(name, _PICKLED if dtype.hasobject else f"of type {dtype}")
        variables.append(Variable(name, shape, dtype.kind, partial(read, member)) if dtype.kind in "biufc" else other)
    if not variables:
        raise request.error("it is a zip file with no NumPy arrays. Export a workbook as CSV, and a tensor as .npy")
    return variables
