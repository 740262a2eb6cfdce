"""Finding the matrices among the variables of a NumPy, MATLAB, Octave or HDF5 file."""

import math
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits
from gsdec_gpu.formats.binary.npy import read_header, read_npy
from gsdec_gpu.formats.codes.matrix import Matrix, check_shape, checked_bits, from_entries, kind_named
from gsdec_gpu.formats.codes.polar_rows import RowList
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.variables import Variable

_SCIPY_SPARSE = {"format", "shape", "data"}


def npy_variables(file: IO[bytes], request: Request) -> list[Variable]:
    file.seek(0)
    shape, _, dtype = read_header(file, request)
    file.seek(0)
    return [Variable("", shape, dtype.kind, partial(read_npy, file, request))]


class Variables:
    """The variables of an open file. `list_variables` lists them with readers for rows of the request's length."""

    def __init__(self, list_variables: Callable[[Request], list[Variable]], file: IO[Any], request: Request) -> None:
        self._list_variables, self.file, self.request = list_variables, file, request
        self.all = list_variables(request)

    def numeric(self) -> Iterator[tuple[int, Variable, tuple[int, ...]]]:
        """Yield the index of each numeric vector or matrix, the variable, and its numbers of rows and columns."""
        for index, variable in enumerate(self.all):
            if (variable.kind in tuple("biuf") or variable.read_sparse) and len(variable.shape) in (1, 2):
                yield index, variable, (1, *variable.shape)[-2:]

    def rows_of(self, index: int, length: int) -> Iterator[NDArray[Any]]:
        self.file.seek(0)
        return self._list_variables(replace(self.request, n=length, layout="rows"))[index].read().chunks


def _kind_of(variable: Variable) -> str | None:
    return kind_named(re.split("[./]", variable.name)[-1])


def row_list_among(variables: Variables) -> RowList | None:
    """Return the numbers of the file's one vector, if the file has nothing else but scalars."""
    found = [(index, variable, shape) for index, variable, shape in variables.numeric() if math.prod(shape) > 1]
    if len(found) != 1 or {variable.name for variable in variables.all} >= _SCIPY_SPARSE:
        return None
    ((index, variable, shape),) = found
    if min(shape) > 1 or variable.read_sparse or _kind_of(variable):
        return None
    check_shape(variables.request, 1, max(shape), variable.name or "the array")
    values = np.concatenate([*variables.rows_of(index, max(shape))]).ravel().astype(np.float64)
    if not ((values >= 0) & (values < 2**31) & (values == np.floor(values))).all():
        raise variables.request.error("its vector holds other values than a polar code's rows, which are whole numbers")
    return RowList(values.astype(np.int64).tolist())


def matrices_among(variables: Variables) -> list[Matrix]:
    """Return the variables that could be a code's matrix. A vector counts only if its name says so, or it is alone."""
    request = variables.request
    if {variable.name for variable in variables.all} >= _SCIPY_SPARSE:
        return [Matrix("", None, partial(_read_scipy_sparse, variables.file, request))]

    def read(index: int, variable: Variable, shape: tuple[int, ...]) -> Bits:
        check_shape(request, shape[0], shape[1], where := variable.name or "the array")
        if variable.read_sparse:
            return from_entries(request, shape, variable.read_sparse(), where)
        return np.concatenate([checked_bits(request, chunk, where) for chunk in variables.rows_of(index, shape[1])])

    return [
        Matrix(variable.name, _kind_of(variable), partial(read, index, variable, shape))
        for index, variable, shape in variables.numeric()
        if _kind_of(variable) or len(variables.all) == 1 or min(shape) > 1
    ]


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
