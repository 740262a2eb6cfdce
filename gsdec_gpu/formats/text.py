"""Frames from the rows of a text table, a chunk at a time."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._files import temporary_file
from gsdec_gpu.formats.arrays import Frames, read_stored
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text_columns import Columns
from gsdec_gpu.formats.text_dialect import Dialect, is_number, parse_numbers
from gsdec_gpu.formats.text_lines import Line, open_table

_CHUNK_CHARACTERS = 1 << 22


def read_table(text: IO[str], request: Request, resources: ExitStack) -> Frames:
    return Frames(_chunks(text, request, resources), None)


def _without_words(lines: Iterator[Line], dialect: Dialect, columns: Columns, request: Request) -> Iterator[Line]:
    """Each cell that is not chosen becomes a 0, and the notes at the end go."""
    chosen, most = set(columns.chosen), 0
    for number, line in lines:
        cells = dialect.split(line, keep_empty_ends=True)
        most = most or max(len(cells), columns.numeric)
        # A value too many, or a lost line end, pushes numbers into the notes or makes the row longer.
        beyond = [is_number(cell) for cell in cells[columns.numeric :]]
        if (
            any(beyond[:1])
            or sum(beyond) > 2
            or (not columns.has_notes and (len(cells) > most or any(cells[columns.numeric :])))
        ):
            raise request.error(f"line {number} has more than the {columns.numeric} cells of the other lines")
        if len(cells) < columns.numeric:
            raise request.error(f"line {number} has {len(cells)} cells, but the other lines have {columns.numeric}")
        yield (
            number,
            ";".join(cell or " " if place in chosen else "0" for place, cell in enumerate(cells[: columns.numeric])),
        )


def _parse(line: Line, dialect: Dialect, request: Request) -> NDArray[np.float64]:
    number, text = line
    if len(text) > _CHUNK_CHARACTERS and (cut := text.find(dialect.separator or " ", len(text) // 2)) > 0:
        # In halves, because a list of strings takes ten times the memory of the text.
        parts = text[:cut], text[cut + 1 :]
        if not parts[0].endswith(dialect.separator or "\0"):
            return np.concatenate([_parse((number, part), dialect, request) for part in parts])
    return parse_numbers(dialect.split(text.rstrip().removesuffix(";")), number, request)


def _blocks(lines: Iterator[Line]) -> Iterator[list[Line]]:
    block, size = [], 0
    for line in lines:
        block.append(line)
        if (size := size + len(line[1]) + 64) >= _CHUNK_CHARACTERS:
            yield block
            block, size = [], 0
    if block:
        yield block


def _parse_clean(block: list[Line], dialect: Dialect) -> NDArray[np.float64] | None:
    """NumPy's parser is faster, but takes only plain tables and cannot name a fault's place."""
    if len(block[-1][1]) > _CHUNK_CHARACTERS:
        return None
    texts = [text.replace(",", ".") if dialect.decimal_comma else text for _, text in block]
    try:
        table = np.loadtxt(texts, delimiter=dialect.separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return None if np.isnan(table).any() else table


def _parse_rows(block: list[Line], dialect: Dialect, request: Request, first: int, width: int) -> NDArray[np.float64]:
    """Row by row, to name a fault's place. `width` is that of line `first`, or 0 if that line is in this block."""
    rows = []
    for line in block:
        rows.append(row := _parse(line, dialect, request))
        if len(row) != (width := width or len(row)):
            raise request.error(f"line {line[0]} has {len(row)} values, but line {first} has {width} (n = {request.n})")
    return np.stack(rows) if len(rows) > 1 else rows[0][None]


def _tables(lines: Iterator[Line], dialect: Dialect, request: Request) -> Iterator[NDArray[np.float64]]:
    """Blocks of rows, all of one width."""
    first = width = 0
    for block in _blocks(lines):
        table, first = _parse_clean(block, dialect), first or block[0][0]
        if table is None or width not in (0, table.shape[1]):
            table = _parse_rows(block, dialect, request, first, width)
        width = table.shape[1]
        yield table


def _chunks(text: IO[str], request: Request, resources: ExitStack) -> Iterator[NDArray[np.float64]]:
    lines, dialect, columns = open_table(text, request)
    if columns and columns.has_text:
        lines, dialect = _without_words(lines, dialect, columns, request), Dialect(";")
    tables = _tables(lines, dialect, request)
    first = next(tables)
    if columns and columns.numeric > first.shape[1]:
        raise request.error(f"its first row has {first.shape[1]} values, but its header names {columns.numeric}")
    chosen: slice | list[int] = slice(None)
    if columns and len(columns.chosen) < first.shape[1]:
        chosen = slice(1, None) if columns.chosen == [-1] else columns.chosen
    tables = (table[:, chosen] for table in itertools.chain([first], tables))
    n, width = request.n, first[:, chosen].shape[1]
    if width == 1 and n > 1:
        yield from _regroup(tables, request)
    elif width == n and request.layout != "columns":
        yield from tables
    else:
        # Frames as columns, or end to end on one line: nothing can be decoded before the last line is in.
        spool, rows = resources.enter_context(temporary_file()), 0
        for table in tables:
            if (rows := rows + len(table)) > n:
                raise request.error(f"it has over {n} rows of {width} values, but a frame has length n = {n}")
            spool.write(np.ascontiguousarray(table).data)
        yield from read_stored(spool, request, 0, (rows, width), first.dtype, False).chunks


def _regroup(columns: Iterator[NDArray[np.float64]], request: Request) -> Iterator[NDArray[np.float64]]:
    """One value a line, cut into frames."""
    left, count, first = np.empty(0), 0, None
    for column in columns:
        first = column[0, 0] if first is None else first
        left, count = np.concatenate([left, column[:, 0]]), count + len(column)
        whole = len(left) // request.n * request.n
        if whole:
            yield left[:whole].reshape(-1, request.n)
        left = left[whole:]
    if len(left):
        hint = ". If the 0 on its first line is a header from pandas, save it with header=False"
        raise ValueError(str(request.uneven(count)) + (hint if len(left) == 1 and first == 0 else ""))
