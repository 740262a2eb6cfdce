"""`read_frames`, which recognises a file by its contents and turns its values into LLRs."""

import io
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._checks import one_of, whole_number
from gsdec_gpu._files import PathLike, is_out_of_space, temporary_file, while_reading
from gsdec_gpu._text import sniff_encoding
from gsdec_gpu.codes.code import MAX_REPEATED_LENGTH, Code
from gsdec_gpu.errors import InputError
from gsdec_gpu.formats.arrays import Frames
from gsdec_gpu.formats.binary.npy import read_npy
from gsdec_gpu.formats.binary.raw import RAW_TYPES, checked_type, read_raw
from gsdec_gpu.formats.containers import variable_lister
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.dialect import respelled
from gsdec_gpu.formats.text.octave import is_octave_text, octave_variables
from gsdec_gpu.formats.text.printed import is_json_object, is_printed, read_json, read_printed
from gsdec_gpu.formats.text.rows import read_table
from gsdec_gpu.formats.values import as_llrs, checked_soft
from gsdec_gpu.formats.variables import Variable, read_chosen

LAYOUTS = ("rows", "columns")
_RAW_SUFFIXES = (".bin", ".raw", ".f32", ".f64", ".i16", ".i8", ".cfile")
_AS_TABLE = "Save it as CSV or .npy"
NOT_READ = {
    (b"Octave-1-",): "in Octave's binary format. Save it with `save -v7` or `save -text`",
    (b"\x1f\x8b\x08",): "compressed with gzip. Unpack it, or pipe it in with zcat",
    (b"BZh91AY", b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"): "compressed. Unpack it first",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook. Export it as CSV",
    (b"PAR1",): f"a Parquet file. {_AS_TABLE}",
    (b"ARROW1",): f"a Feather file. {_AS_TABLE}",
    (b"RIFF",): f"a WAV file. {_AS_TABLE}",
    (b"CDF\x01", b"CDF\x02"): f"a netCDF file. {_AS_TABLE}",
    (b"TDSm",): f"a TDMS file. {_AS_TABLE}",
}
_HEAD = 1 << 14


def read_frames(
    path: PathLike,
    code: Code | int,
    *,
    dtype: str | None = None,
    variable: str | None = None,
    layout: str | None = None,
    hard: bool = False,
    positive_bit: int = 0,
    soft: str | tuple[float, float] | None = None,
    header: bool | None = None,
    index: bool | None = None,
    skip_bytes: int = 0,
) -> NDArray[np.floating]:
    """Read a file of frames as LLRs. The manual's page on frame files (docs/files.md) lists the formats.

    Args:
        path: A .npy, .npz, .mat, HDF5, text or headerless file, or "-" for standard input.
        code: The code, or its length n.
        dtype: The type of a headerless file's values, such as "float32", ">f4", "int8", or "complex64" for I/Q pairs.
        variable: The array to read from a file that has several, or the column to read from a text table.
        layout: Whether the frames are the "rows" or the "columns", where the shape is ambiguous.
        hard: Whether the file holds received bits, 0 and 1, rather than LLRs.
        positive_bit: The bit that a positive LLR means in the file: 0, or 1 as in Sionna and GNU Radio.
        soft: "probability" if the file holds probabilities of bit 1. "A:B" if it holds levels from A, a certain 0, to
            B, a certain 1.
        header: Whether a text table's first row of numbers is a header. By default this is inferred.
        index: Whether a text table's first column is an index. By default this is inferred.
        skip_bytes: With `dtype`, the length of a header that comes before the values.

    Returns:
        The (frames, n) float LLRs, in which a positive value means bit 0.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("frames.csv").write_text("1.5,-2,0.25,-1")
        >>> read_frames("frames.csv", ReedMuller(1, 2)).tolist()
        [[1.5, -2.0, 0.25, -1.0]]
    """
    n = code.n if isinstance(code, Code) else whole_number("the frame length", code, 1, MAX_REPEATED_LENGTH)
    options: dict[str, Any] = {"dtype": dtype, "variable": variable, "layout": layout, "header": header, "index": index}
    with open_frames(
        path, n, hard=hard, positive_bit=positive_bit, soft=soft, skip_bytes=skip_bytes, **options
    ) as frames:
        return np.concatenate([np.empty((0, n), np.float32), *frames.chunks])


@contextmanager
def open_frames(
    path: PathLike,
    n: int,
    *,
    dtype: Any,
    variable: str | None,
    layout: str | None,
    hard: bool,
    positive_bit: int = 0,
    soft: object = None,
    skip_bytes: int = 0,
    **others: Any,
) -> Iterator[Frames]:
    """Open a file as `read_frames` does, and yield its LLRs in chunks. `others` are more fields of the `Request`."""
    flip = whole_number("positive_bit", positive_bit, 0, 1)
    if bool(hard) + flip + (soft is not None) > 1:
        raise InputError(
            "--positive-bit is about the sign of LLRs, --hard reads bits and --soft other values: give only one of them"
        )
    if (skip_bytes := whole_number("skip_bytes", skip_bytes, 0, 1 << 62)) and dtype is None:
        raise InputError("--skip-bytes is for a binary file of plain values: give their type with --dtype too")
    request = Request(
        "standard input" if path == "-" else str(path),
        n,
        None if dtype is None else checked_type(dtype),
        variable,
        None if layout is None else one_of("layout", layout, LAYOUTS),
        hard,
        None if soft is None else checked_soft(soft),
        skip_bytes=skip_bytes,
        **others,
    )

    with ExitStack() as resources, while_reading(request.name):
        file: IO[bytes] = sys.stdin.buffer if path == "-" else resources.enter_context(open(path, "rb"))
        with naming_causes(request, is_foreign=False):
            if path == "-" or not file.seekable() or stat.S_ISFIFO(os.fstat(file.fileno()).st_mode):
                # A pipe is copied to a temporary file, because the readers seek and the data may not fit in memory.
                # Windows calls its pipes seekable.
                pipe, file = file, resources.enter_context(temporary_file())
                shutil.copyfileobj(pipe, file)
            read = _recognise(file, request, resources)
        is_foreign = read.func is not read_table
        with naming_causes(request, is_foreign):
            frames = read()

        def chunks() -> Iterator[NDArray[Any]]:
            with naming_causes(request, is_foreign):
                yield from frames.chunks

        yield Frames(as_llrs(chunks(), request, bool(flip)), frames.shape)


@contextmanager
def naming_causes(request: Request, is_foreign: bool) -> Iterator[None]:
    """Turn a full disk inside the block into an error that names the user's file.

    If `is_foreign`, also report any other exception as a damaged file, since each library's parser fails in its own
    ways.
    """
    try:
        yield
    except (MemoryError, InputError, Warning):
        raise
    except Exception as error:
        if isinstance(error, OSError) and is_out_of_space(error):
            where = f"for its temporary copy in {tempfile.gettempdir()}; TMPDIR names another folder"
            raise OSError(error.errno, f"{error.strerror}, {where}", request.name) from None
        if not is_foreign:
            raise
        raise request.error(f"it is damaged or cut short ({error})") from error


def _recognise(file: IO[bytes], request: Request, resources: ExitStack) -> partial[Frames]:
    """Identify the file's format from its first bytes, and return a function that reads its frames."""
    # The user has said where the values begin, so the header may be of any kind, such as a WAV file's.
    if request.skip_bytes:
        if request.variable:
            raise request.error("with --skip-bytes it holds one array, so it has no variables to choose from")
        return partial(read_raw, file, request)
    file.seek(0)
    head = file.read(_HEAD)
    file.seek(0)
    if list_variables := variable_lister(head, file, resources):
        return partial(_read_variable, list_variables, request)
    for marks, what in NOT_READ.items():
        if head.startswith(marks):
            raise request.error(f"it is {what}")
    is_npy = head.startswith(b"\x93NUMPY")
    if request.variable and (is_npy or request.dtype):
        raise request.error("it holds one array, so it has no variables to choose from")
    if is_npy:
        return partial(read_npy, file, request)
    if request.dtype:
        if len(head) >= 64 and not head[:520].translate(None, b"0123456789+-.,;eE \t\r\n"):
            raise request.error("it is text, but --dtype is for headerless binary files: leave it out")
        return partial(read_raw, file, request)
    if not head:
        raise request.error("it is empty")
    if request.name.lower().endswith((".npy", ".npz", ".pkl", ".pickle")):
        raise request.error("it is not in NumPy's format. Pickles are never loaded; for raw values, give --dtype")
    if request.name.lower().endswith(_RAW_SUFFIXES):
        raise request.error(f"a headerless file needs its type: --dtype {'|'.join(RAW_TYPES)}")
    encoding, mark = sniff_encoding(head)
    file.seek(mark)
    return _recognise_text(
        resources.enter_context(io.TextIOWrapper(file, encoding, errors="replace")), request, resources
    )


def _read_variable(list_variables: Callable[[Request], list[Variable]], request: Request) -> Frames:
    return read_chosen(request, list_variables(request))


def _recognise_text(text: IO[str], request: Request, resources: ExitStack) -> partial[Frames]:
    start, head = text.tell(), respelled(text.read(_HEAD))
    text.seek(start)
    if is_octave_text(head):
        return partial(_read_variable, partial(octave_variables, text), request)
    if is_json_object(head):
        return partial(read_json, text.read(), request)
    if is_printed(head, request.n):
        return partial(read_printed, respelled(text.read()), request)
    return partial(read_table, text, request, resources)
