"""Reading a polar code from a list of numbers: a mask, the frozen or the information rows, or a reliability order.

Files seldom say which of these they hold, or whether they count from 0 or 1. Every possible reading is tried against
the partial order of the rows, and a reading is taken only if it alone agrees with that order.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gsdec_gpu._arrays import Integers
from gsdec_gpu.codes.code import MAX_LENGTH
from gsdec_gpu.codes.polar import PolarCode
from gsdec_gpu.codes.row_order import disorder
from gsdec_gpu.formats.codes.numbers import cells_of, whole_number_in
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.lines import Line

INFORMATION, FROZEN, BEST_FIRST, WORST_FIRST = ROW_KINDS = (
    "information",
    "frozen",
    "most-reliable-first",
    "least-reliable-first",
)
# A reading is sensible if at most this share of the steps of the partial order go against it.
_MOST_DISORDER = 0.1
# In a matrix on one line, a row of several numbers is followed by another row, as in [1 0; 0 1] or [[1, 0], [0, 1]].
_END_OF_A_ROW = re.compile(r"\d[\s,]++[\d.]++\s*+(?:;\s*+\d|\][\s,;]*+\[)")


class PolarRequest(NamedTuple):
    """What the user has said about a polar code's file. `rows` is one of `ROW_KINDS`."""

    dimension: int | None
    length: int | None
    rows: str | None


class RowList(NamedTuple):
    """A file's numbers, and the code's length if a header gives it."""

    numbers: list[int]
    length: int | None = None


class _Reading(NamedTuple):
    """One way to read a list. `merits` has 1 for each information row, or each row's rank from the least reliable."""

    kind: str
    merits: Integers


def row_list_in(lines: list[Line]) -> RowList | None:
    """Return the file's numbers if they form one list, and None if they may be a matrix."""
    if any("[" in text and _END_OF_A_ROW.search(text) for _, text in lines):
        return None
    texts = (re.sub(r"^\s*+\w++\s*+=", "", text) for _, text in lines)
    table = list(itertools.islice(filter(None, (cells_of(text[: 40 * MAX_LENGTH]) for text in texts)), MAX_LENGTH + 9))
    rows = [[whole_number_in(cell) for cell in cells] for cells in table]
    length = rows[0][0] if len(rows) > 1 and len(rows[0]) == 1 else None
    # AFF3CT's files begin with the length, the channel's name and its noise. Others begin with a title.
    titles = max((index + 1 for index, row in enumerate(rows[:4]) if None in row and len(row) < 8), default=0)
    if len(table) == 1 and len(table[0]) == 1 and re.fullmatch("[01]{2,}", table[0][0]):
        return RowList(list(map(int, table[0][0])))
    if any(None in row for row in rows[titles:]) or any(
        re.fullmatch("0[01]+|[01]{5,}", row[0]) for row in table[titles:]
    ):
        return None
    if not titles and length and (len(rows[1]) > 2 or len(rows) == length + 1):
        titles = 1
    body = [[value for value in row if value is not None] for row in rows[titles:]]
    if len(body) > 2 and all(len(row) == 2 and row[0] == body[0][0] + index for index, row in enumerate(body)):
        # The first of two columns only numbers the lines.
        body = [row[1:] for row in body]
    numbers = [value for row in body for value in row]
    is_vector = len(body) == 1 or all(len(row) == 1 for row in body)
    if not numbers or not (is_vector or (len(set(numbers)) == len(numbers) and max(numbers) > 1)):
        return None
    return RowList(numbers, length if titles else None)


def polar_code_of(found: RowList, asked: PolarRequest, name: str | None, request: Request) -> PolarCode:
    """Return the code that the list describes, or raise an error that asks for what the list does not show."""
    readings = [one for one in _readings(found, asked.length, request) if asked.rows in (None, one.kind)]
    if not readings:
        raise request.error(f"its numbers cannot be the rows of a polar code{f' as {asked.rows}' * bool(asked.rows)}")
    sensible = [one for one in readings if disorder(one.merits) <= _MOST_DISORDER]
    if len(sensible) != 1 and not (asked.rows and len(readings) == 1):
        kinds = " or ".join(dict.fromkeys(f"--rows {one.kind}" for one in readings))
        question = "Count the rows from 0, and give --length" if asked.rows else f"Give {kinds}"
        matrix = ", or --matrix for a matrix of one row" * (max(found.numbers) <= 1)
        raise request.error(f"the order of a polar code's rows does not show how to read its list. {question}{matrix}")
    kind, merits = (sensible or readings)[0]
    if kind in (BEST_FIRST, WORST_FIRST):
        merits = merits[: asked.length]
        if asked.dimension is None or asked.dimension > len(merits):
            raise request.error(
                f"it ranks {len(merits)} rows of a polar code, so give --dimension K, up to that number"
            )
        information = np.argsort(-merits)[: asked.dimension]
    else:
        information = np.flatnonzero(merits)
        if asked.dimension not in (None, len(information)):
            raise request.error(f"it gives a code with k = {len(information)}, and not {asked.dimension}")
    code = PolarCode(len(merits), information, name=name)
    if kind == FROZEN and max(found.numbers) > 1 and not (asked.length or found.length):
        request.warn(
            f"a list of frozen rows does not give the length, so the shortest, {code.n}, was taken. See --length"
        )
    if asked.rows is None:
        request.note(f"reading it as --rows {kind}, which alone agrees with the partial order of the rows")
    return code


def _readings(found: RowList, length: int | None, request: Request) -> Iterator[_Reading]:
    numbers = np.array(found.numbers)
    if len(numbers) > MAX_LENGTH or numbers.max() > MAX_LENGTH:
        raise request.error(f"it lists more rows, or higher ones, than a polar code of length {MAX_LENGTH} has")
    if numbers.max() <= 1 and len(numbers) > 1:
        if len(numbers).bit_count() == 1 and length in (None, len(numbers)):
            masks = (_Reading(INFORMATION, numbers), _Reading(FROZEN, 1 - numbers))
            yield from (mask for mask in masks if mask.merits.any())
        return
    if len(np.unique(numbers)) < len(numbers):
        raise request.error(f"it lists row {np.bincount(numbers).argmax()} more than once")
    counted_from_0 = [numbers - first for first in (0, 1) if numbers.min() >= first]
    rows = counted_from_0[-1]
    if rows.max() + 1 == len(rows) > 2 and len(rows).bit_count() == 1 and (length or 0) <= len(rows):
        yield from (_Reading(WORST_FIRST, np.argsort(rows)), _Reading(BEST_FIRST, np.argsort(rows[::-1])))
        return
    for rows in counted_from_0:
        n = length or found.length or 1 << int(rows.max()).bit_length()
        if rows.max() < n <= MAX_LENGTH and n.bit_count() == 1:
            mask = np.isin(np.arange(n), rows).astype(np.int64)
            yield from (_Reading(INFORMATION, mask), _Reading(FROZEN, 1 - mask))
