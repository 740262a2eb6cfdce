"""Reading a results file's text, also after a spreadsheet has saved it again or a crash has cut its last line short."""

import csv
import io
import re
from dataclasses import dataclass, replace
from typing import BinaryIO

from gsdec_gpu._text import sniff_encoding
from gsdec_gpu.errors import InputError
from gsdec_gpu.results.records import Record
from gsdec_gpu.results.rows import (
    CODE_HASH,
    COLUMNS,
    COLUMNS_OF_FORMAT_2,
    CURVE,
    FINGERPRINT,
    REQUIRED,
    cells_of,
    parse_record,
)

_BACKENDS = {"cpu", "cuda", "torch", "reference", "custom"}
# If a row is cut short within one of these columns, the cut is either detected or changes no count.
_SAFE_LAST_COLUMNS = {"backend", "seconds", "axis", COLUMNS[0], CURVE, CODE_HASH, "costs"}
_HEADER_WITHIN = 1 << 16


@dataclass(frozen=True)
class Dialect:
    """A results file's encoding, separator, line ending and order of columns. New rows are written in the same way."""

    encoding: str = "utf-8"
    delimiter: str = ","
    newline: str = "\n"
    columns: tuple[str, ...] = COLUMNS

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, "surrogateescape")

    @property
    def missing_columns(self) -> tuple[str, ...]:
        return tuple(column for column in COLUMNS if column not in self.columns)

    def row(self, record: Record) -> bytes:
        cells, line = cells_of(record, "," if self.delimiter == ";" else ".", not self.missing_columns), io.StringIO()
        writer = csv.writer(line, delimiter=self.delimiter, lineterminator=self.newline)
        writer.writerow(cells.get(column, "") for column in self.columns)
        return self.encode(line.getvalue())

    def cells(self, line: str) -> list[str]:
        cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        return [cell.strip().lstrip("\ufeff") for cell in cells]


HEADER = (",".join(COLUMNS) + "\n").encode()
_HEADERS = (HEADER, *((",".join(columns) + "\n").encode() for columns in (REQUIRED, COLUMNS_OF_FORMAT_2)))


@dataclass(frozen=True)
class Contents:
    """What was read from a results file.

    Attributes:
        records: The file's rows.
        dialect: The dialect of the file's last header.
        header_end: The offset at which the text of that header ends.
        whole_bytes: The length of the file without a half-written last line.
        mending: The bytes that a run must append after `whole_bytes` before it adds rows.
        remark: A description of the line that was left out, if any.
    """

    records: list[Record]
    dialect: Dialect
    header_end: int
    whole_bytes: int
    mending: bytes = b""
    remark: str | None = None


def has_header(file: BinaryIO) -> bool:
    return _first_header(file.read(_HEADER_WITHIN)) is not None


def read_contents(file: BinaryIO, name: str) -> Contents:
    """Read a results file, or raise ValueError with the line and the cause."""
    head = file.read(_HEADER_WITHIN)
    if any(header[:-1].startswith(head) for header in _HEADERS):
        return Contents([], Dialect(), len(HEADER) - 1, 0, HEADER, _TORN if head else None)
    if (first := _first_header(head)) is None:
        raise InputError(f"{name} is not a gsdec results file: it has no header with a {COLUMNS[0]} column")
    encoding, length = sniff_encoding(head)
    # A power cut can leave zeros where the last rows were to go.
    text = (head + file.read())[length:].decode(encoding, "surrogateescape" if encoding == "utf-8" else "ignore")
    records: list[Record] = []
    dialect, header_end, line = Dialect(encoding), 0, ""
    for index, line in enumerate(io.StringIO(text.rstrip("\0"), newline="").readlines()):
        try:
            if index < first:
                pass
            # Files joined end to end each have their header.
            elif index == first or (_is_header(line) and _is_ended(line)):
                dialect = _dialect_of(line, dialect)
                header_end = length + len(dialect.encode(line.rstrip("\r\n")))
            elif not _is_ended(line) and (fault := _fault_of_unended(line, dialect, records)):
                mending = b"" if fault == _TORN else dialect.encode(f"# {line}{dialect.newline}")
                return Contents(records, dialect, header_end, length, mending, fault)
            elif record := _parse_line(line, dialect):
                records.append(record)
        except (ValueError, csv.Error) as error:
            raise InputError(f"{name}, line {index + 1}: {error}") from None
        length += len(dialect.encode(line))
    return Contents(records, dialect, header_end, length, b"" if _is_ended(line) else dialect.encode(dialect.newline))


_TORN = "ends in a half-written line, which was left out"


def _is_ended(line: str) -> bool:
    return line.endswith(("\n", "\r"))


def _is_header(line: str) -> bool:
    return COLUMNS[0] in line.lower() and not line.lstrip('\ufeff" ').startswith("#")


def _first_header(head: bytes) -> int | None:
    encoding, mark = sniff_encoding(head)
    lines = io.StringIO(head[mark:].decode(encoding, "replace"), newline="").readlines()
    return next((index for index, line in enumerate(lines[:20]) if _is_header(line)), None)


def _dialect_of(header: str, before: Dialect) -> Dialect:
    newline = header[len(header.rstrip("\r\n")) :] or "\n"
    dialect = replace(before, delimiter=max(",;\t|", key=header.count), newline=newline)
    columns = tuple(cell.lower() for cell in dialect.cells(header))
    if faulty := [column for column in COLUMNS if not (column in REQUIRED) <= columns.count(column) <= 1]:
        raise InputError(f"the header lacks or repeats the column {', '.join(faulty)}")
    return replace(dialect, columns=columns)


def _parse_line(line: str, dialect: Dialect) -> Record | None:
    cells = dialect.cells(line)
    if not any(cells) or cells[0].startswith("#") or tuple(cell.lower() for cell in cells) == dialect.columns:
        return None
    if len(cells) <= max(map(dialect.columns.index, REQUIRED)) or any(cells[len(dialect.columns) :]):
        raise InputError(f"the row has {len(cells)} cells, but the header has {len(dialect.columns)}")
    return parse_record(dict(zip(dialect.columns, cells, strict=False)))


def _fault_of_unended(line: str, dialect: Dialect, earlier: list[Record]) -> str | None:
    """Return why a last line without a line end must be left out, or None if it is complete.

    A crash may have cut such a line short, or an editor may simply have saved the file that way.
    """
    cells = dialect.cells(line)
    try:
        record = _parse_line(line, dialect)
    except ValueError:
        # A user's note must not be deleted as a half-written row. It is left for the error that names its line.
        return _TORN if dialect.columns[0] in ("decoder", "settings") or re.fullmatch(r"\S*", cells[0]) else None
    if record is None or len(cells) > len(dialect.columns):
        return None
    last = dialect.columns[len(cells) - 1]
    if last == "backend" and not record.total.backends <= _BACKENDS:
        return _TORN
    if last in (*_SAFE_LAST_COLUMNS, FINGERPRINT) or last not in COLUMNS:
        return None
    if last in ("x", "seed") and any(other.joined(record) for other in earlier):
        return None
    return f"ends in a row with no line end, which was left out since its {last} may be cut short. If not, add one"
