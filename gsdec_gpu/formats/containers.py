"""Recognising the binary files that hold named variables: NumPy's .npz, MATLAB's .mat, and HDF5."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import IO

from gsdec_gpu.formats.binary.hdf5 import hdf5_variables, is_hdf5
from gsdec_gpu.formats.binary.matlab import is_mat, is_version_4, mat_variables, version_4_variables
from gsdec_gpu.formats.binary.npy import npz_variables
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.variables import Variable


def variable_lister(head: bytes, file: IO[bytes], resources: ExitStack) -> Callable[[Request], list[Variable]] | None:
    """Return a function that lists the variables of a file that begins with `head`, or None for any other file."""
    if head.startswith(b"PK\x03\x04"):
        return partial(npz_variables, file, resources=resources)
    if is_hdf5(head):
        return partial(hdf5_variables, file, by_matlab=is_mat(head), resources=resources)
    if is_mat(head):
        return partial(mat_variables, file)
    return partial(version_4_variables, file) if is_version_4(head) else None
