"""A text table's lines: without comments, and with its titles and header told from its rows."""

import itertools
import re
from collections.abc import Iterator
from typing import IO, NamedTuple, TypeAlias

from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text_columns import Columns, choose_columns, is_numbering
from gsdec_gpu.formats.text_dialect import Dialect, is_number, looks_like_data, respelled, sniff

MAX_LINE = 1 << 25
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 1 << 22
# A longer line is frames end to end or side by side, and is not searched for labels.
_LONGEST_LABELLED = 1 << 20
_LINES_A_NOTE = 20
_COMMENT = re.compile(r"""(?<![^\s,;|])"[^"]*+"|(#(?![A-Z/]++[!?0]|N/A)|%|//)""")
Line: TypeAlias = tuple[int, str]


class Table(NamedTuple):
    """`columns` is None where all of them hold frames."""

    lines: Iterator[Line]
    dialect: Dialect
    columns: Columns | None


def open_table(text: IO[str], request: Request) -> Table:
    comments: dict[int, str] = {}
    lines = _lines(text, request, comments)
    if request.hard:
        # Words as `gsdec decode` prints them, with nothing between the bits.
        lines = (
            (k, " ".join(bits[1]) if (bits := re.fullmatch(r'\s*+"?([01]++)"?\s*+', row)) else row) for k, row in lines
        )
    header, sample = _sample(lines, request)
    dialect = sniff([row for _, row in sample], request)
    rows = [_cells(row, dialect) for _, row in sample]
    if is_numbering(rows[0][: -1 if len(sample[0][1]) > _LONGEST_LABELLED else None], len(rows) - 1):
        header, sample, rows = sample[0][1], sample[1:], rows[1:]
    if not rows:
        raise request.error("it holds a header and no rows of numbers")
    _refuse_words(rows, request)
    if len(sample[0][1]) > _LONGEST_LABELLED and not request.variable:
        first = _cells(header, dialect)[:1]
        is_indexed = dialect.separator and first and not is_number(first[0]) and first[0].lower() in ("", "index")
        return Table(itertools.chain(sample, lines), dialect, Columns([-1], 0, False) if is_indexed else None)
    labels = _labels(header or comments.get(sample[0][0] - 1, ""), dialect, rows)
    return Table(
        itertools.chain(sample, lines), dialect, choose_columns(labels, rows, dialect.separator is not None, request)
    )


def _cells(line: str, dialect: Dialect) -> list[str]:
    return [cell.strip() for cell in dialect.split(line[:_LONGEST_LABELLED].rstrip().removesuffix(";"))]


def _lines(text: IO[str], request: Request, comments: dict[int, str]) -> Iterator[Line]:
    """The numbered lines that hold more than comments and separators. The first lines of comment are kept too."""
    numbered = enumerate(iter(lambda: text.readline(MAX_LINE), ""), 1)
    for number, line in numbered:
        # A spreadsheet quotes a note that runs over several lines.
        if line.count('"') % 2 and re.search(r'\d[,;\t]"[^\W\d]', line):
            for _, more in itertools.islice(numbered, _LINES_A_NOTE):
                line = f"{line.rstrip()} {more}"
                if more.count('"') % 2:
                    break
            else:
                raise request.error(f"line {number} opens a quote that is never closed")
        if len(line) == MAX_LINE:
            raise request.error(f"line {number} is over {MAX_LINE} characters long. Put each frame on its own line")
        if "\0" in line:
            raise request.error(f"line {number} is not text. For a headerless binary file, name its type with --dtype")
        line = respelled(line)
        if "#" in line or "%" in line or "/" in line:
            comment = next((found for found in _COMMENT.finditer(line) if found[1]), None)
            # A percent sign right after a digit is a cell's format, not a comment.
            if comment and not (comment[0] == "%" and line[: comment.start()][-1:].isdigit()):
                if len(comments) < _SAMPLE_LINES and not line[: comment.start()].strip():
                    comments[number] = line[comment.end() :].strip()
                line = line[: comment.start()]
        if line.strip(" \t\r\n,;|\"'"):
            yield number, line.rstrip("\r\n")


def _sample(lines: Iterator[Line], request: Request) -> tuple[str, list[Line]]:
    """The last line before the rows, and the first rows."""
    header, sample, size = "", list[Line](), 0
    for line in lines:
        if not sample and not looks_like_data(line[1], request.n) and not _is_row_under(header, line[1]):
            header = line[1]
            if line[0] > _SAMPLE_LINES * 50:
                break
            continue
        sample.append(line)
        if len(sample) == _SAMPLE_LINES or ((size := size + len(line[1])) > _SAMPLE_CHARACTERS and len(sample) > 2):
            break
    if not sample:
        raise request.error("it holds no rows of numbers. For a headerless binary file, name its type with --dtype")
    return header, sample


def _is_row_under(header: str, line: str) -> bool:
    """A row that is mostly words still has the header's cells, and a number in one."""
    dialect = Dialect(max(",;\t", key=header.count))
    above, below = (dialect.split(text[:4096], keep_empty_ends=True) for text in (header, line))
    return len(above) == len(below) > 1 and any(map(is_number, below)) and not any(map(is_number, above[1:]))


def _labels(header: str, dialect: Dialect, rows: list[list[str]]) -> list[str]:
    """One for each column, or none if the header is only a title."""
    labels, width = _cells(header, dialect), min(map(len, rows))
    if dialect.separator is None and any(map(is_number, labels)) and not is_numbering(labels, 1):
        return []
    # R, and pandas when it prints, leave out the index's label.
    if len(labels) == width - 1 and [row[0] for row in rows] in (
        [str(i + first) for i in range(len(rows))] for first in (0, 1)
    ):
        return ["", *labels]
    has_blank_notes = len(labels) == width + 1 > 2 and dialect.separator is not None
    return labels if len(labels) in {len(row) for row in rows} or has_blank_notes else []


def _refuse_words(rows: list[list[str]], request: Request) -> None:
    firsts = [row[0] if row else "" for row in rows]
    is_long = min(map(len, firsts)) >= 4 or any(len(cell) > 1 and cell[0] == "0" for cell in firsts)
    if not request.hard and is_long and all(cell and not cell.strip("01") for cell in firsts):
        raise request.error(
            f"its lines hold words of bits such as {firsts[0][:16]}, not LLRs. For received bits, give --hard"
        )
