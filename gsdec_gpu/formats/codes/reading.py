"""`read_code`, which recognises a code's file by its contents, and works out which matrices the file holds."""

import io
import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

from gsdec_gpu._arrays import Bits
from gsdec_gpu._checks import one_of, whole_number
from gsdec_gpu._files import PathLike
from gsdec_gpu._text import is_plain_name, sniff_encoding
from gsdec_gpu.codes.bits import eliminate
from gsdec_gpu.codes.code import MAX_LENGTH, Code
from gsdec_gpu.codes.linear import LinearCode
from gsdec_gpu.errors import InputError
from gsdec_gpu.formats.codes.alist import is_alist, read_alist
from gsdec_gpu.formats.codes.binary import Variables, matrices_among, npy_variables, row_list_among
from gsdec_gpu.formats.codes.dense import read_dense
from gsdec_gpu.formats.codes.matrix import GENERATOR, KINDS, PARITY_CHECK, Matrix, kind_named
from gsdec_gpu.formats.codes.matrix_market import banner_of, read_matrix_market
from gsdec_gpu.formats.codes.polar_rows import ROW_KINDS, PolarRequest, RowList, polar_code_of, row_list_in
from gsdec_gpu.formats.containers import variable_lister
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.reading import NOT_READ, naming_causes
from gsdec_gpu.formats.text.dialect import respelled
from gsdec_gpu.formats.text.octave import is_octave_text, octave_variables
from gsdec_gpu.formats.variables import Variable

# The largest matrix takes this many bytes as doubles, and NumPy's default text of a 4096 × 2048 matrix takes fewer.
_MOST_BYTES = (1 << 28) + (1 << 20)
_HEAD = 1 << 14


def read_code(
    path: PathLike,
    matrix: str | None = None,
    *,
    dimension: int | None = None,
    length: int | None = None,
    rows: str | None = None,
) -> Code:
    """Read a code from a file. The manual's page on codes (docs/codes.md) lists the formats.

    A matrix gives a `LinearCode`, whose dimension is worked out from the rank. A single list of numbers gives a
    `PolarCode`. The code is named after the file.

    Args:
        path: An alist, dense text, NumPy, MATLAB or Matrix Market file.
        matrix: "generator" or "parity-check". This is needed where neither the format nor a name in the file says which
            matrix the file holds. If the file holds both, only this one is read.
        dimension: For a polar code's reliability order, the number k of rows to take.
        length: A polar code's length, if its list of frozen rows does not show it, or to shorten a reliability order.
        rows: What a polar code's file holds, if the partial order of the rows does not show it. This is "information"
            or "frozen" for a mask or a list of those rows, or "most-reliable-first" or "least-reliable-first".

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("hamming.txt").write_text("1010101\\n0110011\\n0001111")
        >>> code = read_code("hamming.txt", "parity-check")
        >>> str(code), code.n, code.k, code.d
        ('hamming', 7, 4, 3)
    """
    kind = None if matrix is None else one_of("matrix", str(matrix).lower().replace("_", "-"), KINDS)
    polar = PolarRequest(
        None if dimension is None else whole_number("dimension", dimension, 1, MAX_LENGTH),
        None if length is None else whole_number("length", length, 1, MAX_LENGTH),
        None if rows is None else one_of("rows", rows, ROW_KINDS),
    )
    request = Request(str(path), 1, hard=True, unit="row", most_bytes=_MOST_BYTES)
    with ExitStack() as resources:
        data = _bytes_of(path, request)
        with naming_causes(request, is_foreign=True):
            found = _contents_of(data, request, kind, resources)
            if isinstance(found, RowList):
                return polar_code_of(found, polar, _name_of(path), request)
            if any(polar):
                raise request.error("--dimension, --length and --rows are for a polar code's list, but it has a matrix")
            chosen = _chosen(found, kind, request)
            bits = {its_kind: _upright(one.read(), its_kind, request) for its_kind, one in chosen.items()}
    try:
        return LinearCode(generator=bits.get(GENERATOR), parity_check=bits.get(PARITY_CHECK), name=_name_of(path))
    except InputError as error:
        raise request.error(f"{error}{'. To use one of them alone, give --matrix' * (len(bits) > 1)}") from None


def _bytes_of(path: PathLike, request: Request) -> bytes:
    with open(path, "rb") as file:
        data = b"" if Path(path).stat().st_size > _MOST_BYTES else file.read(_HEAD)
        if len(data) == _HEAD:
            data += file.read(_MOST_BYTES)
    if max(Path(path).stat().st_size, len(data)) > _MOST_BYTES:
        raise request.error(f"it has over {_MOST_BYTES >> 20} MB, which is more than any code of length 4096 needs")
    return data


def _name_of(path: PathLike) -> str | None:
    stem = re.sub(r"\s+", " ", Path(path).stem).strip()[:90].strip()
    return next(filter(is_plain_name, (stem, f"code {stem}")), None)


def _contents_of(data: bytes, request: Request, kind: str | None, resources: ExitStack) -> list[Matrix] | RowList:
    """Return the matrices in a file of any format, or its list of a polar code's rows.

    `kind` is the matrix that the user has said the file holds.
    """

    def among(list_variables: Callable[[Request], list[Variable]], file: IO[Any]) -> list[Matrix] | RowList:
        variables = Variables(list_variables, file, request)
        return (None if kind else row_list_among(variables)) or matrices_among(variables)

    head, file = data[:_HEAD], io.BytesIO(data)
    if head.startswith(b"\x93NUMPY"):
        return among(partial(npy_variables, file), file)
    if list_variables := variable_lister(head, file, resources):
        return among(list_variables, file)
    for marks, what in NOT_READ.items():
        if head.startswith(marks):
            raise request.error(f"it is {what}")
    encoding, mark = sniff_encoding(head)
    text = io.StringIO(respelled(data[mark:].decode(encoding, "replace")), newline=None)
    if "\0" in text.getvalue():
        raise request.error("it is neither text nor a NumPy, MATLAB or HDF5 file")
    if is_octave_text(text.getvalue()[:_HEAD]):
        return among(partial(octave_variables, text), text)
    lines = list(enumerate(text, 1))
    if banner := banner_of(lines):
        return [Matrix("", None, partial(read_matrix_market, banner, lines, request))]
    if (
        not kind
        and not any(kind_named(line.split("=")[0].strip("#%: \n")) for _, line in lines[:9])
        and (found := row_list_in(lines))
    ):
        return found
    if is_alist(lines) or request.name.lower().endswith(".alist"):
        # By custom an alist file holds the parity checks.
        return [Matrix("", kind or PARITY_CHECK, partial(read_alist, lines, request))]
    return read_dense(lines, request)


def _chosen(found: list[Matrix], kind: str | None, request: Request) -> dict[str, Matrix]:
    """Return the matrices to read, by their kinds. The kind of a matrix is never guessed."""
    if not found:
        raise request.error("it holds no matrix")
    named = [matrix for matrix in found if matrix.kind and kind in (None, matrix.kind)]
    if named and len({matrix.kind for matrix in named}) == len(named):
        return {str(matrix.kind): matrix for matrix in named}
    unnamed = [matrix for matrix in found if not matrix.kind]
    if named or len(unnamed) > 1:
        names = ", ".join(matrix.name or "one without a name" for matrix in (named or unnamed)[:12])
        raise request.error(f"it holds several matrices that could be the code's: {names}. Save one, as G or H")
    if not unnamed:
        raise request.error(f"a {kind} matrix was asked for, but the file names its matrix {found[0].name}")
    if kind is None:
        rows, n = (bits := unnamed[0].read()).shape
        rank = len(eliminate(bits, range(n))[1])
        raise request.error(
            f"nothing in it says which matrix its {rows} × {n} bits are. Give --matrix generator for a code with "
            f"k = {rank}, or --matrix parity-check for k = {n - rank} (in Python, the argument matrix)"
        )
    return {kind: unnamed[0]}


def _upright(bits: Bits, kind: str, request: Request) -> Bits:
    """Return the matrix with one column for each position of the code, transposing it if that is surely needed.

    A matrix with more rows than columns has redundant rows, or it has been saved the other way round. Its rank is then
    close to the number of its columns.
    """
    rows, columns = bits.shape
    if rows <= columns or 8 * (lack := columns - len(eliminate(bits, range(columns))[1])) > columns:
        return bits
    if lack:
        raise request.error(
            f"its {kind} matrix has {rows} rows and {columns} columns, and nearly full rank, so it may be transposed. "
            "Save it with one column for each position or, if it is right as it is, give it to LinearCode in Python"
        )
    request.note(
        f"taking the {rows} rows as the code's positions, since the {columns} columns would give a trivial code"
    )
    return bits.T
