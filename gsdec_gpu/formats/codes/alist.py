"""Reading MacKay's alist format.

A whole file has the numbers of columns and rows, the largest degrees, the degree of each column and of each row, the
rows of each column, and the columns of each row. Indices count from 1, and zeros may pad the lists.
"""

import itertools

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.formats.codes.matrix import check_shape
from gsdec_gpu.formats.codes.numbers import Numbers, cells_of, numbers_of, whole_number_in
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.lines import Line

# Each index is kept with the number of its line.
_Lists = list[list[tuple[int, int]]]


def is_alist(lines: list[Line]) -> bool:
    """Return whether the file begins with two sizes, and goes on with numbers that are not all bits."""
    first, *later = [*itertools.islice(filter(None, (cells_of(line) for _, line in lines)), 6)] or [[]]
    sizes = [whole_number_in(cell) for cell in first]
    return (
        len(sizes) == 2
        and None not in sizes
        and any(set(cell) & set("23456789") and whole_number_in(cell) for cells in later for cell in cells)
        and all(whole_number_in(cell) is not None for cell in later[0])
        and (len(later[0]) == 2 or any(set(cell) & set("23456789") for cell in later[0]))
    )


def read_alist(lines: list[Line], request: Request) -> Bits:
    """Return the matrix. The largest degrees, both lists of degrees, and the columns of each row may be left out."""
    header, *rest = numbers_of(lines, request) or [Numbers(1, [])]
    if len(header.values) != 2:
        raise request.error(f"line {header.line}: an alist file begins with its numbers of columns and rows")
    columns, rows = header.values
    check_shape(request, rows, columns, f"line {header.line}")
    lists = _by_degrees(rest, columns, rows, request) or _by_lines(rest, columns, rows)
    if lists is None:
        raise request.error(
            f"line {rest[min(1, len(rest) - 1)].line if rest else header.line}: the degrees of the {columns} columns "
            f"and the {rows} rows should follow, with equal sums. The file is cut short or damaged"
        )
    matrix = _filled(lists[:columns], rows, request).T
    if by_rows := lists[columns:]:
        for row in np.flatnonzero((_filled(by_rows, columns, request) != matrix).any(axis=1))[:1]:
            line = by_rows[row][0][0] if by_rows[row] else rest[-1].line
            raise request.error(f"line {line}: the list of row {row + 1} disagrees with the lists of the columns")
    return matrix


def _by_degrees(lines: list[Numbers], columns: int, rows: int, request: Request) -> _Lists | None:
    """Cut the indices into lists by the file's degrees, whatever its line breaks. Return None if it has no degrees."""
    numbers = [(line, value) for line, values in lines for value in values]
    ends = set(itertools.accumulate(len(values) for _, values in lines))
    for skipped in (2, 0):
        end = skipped + columns + rows
        degrees = [value for _, value in numbers[skipped:end]]
        if {skipped + columns, end} <= ends and sum(degrees[:columns]) == sum(degrees[columns:]):
            break
    else:
        return None
    indices, ones = [number for number in numbers[end:] if number[1]], sum(degrees[:columns])
    if len(indices) not in (ones, 2 * ones):
        if lists := _by_lines(lines, columns, rows):
            return lists
        listed = (line for line in lines if line.line > numbers[end - 1][0])
        odd = (line for line, degree in zip(listed, degrees, strict=False) if np.count_nonzero(line.values) != degree)
        raise request.error(
            f"line {next(odd, lines[-1]).line}: the degrees call for {2 * ones} indices, counted from 1, but the file "
            f"has {len(indices)}. It is cut short or damaged"
        )
    remaining = iter(indices)
    return [[*itertools.islice(remaining, degree)] for degree in degrees[: columns if len(indices) == ones else None]]


def _by_lines(lines: list[Numbers], columns: int, rows: int) -> _Lists | None:
    """Take each line as one list, for a file without degrees. Return None if the number of lines does not fit."""
    for skipped, count in itertools.product((1, 0), (columns + rows, columns)):
        if len(lines) == skipped + count and (not skipped or len(lines[0].values) == 2):
            return [[(line, index) for index in values if index] for line, values in lines[skipped:]]
    return None


def _filled(lists: _Lists, width: int, request: Request) -> Bits:
    matrix = np.zeros((len(lists), width), np.uint8)
    for row, indices in zip(matrix, lists, strict=True):
        for line, index in indices:
            if index > width or row[index - 1]:
                cause = f"is above the limit of {width}" if index > width else "is listed twice"
                raise request.error(f"line {line}: the index {index} {cause}")
            row[index - 1] = 1
    return matrix
