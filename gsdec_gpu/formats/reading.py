"""`read_frames`: recognises a file by its contents and turns its values into LLRs."""

import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._checks import UnavailableError, one_of, whole_number
from gsdec_gpu._files import PathLike
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.formats.arrays import RAW_TYPES, Frames, read_hdf5, read_mat, read_npy, read_npz, read_raw
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text import read_text

LAYOUTS = ("rows", "columns")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_RAW_SUFFIXES = (".bin", ".raw", ".f32", ".f64", ".i16", ".i8")


def read_frames(
    path: PathLike,
    code: ReedMuller | int,
    *,
    dtype: str | None = None,
    variable: str | None = None,
    layout: str | None = None,
    hard: bool = False,
    positive_bit: int = 0,
) -> NDArray[np.floating]:
    """Read a file as (frames, n) float LLRs in which a positive value means bit 0. docs/files.md lists the formats.

    Args:
        path: a .npy, .npz, .mat, text or headerless file, or "-" for standard input.
        code: the code, or its length n.
        dtype: the type of a headerless file's values: float32, float64, int16, int8, or uint8 for bits.
        variable: the array to read from a .npz or .mat file that has several.
        layout: "rows" or "columns", where the shape does not say which are the frames.
        hard: the file holds received bits, 0 and 1, and not LLRs.
        positive_bit: the bit that a positive LLR means in the file: 0, or 1 as in Sionna and GNU Radio.
    """
    n = code.n if isinstance(code, ReedMuller) else whole_number("the frame length", code, 1, 4096)
    options = {"dtype": dtype, "variable": variable, "layout": layout}
    with open_frames(path, n, hard=hard, positive_bit=positive_bit, **options) as frames:
        return np.concatenate([np.empty((0, n), np.float32), *frames.chunks])


@contextmanager
def open_frames(
    path: PathLike, n: int, *, dtype: Any, variable: str | None, layout: str | None, hard: bool, positive_bit: int
) -> Iterator[Frames]:
    """`read_frames`, a chunk of LLRs at a time."""
    flip = whole_number("positive_bit", positive_bit, 0, 1)
    if hard and flip:
        raise ValueError("--positive-bit is about the sign of LLRs, and --hard reads bits: give only one of them")
    if dtype is not None:
        dtype = one_of("dtype", dtype if isinstance(dtype, str) else np.dtype(dtype).name, RAW_TYPES)
    layout = None if layout is None else one_of("layout", layout, LAYOUTS)
    request = Request("standard input" if path == "-" else str(path), n, dtype, variable, layout)
    with ExitStack() as resources:
        file: IO[bytes] = sys.stdin.buffer if path == "-" else resources.enter_context(open(path, "rb"))
        if path == "-" or not file.seekable():
            # Readers seek, and a pipe may hold more than memory does.
            pipe, file = file, resources.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, file)
        with _naming_damage(request):
            frames = _recognise(file, request, hard, resources)
        yield Frames(_as_llrs(frames.chunks, request, hard, bool(flip)), frames.shape)


@contextmanager
def _naming_damage(request: Request) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError, EOFError, TypeError, IndexError, KeyError, zipfile.BadZipFile, zlib.error) as error:
        if isinstance(error, UnavailableError) or str(error).startswith(request.name):
            raise
        raise request.error(f"it is damaged or cut short ({error})") from None


def _recognise(file: IO[bytes], request: Request, hard: bool, resources: ExitStack) -> Frames:
    file.seek(0)
    head = file.read(520)
    file.seek(0)
    if head.startswith(b"PK\x03\x04"):
        return read_npz(file, request, resources)
    if _HDF5 in (head[:8], head[512:]):
        return read_hdf5(file, request, resources)
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        return read_mat(file, request)
    if request.variable:
        raise request.error("it is no .npz or .mat file, so it has no variables to choose from")
    if head.startswith(b"\x93NUMPY"):
        return read_npy(file, request)
    if request.dtype:
        if len(head) >= 64 and not head.translate(None, b"0123456789+-.,;eE \t\r\n"):
            raise request.error("it is text, but --dtype is for headerless binary files: leave it out")
        return read_raw(file, request)
    if not head:
        raise request.error("it is empty")
    if head.startswith(b"\x1f\x8b"):
        raise request.error("it is compressed with gzip. Unpack it, or pipe it in with zcat")
    if request.name.lower().endswith((".npy", ".npz", ".pkl", ".pickle")):
        raise request.error("it is not in NumPy's format. Pickles are never loaded; for raw values, give --dtype")
    if request.name.lower().endswith(_RAW_SUFFIXES):
        raise request.error(f"a headerless file needs its type: --dtype {'|'.join(RAW_TYPES)}")
    return read_text(file, request, hard, resources)


def _as_llrs(chunks: Iterator[NDArray[Any]], request: Request, hard: bool, flip: bool) -> Iterator[NDArray[Any]]:
    done = 0
    with _naming_damage(request):
        for chunk in chunks:
            if chunk.dtype.kind not in "biuf":
                raise request.error(f"it holds {chunk.dtype} values, but LLRs are real, not complex or text")
            if chunk.dtype.kind in "bu" and not hard:
                raise request.error(f"it holds {chunk.dtype}, which is boolean or unsigned. For bits, give --hard")
            is_single = hard or chunk.itemsize <= (4 if chunk.dtype.kind == "f" else 2)
            wrong = (chunk != 0) & (chunk != 1) if hard else np.isnan(chunk)
            if wrong.any():
                frame, position = np.argwhere(wrong)[0]
                found = f"{chunk[frame, position]}, but --hard takes only 0s and 1s" if hard else "NaN"
                raise request.error(f"frame {done + frame}, position {position} (counting from 0) is {found}")
            llrs: NDArray[np.floating] = chunk.astype(np.float32 if is_single else np.float64, order="C", copy=False)
            yield 1 - 2 * llrs if hard else -llrs if flip else llrs
            done += len(chunk)
