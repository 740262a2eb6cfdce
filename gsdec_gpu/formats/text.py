"""Frames from text files as people and spreadsheets save them, a chunk at a time."""

import io
import itertools
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._text import sniff_encoding
from gsdec_gpu.formats.arrays import Frames, read_stored
from gsdec_gpu.formats.layout import Request

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 1 << 22
_CHUNK_CHARACTERS = 1 << 22
MAX_LINE = 1 << 25
_COMMENT = re.compile(r"#(?![A-Z/]+[!?0]|N/A)|%|//")
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|infinity|nan)", re.IGNORECASE)
_SPELLINGS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{INFINITY}": "inf", "\N{NO-BREAK SPACE}": " "}
    | dict.fromkeys("\ufeff\u200b\x1a")
)
_Line = tuple[int, str]


@dataclass(frozen=True)
class _Dialect:
    """A `separator` of None means runs of white space."""

    separator: str | None
    decimal_comma: bool = False

    def split(self, line: str, keep_empty_ends: bool = False) -> list[str]:
        if '"' in line or "'" in line:
            # A comma inside quotes is a decimal comma whatever the separator is.
            line = re.sub(r"""(["'])(.*?)\1""", lambda quoted: quoted[2].replace(",", "."), line)
        cells = (line.replace(",", ".") if self.decimal_comma else line).split(self.separator)
        while cells and not keep_empty_ends and not cells[-1].strip():
            cells.pop()
        return cells


def read_text(file: IO[bytes], request: Request, hard: bool, resources: ExitStack) -> Frames:
    encoding, mark = sniff_encoding(file.read(64))
    file.seek(mark)
    text = resources.enter_context(io.TextIOWrapper(file, encoding, errors="replace"))
    return Frames(_chunks(_lines(text, request), request, hard, resources), None)


def _lines(text: IO[str], request: Request) -> Iterator[_Line]:
    """The numbered lines that hold more than comments and separators."""
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), 1):
        if len(line) == MAX_LINE:
            raise request.error(f"line {number} is over {MAX_LINE} characters long. Put each frame on its own line")
        if "\0" in line:
            raise request.error(f"line {number} is not text. For a headerless binary file, name its type with --dtype")
        if not line.isascii() or "\x1a" in line:
            line = line.translate(_SPELLINGS)
        if ("#" in line or "%" in line or "/" in line) and (comment := _COMMENT.search(line)):
            # A percent sign right after a digit is a cell's format, not a comment.
            is_percentage = comment[0] == "%" and line[: comment.start()][-1:].isdigit()
            line = line if is_percentage else line[: comment.start()]
        if line.strip(" \t\r\n,;|\"'"):
            yield number, line.rstrip("\r\n")


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def _looks_like_data(line: str) -> bool:
    """A row with a damaged cell or a label is still data, and must never be skipped as a header."""
    cells = [cell for cell in re.split(r"""[\s,;|"']+""", line[:4096]) if cell]
    numbers = sum(map(_is_number, cells))
    if 2 * numbers > len(cells) + (len(cells) > 1):
        return True
    # Labels such as "LLR 0" make half of the words numbers. A lone damaged value starts like one.
    return len(cells) <= 2 and bool(re.match(r"[-+]?[.,]?\d|#|NA$|N/A$", cells[0] if cells else ""))


def _sniff(lines: list[str], request: Request) -> _Dialect:
    sample = re.sub(r"""(["']).*?\1""", "0", "\n".join(line[:65536].strip() for line in lines))
    for separator in ";\t|":
        if separator in sample and not (separator == "\t" and re.search(r",\t|\t,| \t|\t ", sample)):
            # MATLAB ends rows in a semicolon, which separates nothing.
            if separator == ";" and not re.search(r";[^\n]", sample):
                continue
            return _Dialect(separator, decimal_comma=True)
    if "," not in sample:
        return _Dialect(None)
    if "." in sample or re.search(r",\s*[-+a-zA-Z]|,[ \t]|,\d+,", sample):
        return _Dialect(",")
    if re.search(r"\d[ \t]+[-+\d]", sample):
        return _Dialect(None, decimal_comma=True)
    # At most one comma a line, between digits: two whole numbers, or one with a decimal comma.
    if request.layout == "columns" or not re.search(r",\d", sample):
        return _Dialect(",")
    rows = sample.split("\n")
    is_indexed = all(row.startswith(f"{index},") for index, row in enumerate(rows))
    if (request.layout == "rows" and request.n == 2) or (is_indexed and len(rows) > 2):
        return _Dialect(",")
    if request.layout == "rows" or re.search(r",0\d|,\d{4}|-0,", sample) or not all("," in row for row in rows):
        return _Dialect(None, decimal_comma=True)
    raise request.error(
        f"{rows[0]!r} could be two numbers or one with a decimal comma. Say which with --layout: "
        "columns for two frames side by side, rows for one value a line"
    )


def _parse(line: _Line, dialect: _Dialect, request: Request) -> NDArray[np.float64]:
    number, text = line
    if len(text) > _CHUNK_CHARACTERS and (cut := text.find(dialect.separator or " ", len(text) // 2)) > 0:
        # In halves, because a list of strings takes ten times the memory of the text.
        parts = text[:cut], text[cut + 1 :]
        if not parts[0].endswith(dialect.separator or "\0"):
            return np.concatenate([_parse((number, part), dialect, request) for part in parts])
    cells = dialect.split(text.rstrip().removesuffix(";"))
    try:
        values = np.array(cells, np.float64)
        if "_" not in text and not np.isnan(values).any():
            return values
    except ValueError:
        pass
    for column, cell in enumerate(map(str.strip, cells), 1):
        if not _is_number(cell) or "nan" in cell.lower():
            cause = "is NaN" if "nan" in cell.lower() else f"is not a number: {cell[:40]!r}" if cell else "is empty"
            raise request.error(f"line {number}, column {column} {cause}. An erased bit's LLR is 0")
    raise request.error(f"line {number} could not be read as numbers")


def _is_counting(values: NDArray[np.float64]) -> bool:
    return values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values)))


def _check_order(labels: list[str], request: Request) -> None:
    """Columns count by their place, which is wrong if they have been sorted by name, as y1, y10, y11, y2."""
    numbered = [found for label in labels if (found := re.fullmatch(r"(\D*)(\d{1,4})(\D*)", label.strip()))]
    numbers = [int(found[2]) for found in numbered]
    is_one_series = len({(found[1], found[3]) for found in numbered}) == 1 and len(set(numbers)) == request.n
    if is_one_series and numbers != sorted(numbers):
        names = ", ".join(found[0] for found in numbered[:4])
        raise request.error(f"its columns are labelled out of order ({names}, ...). Sort them, or delete the header")


def _skip_headers(lines: Iterator[_Line], request: Request) -> tuple[Iterator[_Line], _Dialect, bool]:
    """The data lines, their dialect, and whether a header marked the first column as an index."""
    header, sample, size = "", list[_Line](), 0
    for line in lines:
        if not sample and not _looks_like_data(line[1]):
            header = line[1]
            if line[0] > _SAMPLE_LINES * 50:
                break
            continue
        sample.append(line)
        if len(sample) == _SAMPLE_LINES or ((size := size + len(line[1])) > _SAMPLE_CHARACTERS and len(sample) > 2):
            break
    if not sample:
        raise request.error("it holds no rows of numbers. For a headerless binary file, name its type with --dtype")
    dialect = _sniff([text for _, text in sample], request)
    _check_order(dialect.split(header[:_CHUNK_CHARACTERS]), request)
    # pandas labels its columns 0, 1, 2, ..., after its index's name or an empty cell if it writes the index too.
    labels = [cell.strip() for cell in dialect.split(sample[0][1][:_CHUNK_CHARACTERS])]
    if len(sample[0][1]) > _CHUNK_CHARACTERS:
        labels.pop()
    has_index = not _is_number(labels[0])
    counted = labels[has_index:]
    is_labelled = any(counted == [str(i + first) for i in range(len(counted))] for first in (0, 1))
    if counted and is_labelled and (has_index or (len(counted) > 2 and len(sample) > 1)):
        del sample[0]
    else:
        first_label = "".join(dialect.split(header, keep_empty_ends=True)[:1]).strip().lower() if header else None
        has_index = first_label in ("", "index", "unnamed: 0") and dialect.separator is not None
    return itertools.chain(sample, lines), dialect, has_index


def _blocks(lines: Iterator[_Line]) -> Iterator[list[_Line]]:
    block, size = [], 0
    for line in lines:
        block.append(line)
        if (size := size + len(line[1]) + 64) >= _CHUNK_CHARACTERS:
            yield block
            block, size = [], 0
    if block:
        yield block


def _parse_clean(block: list[_Line], dialect: _Dialect) -> NDArray[np.float64] | None:
    """NumPy's parser is faster, but takes only plain tables and cannot name a fault's place."""
    if len(block[-1][1]) > _CHUNK_CHARACTERS:
        return None
    texts = [text.replace(",", ".") if dialect.decimal_comma else text for _, text in block]
    try:
        table = np.loadtxt(texts, delimiter=dialect.separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return None if np.isnan(table).any() else table


def _parse_rows(block: list[_Line], dialect: _Dialect, request: Request, first: int, width: int) -> NDArray[np.float64]:
    """Row by row, to name a fault's place. `width` is that of line `first`, or 0 if that line is in this block."""
    rows = []
    for line in block:
        rows.append(row := _parse(line, dialect, request))
        if len(row) != (width := width or len(row)):
            raise request.error(f"line {line[0]} has {len(row)} values, but line {first} has {width} (n = {request.n})")
    return np.stack(rows) if len(rows) > 1 else rows[0][None]


def _tables(lines: Iterator[_Line], dialect: _Dialect, request: Request) -> Iterator[NDArray[np.float64]]:
    """Blocks of rows, all of one width."""
    first = width = 0
    for block in _blocks(lines):
        table, first = _parse_clean(block, dialect), first or block[0][0]
        if table is None or width not in (0, table.shape[1]):
            table = _parse_rows(block, dialect, request, first, width)
        width = table.shape[1]
        yield table


def _chunks(
    lines: Iterator[_Line], request: Request, hard: bool, resources: ExitStack
) -> Iterator[NDArray[np.float64]]:
    if hard:
        # Words as `gsdec decode` prints them, with nothing between the bits.
        lines = ((k, " ".join(text.strip()) if re.fullmatch(r"\s*[01]+\s*", text) else text) for k, text in lines)
    lines, dialect, has_index = _skip_headers(lines, request)
    tables = _tables(lines, dialect, request)
    first = next(tables, None)
    if first is None:
        return
    n, labels = request.n, first[:, 0]
    # An index without a header to mark it: a first column of 0, 1, 2, ... beside whole frames.
    if not has_index and first.shape[1] in (n + 1, 2) and first.shape[1] != n:
        has_index = _is_counting(labels) and (len(labels) > 2 or first.shape[1] > 2)
    tables = (table[:, int(has_index) :] for table in itertools.chain([first], tables))
    width = first.shape[1] - has_index
    if width == 1 and n > 1:
        yield from _regroup(tables, request)
    elif width == n and request.layout != "columns":
        yield from tables
    else:
        # Frames as columns, or end to end on one line: nothing can be decoded before the last line is in.
        spool, rows = resources.enter_context(tempfile.TemporaryFile()), 0  # noqa: SIM115  (closed by `resources`)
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
