"""Error-rate curves from other people's tables, placed on the x axis of a panel of results.

The reading has four steps, a module each. `curve_rows` cuts the lines into cells, with the reader that tables of frames
use. `curve_tables` finds the headers. `curve_columns` gives each column its role, from what `headings` makes of its
heading. This module collects the points, and says what was understood.
"""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gsdec_gpu._checks import warn
from gsdec_gpu._files import PathLike
from gsdec_gpu.errors import InputError
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.curve_columns import (
    ADVICE,
    HIGHEST_RATE,
    Column,
    Renames,
    columns_of,
    pair_columns,
    role_from_titles,
    suits,
)
from gsdec_gpu.formats.text.curve_rows import holds_a_number, is_gap, with_blanks_filled
from gsdec_gpu.formats.text.curve_tables import CurveTable, Row, read_curve_tables
from gsdec_gpu.formats.text.headings import DECIBEL_ROLES, Role

MAX_CURVES = 100
_VALUE_ROLES = (Role.BLER, Role.BER, Role.UNSTATED, Role.OTHER)
# A line such as "Channel: AWGN", or AFF3CT's "Type = AWGN" under "Channel".
_CHANNEL = re.compile(
    r"^[^\w\n]*+channel\W*+(?:type\s*+[:=]\s*+)?(?:bi-?)?(awgn|bsc|bec|rayleigh)", re.IGNORECASE | re.M
)


class ExternalCurve(NamedTuple):
    """A curve that is not from our results, as (x, error rate) pairs in rising order of x."""

    name: str
    points: list[tuple[float, float]]


class PanelAxis(NamedTuple):
    """The x axis that curves are placed on. `code_rate` converts between Eb/N0 and Es/N0."""

    role: Role = Role.EBN0
    channel: str = "awgn"
    code_rate: float = 1.0


class _Found(NamedTuple):
    """A curve before it has its final name. `parts` are what the file calls it: its title, its rows and its column."""

    parts: tuple[str, str, str]
    points: list[tuple[float, float]]
    x_note: str
    column: Column


def read_curves(
    path: PathLike, ber: bool = False, axis: PanelAxis | None = None, renames: Renames | None = None
) -> list[ExternalCurve]:
    """Read the curves of block error rates in a file, or with `ber` those of bit error rates.

    A file's only curve is named after the file. What was understood is printed on standard error.
    """
    request, axis = Request(str(path), 2, layout="columns", unit="point"), axis or PanelAxis()
    tables = _joined(read_curve_tables(path, request), renames or {}, request)
    channel = stated[1].lower() if (stated := _CHANNEL.search("\n".join(tables[0].titles))) else None
    curves = (_curves_in(table, tables[0].titles, channel, axis, ber, renames or {}, request) for table in tables)
    found = list(itertools.islice(itertools.chain.from_iterable(curves), MAX_CURVES + 1))
    if len(found) > MAX_CURVES:
        raise request.error(f"it holds over {MAX_CURVES} curves, which is the limit")
    if not found:
        raise request.error("it has no error rate above 0")
    if channel not in (None, axis.channel):
        request.warn(f"it says that its channel is {channel.upper()}, but it is drawn beside {axis.channel.upper()}")
    names = _names(found, Path(path).stem)
    checked = [checked_curve(name, curve.points, str(path)) for name, curve in zip(names, found, strict=True)]
    for curve in checked:
        _warn_of_shape(curve, axis, request)
    listed = (
        f"{one.name!r} from {curve.column}, {len(one.points)} point{'s' * (len(one.points) > 1)}"
        for one, curve in zip(checked, found, strict=True)
    )
    request.note(
        f"x is {'; '.join(dict.fromkeys(curve.x_note for curve in found))}. "
        f"Curves of {(Role.BER if ber else Role.BLER).value}: {'; '.join(listed)}"
    )
    return checked


def checked_curve(name: str, points: list[tuple[float, float]], origin: str) -> ExternalCurve:
    """Refuse values that are no error rates, and leave out rates of 0. `origin` names the curve in messages."""
    for x, rate in points:
        if not (math.isfinite(x) and 0 <= rate <= HIGHEST_RATE):
            raise InputError(
                f"{origin}: {rate:g} at {x:g} is not an error rate. Give x first, and then a rate from 0 to 1"
            )
    drawn = sorted(point for point in points if point[1])
    if not drawn:
        raise InputError(f"{origin} has no error rate above 0")
    if len(drawn) < len(points):
        warn(f"{origin}: left out {len(points) - len(drawn)} point(s) with a rate of 0, which a log axis cannot show")
    return ExternalCurve(name, drawn)


def _joined(tables: list[CurveTable], renames: Renames, request: Request) -> list[CurveTable]:
    """Join a table to the one before it if only a blank line, a note or a repeated header interrupts one curve."""
    joined, seen = list[CurveTable](), set[tuple[str, ...]]()
    for table in tables:
        # Rows are told apart by their x and the names of their curves.
        keys = [c for c in columns_of(table, renames, request) if c.role not in _VALUE_ROLES or not c.position]
        rows = [tuple(column.cell(row.cells) for column in keys) for row in table.rows]
        if (
            joined
            and table.headings == joined[-1].headings
            and seen.isdisjoint(rows)
            and not _starts_anew(joined[-1], table)
        ):
            joined[-1].rows.extend(table.rows)
        else:
            joined.append(table)
            seen = set()
        seen.update(rows)
    return joined


def _starts_anew(earlier: CurveTable, later: CurveTable) -> bool:
    """Return whether the first column turns back where the later table begins, in two tables of several rows."""
    cells = [row.cells[0] for row in (*earlier.rows[-2:], *later.rows[:2])]
    if len(cells) < 4 or not all(map(holds_a_number, cells)):
        return False
    a, b, c, d = (float(cell.replace(",", ".").removesuffix("%")) for cell in cells)
    return (b - a) * (c - b) < 0 < (b - a) * (d - c)


def _curves_in(
    table: CurveTable,
    file_titles: list[str],
    channel: str | None,
    axis: PanelAxis,
    ber: bool,
    renames: Renames,
    request: Request,
) -> Iterator[_Found]:
    title, table = "".join(table.titles[-1:]).strip(' \t,;"'), table._replace(titles=[*file_titles, *table.titles])
    columns = columns_of(table, renames, request)
    pairs = pair_columns(table, columns, axis.role, Role.BER if ber else Role.BLER, request)
    used = {column.position for pair in pairs for column in pair}
    spare = [column for column in columns if column.position not in used]
    _check_widths(table, max(used) + 1, request)
    for x, column in pairs:
        role = role_from_titles(x, table.titles, channel)
        shift, note = _placement(x, role, axis, request)
        for name, rows in _rows_by_curve(table.rows, x, spare, request).items():
            points = [_point(row, x, column, request) for row in rows if not is_gap(column.cell(row.cells))]
            if any(rate for _, rate in points):
                moved = [(round(abscissa + shift, 12), rate) for abscissa, rate in points]
                yield _Found((title, name, column.heading.text), moved, note, column)
            elif points:
                request.warn(f"left out {column}{f' of {name!r}' * bool(name)}, whose rates are all 0")


def _check_widths(table: CurveTable, needed: int, request: Request) -> None:
    """Refuse a row that lacks a cell of a curve, since it is not known which of the row's cells was left out."""
    for line, cells in table.rows:
        if len(cells) < needed:
            raise request.error(f"line {line} has {len(cells)} cell(s), but the table has {table.width} columns")


def _placement(x: Column, role: Role, axis: PanelAxis, request: Request) -> tuple[float, str]:
    """Return the dB to add to x to put it on the panel's axis, and a description of that for the user."""
    if not suits(role, axis.role):
        raise request.error(f"its x, {x}, is {role.value}, but the results are drawn by {axis.role.value}")
    if axis.role in (role, Role.X):
        return 0.0, f"{x}, {role.value}" + " as a ratio" * (x.heading.unit == "linear" and role in DECIBEL_ROLES)
    if role in (Role.EBN0, Role.ESN0):
        shift = 10 * math.log10(axis.code_rate) * (1 if role == Role.EBN0 else -1)
        return (
            shift,
            f"{x}, {role.value}, moved by {shift:+.2f} dB to {axis.role.value} for the rate {axis.code_rate:.4g}",
        )
    if role == Role.SNR:
        request.warn(
            f"{x} does not say whether it is Eb/N0 or Es/N0, and is drawn as {axis.role.value}. Say which with "
            f"--curve-columns, as in {x.position + 1}=Es/N0"
        )
    return 0.0, f"{x}, taken to be {axis.role.value} as in the results"


def _point(row: Row, x: Column, column: Column, request: Request) -> tuple[float, float]:
    abscissa, rate = x.value(x.cell(row.cells)), column.value(column.cell(row.cells))
    if abscissa is None or rate is None:
        cells = (repr(one.cell(row.cells)[:20]) for one in (x, column))
        raise request.error(f"line {row.line}: {' and '.join(cells)} are not two numbers")
    if x.heading.unit == "linear" and x.role in DECIBEL_ROLES:
        if abscissa <= 0:
            raise request.error(f"line {row.line}: {abscissa:g} is no linear SNR")
        abscissa = 10 * math.log10(abscissa)
    return abscissa, rate


def _rows_by_curve(rows: list[Row], x: Column, spare: list[Column], request: Request) -> dict[str, list[Row]]:
    """Sort the rows of a long table into curves, by the columns that name them.

    A column headed "decoder" or the like always names curves. Where an x still occurs twice in a curve, so does each
    other column that takes only a few values.
    """
    labels = {column: _labels(rows, column) for column in spare if column.role in (Role.CURVE_NAME, Role.UNSTATED)}
    labels = {column: cells for column, cells in labels.items() if len(set(cells)) > 1}
    naming = [column for column in labels if column.role == Role.CURVE_NAME]

    def grouped() -> dict[str, list[Row]]:
        curves = defaultdict(list)
        for index, row in enumerate(rows):
            curves[", ".join(labels[column][index] for column in naming)].append(row)
        return curves

    for column in sorted(labels.keys() - {*naming}, key=lambda column: (len(set(labels[column])), column.position)):
        is_text = not holds_a_number(column.cell(rows[0].cells))
        is_tangled = any(_repeats(part, x) or (is_text and _restarts(part, x)) for part in grouped().values())
        if is_tangled and len(set(labels[column])) < len(rows) and column.cell(rows[0].cells):
            naming.append(column)
    for part in (curves := grouped()).values():
        if (repeated := _repeats(part, x, gap=2)) and 2 * len(repeated) >= len(part) - len(repeated):
            raise request.error(
                f"line {repeated[0]} repeats an x, so the rows seem to be of several curves. Put a blank line between "
                f"the curves, or add a column headed 'decoder'. If the table has such a column: {ADVICE},3=decoder"
            )
    return curves


def _labels(rows: list[Row], column: Column) -> list[str]:
    """Return what a column calls each row. A spreadsheet's merged cell gives its name in its first row alone."""
    cells = with_blanks_filled(column.cell(row.cells) for row in rows)
    return [f"{column.heading.text} = {cell}" if holds_a_number(cell) else cell for cell in cells]


def _repeats(rows: list[Row], x: Column, gap: int = 1) -> list[int]:
    """Return the lines whose x first occurred `gap` or more rows earlier."""
    first: dict[float, int] = {}
    values = ((row.line, value) for row in rows if (value := x.value(x.cell(row.cells))) is not None)
    return [line for index, (line, value) in enumerate(values) if index - first.setdefault(value, index) >= gap]


def _restarts(rows: list[Row], x: Column) -> bool:
    """Return whether x neither only rises nor only falls."""
    values = [value for row in rows if (value := x.value(x.cell(row.cells))) is not None]
    return sorted(values) not in (values, values[::-1])


def _names(found: list[_Found], stem: str) -> list[str]:
    """Name each curve by those of its title, rows and column that differ between the file's curves."""
    differing = [index for index in range(3) if len({curve.parts[index] for curve in found}) > 1]
    names = [", ".join(filter(None, (curve.parts[index] for index in differing))) for curve in found]
    if len(found) == 1:
        return [stem]
    return [name if name and names.count(name) == 1 else f"{name or stem} {i}" for i, name in enumerate(names, 1)]


def _warn_of_shape(curve: ExternalCurve, axis: PanelAxis, request: Request) -> None:
    (first_x, first), (last_x, last) = curve.points[0], curve.points[-1]
    noisy, clean = (first, last) if axis.role in DECIBEL_ROLES else (last, first)
    if clean > 2 * noisy and first_x < last_x and axis.role != Role.X:
        request.warn(f"the curve {curve.name!r} rises as the channel improves, so its x may not be {axis.role.value}")
    if repeated := len(curve.points) - len({x for x, _ in curve.points}):
        request.warn(f"the curve {curve.name!r} has {repeated} point(s) at the x of another. All are drawn")
