"""The results file's text, to and from records. docs/results.md describes it, and every release must read it."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, fields
from functools import lru_cache
from typing import BinaryIO, TypeVar

from gsdec_gpu._text import sniff_encoding
from gsdec_gpu.backends.tally import Counts
from gsdec_gpu.channels.axes import AXES
from gsdec_gpu.channels.setting import Setting, tidy
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.results.records import Experiment, Record, Total

FORMAT = 1
_COUNTS = tuple(field.name for field in fields(Counts))
COLUMNS = (
    *("gsdec_format", "r", "m", "decoder", "settings", "behaviour", "axis", "x", "seed", "first_frame"),
    *_COUNTS,
    *("seconds", "backend"),
)
_BACKENDS = {"cpu", "cuda", "torch", "reference"}
_HEADER_WITHIN = 1 << 16
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Dialect:
    """How a file is spelled. A spreadsheet may have changed it, and new rows follow suit."""

    encoding: str = "utf-8"
    delimiter: str = ","
    newline: str = "\n"
    columns: tuple[str, ...] = COLUMNS

    def line(self, cells: dict[str, object]) -> bytes:
        text = self.delimiter.join(str(cells.get(column, "")) for column in self.columns)
        return (text + self.newline).encode(self.encoding)


HEADER = Dialect().line({column: column for column in COLUMNS})


@dataclass(frozen=True)
class Contents:
    """`whole_bytes` is the file's length without a half-written last line."""

    records: list[Record]
    dialect: Dialect
    whole_bytes: int
    is_torn: bool
    ends_in_newline: bool = True


def format_record(record: Record, dialect: Dialect) -> bytes:
    experiment, total = record.experiment, record.total
    # A spreadsheet rounds numbers of 12 digits or more, but leaves hexadecimal alone.
    seed = record.seed if record.seed < 10**11 else hex(record.seed)
    x, seconds = f"{record.setting.x:.12g}", f"{total.seconds:.4f}"
    if dialect.delimiter == ";":
        x, seconds = x.replace(".", ","), seconds.replace(".", ",")
    values = (
        *(FORMAT, experiment.code.r, experiment.code.m, experiment.decoder, experiment.settings, experiment.behaviour),
        *(record.setting.axis.name, x, seed, record.first_frame, *astuple(total.counts)),
        *(seconds, "+".join(sorted(total.backends))),
    )
    return dialect.line(dict(zip(COLUMNS, values, strict=True)))


def read_contents(file: BinaryIO, name: str) -> Contents:
    """Read a results file, or raise ValueError with the line and the cause."""
    head = file.read(_HEADER_WITHIN)
    if HEADER.startswith(head) and head != HEADER:
        return Contents([], Dialect(), 0, bool(head))
    encoding, mark = sniff_encoding(head)
    dialect, header_index = _find_header(head[mark:].decode(encoding, "replace"), encoding, name)
    data = head + file.read()
    # A power cut can leave zeros where the last rows were to go.
    text = data[mark:].decode(encoding, "surrogateescape" if encoding == "utf-8" else "ignore").rstrip("\0")
    lines = io.StringIO(text, newline="").readlines()
    if len(lines) > header_index + 1 and not lines[-1].endswith(("\n", "\r")) and _is_torn(lines[-1], dialect):
        text = text[: -len(lines.pop())]
    records = list(_parse_rows(lines, header_index, dialect, name))
    whole_bytes = mark + len(text.encode(encoding, "surrogateescape"))
    return Contents(records, dialect, whole_bytes, whole_bytes < len(data), text.endswith(("\n", "\r")))


def _cells(line: str, delimiter: str) -> list[str]:
    return [
        cell.strip().lstrip("\ufeff") for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]


def _find_header(head: str, encoding: str, name: str) -> tuple[Dialect, int]:
    for index, line in enumerate(io.StringIO(head, newline="").readlines()[:20]):
        if COLUMNS[0] not in line.lower():
            continue
        delimiter = max(",;\t|", key=line.count)
        columns = tuple(cell.lower() for cell in _cells(line, delimiter))
        missing = [column for column in COLUMNS if columns.count(column) != 1]
        if missing:
            raise ValueError(f"{name}, line {index + 1}: the header lacks or repeats the column {', '.join(missing)}")
        return Dialect(encoding, delimiter, line[len(line.rstrip("\r\n")) :] or "\n", columns), index
    raise ValueError(f"{name} is not a gsdec results file: it has no header with a {COLUMNS[0]} column")


def _is_torn(line: str, dialect: Dialect) -> bool:
    """The back end is written last, so a row that names one has all its numbers."""
    cells = dict(zip(dialect.columns, _cells(line, dialect.delimiter), strict=False))
    is_row = cells.get(COLUMNS[0], str(FORMAT)).isdigit()
    return is_row and not set(cells.get("backend", "").lower().split("+")) <= _BACKENDS


def _parse_rows(lines: list[str], header_index: int, dialect: Dialect, name: str) -> Iterator[Record]:
    for number, line in enumerate(lines[header_index + 1 :], header_index + 2):
        try:
            cells = _cells(line, dialect.delimiter)
            # Files joined end to end repeat their header.
            if not any(cells) or cells[0].startswith("#") or tuple(cell.lower() for cell in cells) == dialect.columns:
                continue
            needed = max(map(dialect.columns.index, COLUMNS)) + 1
            if len(cells) < needed or any(cells[len(dialect.columns) :]):
                raise ValueError(f"the row has {len(cells)} cells, but the header has {len(dialect.columns)}")
            yield _parse_record(dict(zip(dialect.columns, cells, strict=False)))
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{name}, line {number}: {error}") from None


def _whole(text: str) -> int:
    if re.fullmatch(r"0x[0-9a-f]{1,16}", text.lower()):
        return int(text, 16)
    digits = re.fullmatch(r"(\d{1,20})(?:[.,]00?)?", text)
    if not digits:
        rounded = re.fullmatch(r"[\d.,]+[eE]\+?\d+", text)
        raise ValueError("a spreadsheet has rounded it; use the original file" if rounded else "expected plain digits")
    return int(digits[1])


def _real(text: str) -> float:
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError("expected a number, which a spreadsheet may have turned into something else")
    return value


@lru_cache(maxsize=256)
def _experiment(r: int, m: int, decoder: str, settings: str, behaviour: int) -> Experiment:
    pairs = settings.lower().replace("crc=24c", "crc=24C").split()
    if not re.fullmatch(r"[a-z]\w*", decoder) or not all(re.fullmatch(r"\w+=[\w.]+", pair) for pair in pairs):
        raise ValueError(f"the decoder {decoder!r} or its settings {settings!r} are damaged")
    return Experiment(ReedMuller(r, m), decoder, " ".join(pairs), behaviour)


def _parse_record(cells: dict[str, str]) -> Record:
    def read(column: str, parse: Callable[[str], _Value]) -> _Value:
        try:
            return parse(cells[column])
        except ValueError as error:
            raise ValueError(f"{column} is {cells[column]!r}: {error}") from None

    if (version := read(COLUMNS[0], _whole)) != FORMAT:
        raise ValueError(f"the row has format {version}, and this release reads format {FORMAT}: upgrade gsdec-gpu")
    r, m, behaviour, seed, first_frame = (read(key, _whole) for key in ("r", "m", "behaviour", "seed", "first_frame"))
    experiment = _experiment(r, m, cells["decoder"].lower(), cells["settings"], behaviour)
    if cells["axis"].lower() not in AXES:
        raise ValueError(f"axis is {cells['axis']!r}: expected one of {', '.join(AXES)}")
    setting = Setting(AXES[cells["axis"].lower()], tidy(read("x", _real)))
    if not setting.is_possible(experiment.code.n):
        raise ValueError(f"x is {cells['x']!r}, which is no possible {setting.axis.name}")
    counts = Counts(*(read(column, _whole) for column in _COUNTS))
    if not counts.ml_errors + counts.ml_ties <= counts.errors <= counts.frames or not counts.frames:
        raise ValueError("the counts contradict each other: ml_errors + ml_ties ≤ errors ≤ frames must hold")
    total = Total(counts, read("seconds", _real), frozenset(cells["backend"].lower().split("+")))
    return Record(experiment, setting, seed, first_frame, total)
