"""Reading matrices that are written out in full as text: tables, rows of bits, and what programs print."""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gsdec_gpu._arrays import Bits
from gsdec_gpu.formats.codes.matrix import Matrix, check_shape, kind_named
from gsdec_gpu.formats.codes.numbers import Numbers, cells_of, split_comment, whole_number_in
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.lines import Line

_ASSIGNMENT = re.compile(r"\s*+([A-Za-z]\w{0,40})\s*+(?::=|=|<-|:(?=[\s,;]*+$))")
# Programs print these words around a matrix.
_WRAPPERS = re.compile(r"\b(?:np\.|numpy\.|torch\.)?(?:array|matrix|tensor)\(|dtype=[\w.]+|\b(?:GF\(2\))(?=\(|,)", re.I)
_SPELLED_BITS = (
    (re.compile(r"(?<![\w.])(?:0\*Z\(2\)|false|\.)(?![\w.])", re.IGNORECASE), "0"),
    (re.compile(r"(?<![\w.])(?:Z\(2\)(?:\^0)?|true)(?![\w.])", re.IGNORECASE), "1"),
    (re.compile(r"(?<![\w.])([01])(?:\.0*+(?:e[+-]0++)?|e[+-]0++)(?![\w.])", re.IGNORECASE), r"\1"),
)
_DECIMAL_COMMAS = re.compile(r"""(?:["\s;]*+[01],0++(?=["\s;]|$))++["\s;]*+""")
_SEPARATORS = str.maketrans("", "", " \t\r\n,;|\"'[](){}&")
_PAGING = re.compile(r"\s*Columns? \d+ (?:through|to|and)\b")


@dataclass
class _Block:
    """The rows of one matrix, each with its line's number, and the last name or title above them."""

    name: str = ""
    kind: str | None = None
    rows: list[Line] = field(default_factory=list)
    # Whether the last row's bracket is still open, as when NumPy wraps a long row.
    is_open: bool = False
    depth: int = 0

    def take_name(self, name: str) -> None:
        self.name, self.kind = name.strip()[:40], kind_named(name) or self.kind


def read_dense(lines: list[Line], request: Request) -> list[Matrix]:
    """Return the file's matrices. A name such as "H =", or a title, begins a new matrix."""
    blocks = [_Block()]

    def unused_block() -> _Block:
        blocks.extend([_Block()] * bool(blocks[-1].rows))
        return blocks[-1]

    for number, whole in lines:
        line, comment = split_comment(whole)
        if not line.strip(' \t\r\n"') and kind_named(comment.rstrip(":= ")):
            unused_block().take_name(comment.rstrip(":= "))
        if _PAGING.match(line) or "..." in line or "…" in line:
            raise request.error(
                f"line {number} shows only a part of the matrix. Save the matrix instead of printing it"
            )
        if assignment := _ASSIGNMENT.match(line):
            unused_block().take_name(assignment[1])
            line = line[assignment.end() :]
        if not _is_bits(line):
            line = _respelled(line)
        if not _is_title(line):
            _add_rows(blocks[-1], number, line)
        elif kind_named(line) or not blocks[-1].rows:
            unused_block().take_name(line.strip(' \t\r\n:,;"'))
        else:
            raise request.error(f"line {number} is not a row of the matrix above it: {line.strip()[:30]!r}")
    # A lone number with a name, such as "n = 7", is no matrix.
    found = [b for b in blocks if len(b.rows) > 1 or (b.rows and (b.kind or not b.name or _is_bits(b.rows[0][1])))]
    return [Matrix(block.name, block.kind, partial(_bits_of, block.rows, request)) for block in found]


def _is_bits(text: str) -> bool:
    return not text.translate(_SEPARATORS).strip("01")


def _respelled(line: str) -> str:
    line = _WRAPPERS.sub("", line)
    for pattern, bit in _SPELLED_BITS:
        line = pattern.sub(bit, line)
    return line


def _is_title(line: str) -> bool:
    """Return whether a line is text or a table's header, and not a row that has a fault."""
    if _is_bits(line):
        return False
    cells = cells_of(line)
    words = sum(any(letter.isalpha() for letter in cell) for cell in cells)
    return 3 * words > len(cells) or not any(letter.isalnum() for letter in line)


def _add_rows(block: _Block, number: int, line: str) -> None:
    if _DECIMAL_COMMAS.fullmatch(line) and "[" not in line and re.search(r"[;\t ]\"?[01]", line):
        line = re.sub(",0+", "", line)
    if not re.search(r"[\[\]{}]", line) and not block.is_open:
        # MATLAB ends a row at a semicolon, and a spreadsheet may put one between cells.
        has_rows = re.search(r"[01][ ,]+[01]", line) and re.search(r";\s*[01]", line)
        block.rows += [(number, row) for row in (line.split(";") if has_rows else [line]) if cells_of(row[:200])]
        return
    for piece in re.split(r"([\[\]{};])", line):
        if piece in tuple("[]{};"):
            block.is_open = False
        elif piece.translate(_SEPARATORS):
            if block.is_open:
                block.rows[-1] = block.rows[-1][0], f"{block.rows[-1][1]} {piece}"
            else:
                block.rows.append((number, piece))
            # In nested brackets a row ends only at its bracket. In MATLAB's single brackets, a line ends it too.
            block.is_open = block.depth > 1
        block.depth += (piece in ("[", "{")) - (piece in ("]", "}"))


def _bits_of(rows: list[Line], request: Request) -> Bits:
    rows, sizes = _without_header_and_index(rows)
    texts = [text.translate(_SEPARATORS) for _, text in rows]
    if not texts:
        raise request.error("it holds no rows of 0s and 1s")
    check_shape(request, len(texts), len(texts[0]), f"line {rows[0][0]}")
    for (number, row), text in zip(rows, texts, strict=True):
        if text.strip("01"):
            stray = next(cell for cell in cells_of(row) if cell.strip("01&"))
            raise request.error(
                f"line {number} holds {stray[:20]!r}, but the matrix of a binary code has only 0s and 1s"
            )
        if re.search(r"[01] *+[,;] *+[,;][ ,;]*+[01]", row):
            raise request.error(f"line {number} has an empty cell")
        if len(text) != len(texts[0]):
            raise request.error(f"line {number} has {len(text)} entries, but line {rows[0][0]} has {len(texts[0])}")
    matrix = (np.frombuffer("".join(texts).encode(), np.uint8) - np.uint8(ord("0"))).reshape(len(texts), -1)
    if sizes and not (
        matrix.shape[1] in sizes.values and {len(matrix), matrix.shape[1] - len(matrix)} & {*sizes.values}
    ):
        raise request.error(
            f"line {sizes.line} gives the sizes {sizes.values}, but the matrix's shape is {matrix.shape}"
        )
    return matrix


def _without_header_and_index(rows: list[Line]) -> tuple[list[Line], Numbers | None]:
    """Remove a first line that gives the sizes or numbers the columns, and a first column that numbers the rows."""

    def is_counting(cells: list[str]) -> bool:
        return len(cells) > 2 and any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))

    cells, sizes = cells_of(rows[0][1]), None
    values = [value for value in map(whole_number_in, cells) if value is not None]
    if len(rows) > 1 and len(cells) == len(values) == 2 and max(values) > 1 and len(cells_of(rows[1][1])) != 2:
        sizes = (
            None
            if _is_bits(rows[0][1]) and len("".join(cells)) == len(rows[1][1].strip())
            else Numbers(rows[0][0], values)
        )
    rows = rows[1:] if sizes or is_counting(cells) else rows
    parts = [re.match(r"""[\s"']*+(\d*+)(.*)""", text, re.DOTALL) for _, text in rows]
    if is_counting([part[1] for part in parts if part]):
        rows = [(number, part[2]) for (number, _), part in zip(rows, parts, strict=True) if part]
    return rows, sizes
