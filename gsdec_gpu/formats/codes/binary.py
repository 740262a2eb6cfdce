"""Finding the matrices among the variables of a NumPy, MATLAB, Octave or HDF5 file."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.formats.binary.npy import read_header, read_npy
from gsdec_gpu.formats.codes.matrix import Matrix, check_shape, checked_bits, from_entries, kind_named
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.variables import Variable

_SCIPY_SPARSE = {"format", "shape", "data"}


def npy_variables(file: IO[bytes], request: Request) -> list[Variable]:
    file.seek(0)
    shape, _, dtype = read_header(file, request)
    file.seek(0)
    return [Variable("", shape, dtype.kind, partial(read_npy, file, request))]


def matrices_among(
    list_variables: Callable[[Request], list[Variable]], file: IO[Any], request: Request
) -> list[Matrix]:
    """Return the variables that could be a code's matrix. A vector counts only if its name says so, or it is alone."""
    variables = list_variables(request)
    if {variable.name for variable in variables} >= _SCIPY_SPARSE:
        return [Matrix("", None, partial(_read_scipy_sparse, file, request))]

    def read(index: int) -> Bits:
        name, shape, _, _, read_sparse = variables[index]
        where, rows, columns = name or "the array", *(1, *shape)[-2:]
        check_shape(request, rows, columns, where)
        if read_sparse:
            return from_entries(request, shape, read_sparse(), where)
        # The readers of frames give the matrix row by row, now that the length of a row is known.
        file.seek(0)
        chunks = list_variables(replace(request, n=columns, layout="rows"))[index].read().chunks
        return np.concatenate([checked_bits(request, chunk, where) for chunk in chunks])

    found = []
    for index, variable in enumerate(variables):
        kind = kind_named(re.split("[./]", variable.name)[-1])
        is_numeric = (variable.kind in tuple("biuf") or variable.read_sparse) and len(variable.shape) in (1, 2)
        if is_numeric and (kind or len(variables) == 1 or min((1, *variable.shape)[-2:]) > 1):
            found.append(Matrix(variable.name, kind, partial(read, index)))
    return found


def _read_scipy_sparse(file: IO[bytes], request: Request) -> Bits:
    from scipy.sparse import load_npz

    if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > request.most_bytes:
        raise request.error(f"it unpacks to over {request.most_bytes >> 20} MB, which is too large")
    file.seek(0)
    matrix: Any = load_npz(file)
    check_shape(request, matrix.shape[0], matrix.shape[1], "the sparse matrix")
    if hasattr(matrix, "check_format"):
        # SciPy's compiled code trusts the indices, so they are checked first.
        matrix.check_format(full_check=True)
    entries = matrix.tocoo()
    return from_entries(request, matrix.shape, (entries.row, entries.col, entries.data), "the sparse matrix")
