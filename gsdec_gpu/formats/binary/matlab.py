"""Reading MATLAB's .mat files of versions 4 to 7. Version 7.3 is HDF5, and is read by hdf5.py.

SciPy reads version 4. Its reader of the later versions is not used, because it crashes the process on a damaged file.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from gsdec_gpu.formats.arrays import Frames, read_in_matlab_order
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.variables import Variable, from_compressed_columns, sparse, unreadable

# From MathWorks' "MAT-File Format": the types of data elements, and the classes of arrays.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_COMPRESSED = 15
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_STRUCT, _SPARSE, _OTHERS = 2, 5, {1: "cell", 4: "char"}
_COMPLEX, _LOGICAL = 0x800, 0x200
_HEADER_BYTES = 128


def is_mat(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")


def is_version_4(head: bytes) -> bool:
    """Return whether a file is a .mat of version 4, which starts with five integers and a name."""
    for order, machine in (("<", 0), (">", 1000)) if len(head) > 20 else ():
        kind, rows, columns, is_complex, name_length = struct.unpack_from(f"{order}5I", head)
        is_header = 0 <= kind - machine <= 52 and kind % 10 <= 2 and is_complex <= 1 and max(rows, columns) < 1 << 31
        if is_header and re.fullmatch(rb"[A-Za-z_]\w*\0", head[20 : 20 + name_length]):
            return True
    return False


def version_4_variables(file: IO[bytes], request: Request) -> list[Variable]:
    from scipy.io import loadmat
    from scipy.sparse import find

    variables = []
    # The file is read from memory, so that a damaged header cannot make SciPy allocate the size that it claims.
    for name, array in loadmat(io.BytesIO(file.read())).items():  # type: ignore[arg-type,unused-ignore]
        if isinstance(array, np.ndarray) and array.dtype.kind in "iufc":
            values = array if array.dtype.kind in "fc" else array.astype(np.float64)
            variables.append(
                Variable(name, array.shape, values.dtype.kind, partial(read_in_matlab_order, request, values.T))
            )
        elif hasattr(array, "tocoo"):
            variables.append(sparse(name, array.shape, "a sparse matrix", partial(find, array)))
        else:
            variables.append(unreadable(name, "text"))
    return variables


def mat_variables(file: IO[bytes], request: Request) -> list[Variable]:
    data = memoryview(file.read())
    order, variables = "<" if bytes(data[126:128]) == b"IM" else ">", list[Variable]()
    for kind, body in _elements(data[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            if (
                request.most_bytes
                and len(zlib.decompressobj().decompress(body, request.most_bytes)) == request.most_bytes
            ):
                raise request.error(f"it holds a variable of over {request.most_bytes >> 20} MB, which is too large")
            _, body = next(_elements(memoryview(zlib.decompress(body)), order))
        variables += _variables(request, body, order)
    # MATLAB keeps its objects' contents in a variable with no name.
    return [variable for variable in variables if variable.name]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, offset)
        if kind >> 16:
            # In the small format, up to four bytes of data share eight bytes with the tag.
            yield kind & 0xFFFF, data[offset + 4 : offset + 4 + min(kind >> 16, 4)]
            offset += 8
        elif offset + 8 + size > len(data):
            raise ValueError(f"an element claims {size} bytes")
        else:
            yield kind, data[offset + 8 : offset + 8 + size]
            offset += 8 + size + (kind != _COMPRESSED) * (-size % 8)


def _variables(request: Request, matrix: memoryview, order: str, name: str | None = None) -> Iterator[Variable]:
    parts = list(_elements(matrix, order))
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0] if parts else 0
    if (kind := flags & 0xFF) not in (*_CLASSES, _STRUCT, _SPARSE, *_OTHERS):
        yield unreadable(name or "an object", "a MATLAB object, or empty")
        return
    shape = tuple(np.frombuffer(parts[1][1], f"{order}i4").tolist())
    name = name or bytes(parts[2][1]).decode("ascii", "replace")

    def read() -> Frames:
        # MATLAB stores whole doubles in the smallest type that fits, so the class decides.
        values = np.frombuffer(parts[3][1], order + _TYPES[parts[3][0]]).astype(dtype, copy=False)
        if min(shape) < 0 or len(values) != math.prod(shape):
            raise request.error(
                f"it is damaged or cut short: {name} claims the shape {shape}, but has {len(values)} values"
            )
        return read_in_matlab_order(request, values.reshape(shape[::-1]))

    def read_sparse() -> tuple[Any, Any, Any]:
        rows, starts = (np.frombuffer(data, order + _TYPES[its_type]) for its_type, data in parts[3:5])
        # MATLAB stores a logical sparse matrix with one byte for each entry, although it labels the entries as doubles.
        is_bytes = flags & _LOGICAL and len(parts[5][1]) < 8 * starts[-1]
        values = np.frombuffer(parts[5][1], "u1" if is_bytes else order + _TYPES[parts[5][0]])
        return from_compressed_columns(rows, starts, values)

    if kind in _CLASSES:
        dtype = np.dtype(bool if flags & _LOGICAL else _CLASSES[kind])
        yield Variable(name, shape, "c" if flags & _COMPLEX else dtype.kind, read)
    elif kind == _SPARSE:
        yield sparse(name, shape, "a MATLAB sparse matrix", read_sparse)
    elif kind == _STRUCT:
        (step,), names = struct.unpack_from(f"{order}I", parts[3][1]), bytes(parts[4][1])
        fields = [
            names[i : i + step].split(b"\0")[0].decode("ascii", "replace") for i in range(0, len(names), step or 1)
        ]
        for index, (_, member) in enumerate(parts[5:]):
            owner = name if math.prod(shape) == 1 else f"{name}({index // len(fields) + 1})"
            yield from _variables(request, member, order, f"{owner}.{fields[index % len(fields)]}")
    else:
        yield unreadable(name, f"a MATLAB {_OTHERS[kind]}")
