"""The one rule that says which columns of a table are x, and which are error rates. docs/figures.md states it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.curve_rows import holds_a_number, is_gap, number_in
from gsdec_gpu.formats.text.curve_tables import CurveTable
from gsdec_gpu.formats.text.dialect import Dialect
from gsdec_gpu.formats.text.headings import (
    DECIBEL_ROLES,
    PROBABILITY_ROLES,
    RATE_ROLES,
    X_ROLES,
    Heading,
    Role,
    mentioned_roles,
    read_heading,
)

ADVICE = "Name the columns with --curve-columns, as in 1=Eb/N0,2=BLER"
# A digitiser may put a point a little above 1.
HIGHEST_RATE = 1.1
# New headings, each under a column's old heading or its number from 1.
Renames = Mapping[str, str]


class Column(NamedTuple):
    """`place` counts from 0. `is_renamed` says that the user gave the heading."""

    position: int
    heading: Heading
    is_renamed: bool = False

    @property
    def role(self) -> Role:
        return self.heading.role

    def __str__(self) -> str:
        return f"column {self.position + 1}" + (f" ({self.heading.text[:40]!r})" if self.heading.text else "")

    def cell(self, cells: list[str]) -> str:
        return cells[self.position] if self.position < len(cells) else ""

    def value(self, cell: str) -> float | None:
        """Return the cell's number as a plain rate or in dB, whatever the heading's unit. Return None for no number."""
        if (number := number_in(cell)) is None:
            return None
        if self.heading.unit == "%" and not cell.endswith("%"):
            return number / 100
        return float(10 ** min(number, 9)) if self.heading.unit == "log10" else number


def parse_renames(text: str) -> dict[str, str]:
    """Read "SNR=Es/N0,3=BLER", or a whole header such as "Eb/N0,-,BLER"."""
    items = Dialect(",").fields(text) if text.strip() else []
    if items and "=" in items[0]:
        pairs = (item.partition("=") for item in items)
        return {old.strip(): new.strip() for old, _, new in pairs}
    return {str(number): item for number, item in enumerate(items, 1) if item}


def columns_of(table: CurveTable, renames: Renames, request: Request) -> list[Column]:
    """Return each column with its heading, or with the heading that the user has given it."""
    texts = table.headings or [""] * table.width
    columns = [Column(position, read_heading(text)) for position, text in enumerate(texts)]
    for old, new in renames.items():
        named = [column.position for column in columns if texts[column.position].lower() == old.lower()]
        if old.isdecimal() and 0 < int(old[:9]) <= len(columns):
            named = [int(old) - 1]
        if not named or not new:
            listed = ", ".join(str(column) for column in columns[:12])
            raise request.error(
                f"--curve-columns cannot apply '{old}={new}': it takes COLUMN=HEADING, and has {listed}"
            )
        for position in named:
            columns[position] = Column(
                position, Heading(texts[position], Role.OTHER) if new == "-" else read_heading(new), True
            )
    if not table.headings and not renames and table.width != 2:
        raise request.error(f"it has {table.width} columns, and no header that says what they hold. {ADVICE}")
    return columns


def pair_columns(
    table: CurveTable, columns: list[Column], axis: Role, rate: Role, request: Request
) -> list[tuple[Column, Column]]:
    """Return the column of x and the column of error rates for each curve that suits a panel with these axes."""
    xs = _x_columns(table, columns, request)
    rates = _rate_columns(
        table, [column for column in columns if column.position not in {x.position for x in xs}], rate, request
    )
    for column in (*xs, *rates):
        allowed = ("", "dB", "linear") if column.role in DECIBEL_ROLES else ("", "%", "linear", "log10")
        if column.heading.unit not in allowed and (column.role, column.heading.unit) != (Role.X, "dB"):
            raise request.error(f"the unit of {column} is unclear. If its numbers are plain ones: {ADVICE}")
    # A table may repeat its x before each curve. Otherwise its x columns are one channel on different axes.
    groups: list[list[Column]] = []
    for x in xs:
        follows_a_rate = groups and any(groups[-1][-1].position < other.position < x.position for other in rates)
        if not groups or (follows_a_rate and x.position < rates[-1].position):
            groups.append([])
        groups[-1].append(x)
    if len(groups) > 1 and rates[0].position < xs[0].position:
        raise request.error(f"it has several columns of x, and none before {rates[0]}. Put each x before its curve")
    pairs = []
    for column in rates:
        group = [groups[0], *(group for group in groups if group[0].position < column.position)][-1]
        pairs.append((_best_x(table, group, axis, request), column))
    return pairs


def _x_columns(table: CurveTable, columns: list[Column], request: Request) -> list[Column]:
    xs = [column for column in columns if column.role in X_ROLES]
    if not xs and not columns[0].heading.text and not columns[0].is_renamed:
        return [columns[0]._replace(heading=Heading("", Role.X))]
    if not xs:
        raise request.error(
            f"no heading says that its column is Eb/N0, Es/N0 or a crossover or erasure probability: they are "
            f"{', '.join(repr(text[:30]) for text in table.headings[:12])}. {ADVICE}"
        )
    # The table that `gsdec report` writes names the axis of its x in a column of its own.
    axes = {column.cell(row.cells) for column in columns if column.heading.text == "axis" for row in table.rows}
    if len(axes) > 1:
        raise request.error("its rows are on different axes. Keep the rows of one")
    if axes and (named := read_heading(re.sub(r"^(qam\d+_)?(rayleigh_)?", "", axes.pop()))).role in X_ROLES:
        return [x._replace(heading=x.heading._replace(role=named.role)) if x.role == Role.X else x for x in xs]
    return xs


def _best_x(table: CurveTable, group: list[Column], axis: Role, request: Request) -> Column:
    """Choose among x columns that give the same channels: the one on the panel's axis, or else a convertible one."""
    usable = (axis, *DECIBEL_ROLES, Role.X) if axis in DECIBEL_ROLES else (axis, Role.PROBABILITY, Role.X)
    if not (fitting := [column for column in group if column.role in usable]):
        raise request.error(f"its x, {group[0]}, is {group[0].role.value}, but the results are drawn by {axis.value}")
    best = min(fitting, key=lambda column: (not column.is_renamed, usable.index(column.role)))
    for other in fitting:
        is_rival = (other.role, other.is_renamed, other.heading.unit) == (best.role, best.is_renamed, best.heading.unit)
        if is_rival and any(other.cell(row.cells) != best.cell(row.cells) for row in table.rows):
            raise request.error(f"{best} and {other} could each be x. Leave one out with --curve-columns, as in 2=-")
    return best


def _rate_columns(table: CurveTable, columns: list[Column], rate: Role, request: Request) -> list[Column]:
    """Return the columns that hold the wanted error rate, and warn of any other that might hold it too."""
    stated = [column for column in columns if column.role in RATE_ROLES]
    kinds = {column.role for column in stated} or {*RATE_ROLES} & {r for t in table.titles for r in mentioned_roles(t)}
    unstated = [column for column in columns if column.role == Role.UNSTATED and _is_numeric(table, column)]
    # An index or a count has no heading that says so, but its values show it.
    possible = [column for column in unstated if _holds_rates(table, column) and (column.heading.text or not stated)]
    if not stated and not possible:
        possible = unstated
    # Beside a plain "BLER", another name is another quantity. Beside "GS (BLER)", it is another curve.
    are_curves = kinds <= {rate} and not any(column.heading.is_bare for column in stated)
    chosen = [column for column in stated if column.role == rate]
    chosen += [column for column in possible if are_curves or column.is_renamed]
    if not chosen and kinds - {rate}:
        where = stated[0] if stated else "its title"
        if rate in kinds:
            raise request.error(f"its title names two error rates, and no heading says which the table holds. {ADVICE}")
        raise request.error(f"{where} gives {(kinds - {rate}).pop().value}, and not {rate.value}")
    if not chosen:
        raise request.error(f"it has no column of error rates. {ADVICE}")
    doubtful = possible if stated else [column for column in unstated if column.heading.text]
    if left_out := [str(column) for column in doubtful if column not in chosen]:
        request.warn(
            f"left out {', '.join(left_out[:8])}, which may not be {rate.value}. To draw such a column, give it a name "
            "with --curve-columns, as in 3=Bound, and to leave it out in silence write 3=-"
        )
    return sorted(chosen)


def _is_numeric(table: CurveTable, column: Column) -> bool:
    cells = [cell for row in table.rows if not is_gap(cell := column.cell(row.cells))]
    return 2 * sum(bool(holds_a_number(cell) or re.match(r"[<>~]?\s*\.?\d\S*$", cell)) for cell in cells) >= max(
        len(cells), 1
    )


def _holds_rates(table: CurveTable, column: Column) -> bool:
    values = [value for row in table.rows if (value := column.value(column.cell(row.cells))) is not None]
    return all(0 <= value <= HIGHEST_RATE for value in values) and any(0 < value < 1 for value in values)


def role_from_titles(x: Column, titles: list[str], channel: str | None) -> Role:
    """Return x's axis. Where its heading leaves the axis open, the lines above the table may settle it."""
    named = {role for title in titles for role in mentioned_roles(title)} & {Role.EBN0, Role.ESN0}
    if x.role in (Role.SNR, Role.X) and len(named) == 1:
        return named.pop()
    if x.role in (Role.PROBABILITY, Role.X) and channel in ("bsc", "bec"):
        return Role.CROSSOVER if channel == "bsc" else Role.ERASURE
    return Role.SNR if x.role == Role.X and (channel or x.heading.unit == "dB") else x.role


def suits(role: Role, axis: Role) -> bool:
    """Return whether values of this kind can be drawn on a panel with this x axis."""
    return Role.X in (role, axis) or (
        role in DECIBEL_ROLES if axis not in PROBABILITY_ROLES else role in (axis, Role.PROBABILITY)
    )
