"""Reading the Matrix Market format, as a list of entries ("coordinate") or column by column ("array")."""

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.formats.codes.matrix import check_shape
from gsdec_gpu.formats.codes.numbers import Numbers, numbers_of
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.lines import Line


def banner_of(lines: list[Line]) -> Line | None:
    return next((line for line in lines[:20] if line[1].strip(' \t"').lower().startswith("%%matrixmarket")), None)


def read_matrix_market(banner: Line, lines: list[Line], request: Request) -> Bits:
    words = banner[1].lower().replace(",", " ").replace('"', " ").split()
    if "complex" in words or not {"general", "symmetric"} & {*words} or not {"coordinate", "array"} & {*words}:
        raise request.error(
            f"line {banner[0]}: the matrix must be real, general or symmetric, and a coordinate or array"
        )
    is_listed, is_symmetric = "coordinate" in words, "symmetric" in words
    sizes, *entries = numbers_of(lines, request) or [Numbers(banner[0], [])]
    if len(sizes.values) != 2 + is_listed or (is_symmetric and sizes.values[0] != sizes.values[1]):
        raise request.error(f"line {sizes.line}: expected the numbers of rows and columns{' and entries' * is_listed}")
    rows, columns = sizes.values[:2]
    check_shape(request, rows, columns, f"line {sizes.line}")
    count = sizes.values[2] if is_listed else rows * (rows + 1) // 2 if is_symmetric else rows * columns
    if len(entries) != count:
        raise request.error(f"line {sizes.line} calls for {count} entries, but the file has {len(entries)}")
    matrix, is_seen = np.zeros((rows, columns), np.uint8), np.zeros((rows, columns), bool)
    in_order = ((row + 1, column + 1) for column in range(columns) for row in range(column * is_symmetric, rows))
    for line, values in entries:
        entry = [*values, 1] if "pattern" in words else values if is_listed else [*next(in_order), *values]
        if len(entry) != 3 or not (0 < entry[0] <= rows and 0 < entry[1] <= columns):
            raise request.error(f"line {line} is not an entry of a {rows} × {columns} matrix. Indices count from 1")
        place = entry[0] - 1, entry[1] - 1
        if entry[2] > 1 or is_seen[place]:
            cause = "repeats an entry" if is_seen[place] else f"holds {entry[2]}, but a binary code has only 0s and 1s"
            raise request.error(f"line {line} {cause}")
        matrix[place], is_seen[place] = entry[2], True
    return matrix | matrix.T if is_symmetric else matrix
