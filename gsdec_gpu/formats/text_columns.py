"""Which columns of a text table hold the frames, from its header and its first rows."""

import itertools
import re
from collections import defaultdict
from string import ascii_lowercase
from typing import NamedTuple

from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text_dialect import is_number

_INDEX = re.compile(r"|index|level_\d+|unnamed:[ _]\d+(\.\d+)?", re.IGNORECASE)
_MISSING = re.compile(r"#.*|n/?a|\.\.+|\N{HORIZONTAL ELLIPSIS}|[-+]?[.,]?\d\S*", re.IGNORECASE)
# A spreadsheet's names for its first columns.
_LETTERS = [first + second for first in ["", *ascii_lowercase] for second in ascii_lowercase]


class Columns(NamedTuple):
    """`numeric` is how many cells a row has before any notes at its end. `has_text` if a row is not all numbers."""

    chosen: list[int]
    numeric: int
    has_text: bool
    has_notes: bool = False


def is_numbering(cells: list[str], rows_below: int) -> bool:
    """pandas labels its columns 0, 1, 2, ..., beside the names of its index and of any other columns."""
    numbers = [cell for cell in cells if is_number(cell)]
    counts = any(numbers == [str(i + first) for i in range(len(numbers))] for first in (0, 1))
    if len(numbers) > 2 and counts:
        return bool(rows_below) or len(numbers) < len(cells)
    return bool(numbers) and counts and not is_number(cells[0])


def choose_columns(labels: list[str], rows: list[list[str]], is_delimited: bool, request: Request) -> Columns:
    """`labels` is empty if the table has no header. Raises if its columns are different quantities."""
    width, n = len(labels) or len(rows[0]), request.n
    cells = [[row[column] if column < len(row) else "" for row in rows] for column in range(width)]
    words = {column for column in range(width) if _is_words(cells[column])}
    if labels:
        chosen = _by_label(labels, cells, words, is_delimited, request)
    elif request.variable:
        raise request.error("its columns have no names, so it has no variables to choose from")
    else:
        chosen = _by_contents(cells, words, n)
    numeric = max(chosen[-1], *(column for column in range(width) if column not in words), 0) + 1
    is_all_numbers = all(is_number(cell) for column in set(range(numeric)) - set(chosen) for cell in cells[column])
    later_notes = not labels and any(len(row) > numeric and _is_words(row[numeric : numeric + 1]) for row in rows)
    has_notes = numeric < width or later_notes
    return Columns(chosen, numeric, (has_notes and (len(chosen) == n or bool(labels))) or not is_all_numbers, has_notes)


def _is_words(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and not (
        all(cells) and all(map(_MISSING.fullmatch, cells)) and len(cells) < 3
    )


def _is_counting(cells: list[str]) -> bool:
    try:
        return any(list(map(float, cells)) == list(range(first, first + len(cells))) for first in (0, 1))
    except ValueError:
        return False


def _by_contents(cells: list[list[str]], words: set[int], n: int) -> list[int]:
    """Without a header, labels and notes are left out only if whole frames remain. So is an index of 0, 1, 2, ..."""
    first, end = 0, len(cells)
    while end > n and end - 1 in words:
        end -= 1
    while end - first > n and ((first in words and any(cells[first])) or _is_counting(cells[first])):
        first += 1
    if end - first == n:
        return list(range(first, end))
    indices = itertools.takewhile(_is_counting, cells[:-1] if len(cells[0]) > 2 and len(cells) != n else [])
    return list(range(len(list(indices)), len(cells)))


def _by_label(
    labels: list[str], cells: list[list[str]], words: set[int], is_delimited: bool, request: Request
) -> list[int]:
    n, series = request.n, defaultdict(list)
    for column, label in enumerate(labels):
        if not _INDEX.fullmatch(label) or (label and column > 1 and label.lower().startswith("unnamed")):
            series[re.sub(r"[\d_. ]++", "", label.lower()) if re.search(r"\d", label) else label.lower()].append(column)
    if request.variable:
        found = [column for column, label in enumerate(labels) if label == request.variable]
        if not (found := found or series.get(request.variable.lower().rstrip("_ "), [])):
            raise request.error(
                f"it has no column {request.variable!r}. Choose one of {_names(labels, series)} with --variable"
            )
        return _in_order(found, labels, request)
    # A column of words or of 0, 1, 2, ... beside others is no frame, unless the frames need it.
    if sum(map(len, series.values())) != n or len(series) > 1:
        beside = {
            name
            for name, (column, *more) in series.items()
            if not more and (column in words or (len(cells[column]) > 2 and _is_counting(cells[column])))
        }
        series = defaultdict(list, {name: series[name] for name in series if name not in beside} or series)
    chosen = sorted(column for columns in series.values() for column in columns) or list(range(len(labels)))
    whole = [columns for columns in series.values() if len(columns) == n]
    is_lettered = [labels[column].lower() for column in chosen] == _LETTERS[: len(chosen)] and len(chosen) > 2
    if len(series) <= 1 or is_lettered or (len(chosen) == n and not is_delimited):
        return _in_order(chosen, labels, request)
    if len(whole) == 1 and n > 1 and request.layout != "columns":
        request.note(f"reading the columns {labels[whole[0][0]]} to {labels[whole[0][-1]]}, which alone make a frame")
        return _in_order(whole[0], labels, request)
    if request.layout:
        return chosen
    raise request.error(
        f"its columns are named as different quantities. Choose one of {_names(labels, series)} with --variable, or "
        "give --layout if all of them are frames"
    )


def _names(labels: list[str], series: dict[str, list[int]]) -> str:
    return ", ".join([name if len(columns) > 1 else labels[columns[0]] for name, columns in series.items()][:12])[:300]


def _in_order(chosen: list[int], labels: list[str], request: Request) -> list[int]:
    """Columns count by their place, which is wrong if they have been sorted by name, as y1, y10, y11, y2."""
    numbered = [found for column in chosen if (found := re.fullmatch(r"\D*+(\d{1,4})\D*+", labels[column]))]
    numbers = [int(found[1]) for found in numbered]
    if len(set(numbers)) == request.n and numbers != sorted(numbers):
        names = ", ".join(found[0] for found in numbered[:4])
        raise request.error(f"its columns are labelled out of order ({names}, ...). Sort them, or delete the header")
    return chosen
