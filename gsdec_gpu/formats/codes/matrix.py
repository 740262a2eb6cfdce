"""A matrix that has been found in a code's file, and the checks that all the formats share."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.codes.linear import shape_fault
from gsdec_gpu.formats.layout import Request

GENERATOR, PARITY_CHECK = KINDS = ("generator", "parity-check")
_NAMES = {
    GENERATOR: re.compile(r"g|gm|gen|genmat|g_?mat(rix)?|.*\bgenerator([ _]?matrix)?\b.*"),
    PARITY_CHECK: re.compile(r"h|pcm|parmat|h_?mat(rix)?|.*\b(parity[ _-]?check([ _]?matrix)?|check[ _]?matrix)\b.*"),
}


class Matrix(NamedTuple):
    """A matrix in a file. `kind` is one of `KINDS` if the file says which it is, and `read` returns its bits."""

    name: str
    kind: str | None
    read: Callable[[], Bits]


def kind_named(name: str) -> str | None:
    """Return the kind of matrix that a variable's name or a title stands for, or None if it names neither or both."""
    kinds = [kind for kind, pattern in _NAMES.items() if pattern.fullmatch(name.strip().lower()[:200])]
    return kinds[0] if len(kinds) == 1 else None


def check_shape(request: Request, rows: int, columns: int, where: str) -> None:
    """Refuse a matrix that is too large or empty, before any memory is spent on it."""
    if fault := shape_fault(rows, columns) or ("has no rows" if rows < 1 else None):
        raise request.error(f"{where}: the matrix {fault}")


def checked_bits(request: Request, values: Any, where: str) -> Bits:
    if (strays := values[(values != 0) & (values != 1)]).size:
        raise request.error(f"{where} holds {strays[0]:g}, but the matrix of a binary code has only 0s and 1s")
    return np.asarray(values, np.uint8)


def from_entries(request: Request, shape: tuple[int, ...], entries: tuple[Any, Any, Any], where: str) -> Bits:
    """Return the dense form of a sparse matrix, given its entries' rows and columns, counted from 0, and values."""
    rows, columns = (np.asarray(indices, np.int64) for indices in entries[:2])
    if ((rows < 0) | (rows >= shape[0]) | (columns < 0) | (columns >= shape[1])).any():
        raise request.error(f"{where} has an entry outside its shape {shape}")
    if len(np.unique(rows * shape[1] + columns)) < len(rows):
        raise request.error(f"{where} lists an entry twice")
    matrix = np.zeros(shape, np.uint8)
    matrix[rows, columns] = checked_bits(request, np.asarray(entries[2]), where)
    return matrix
