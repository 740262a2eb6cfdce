"""Splitting the lines of a code's text file into whole numbers."""

import re
from typing import NamedTuple

from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.lines import Line

# A spreadsheet's error, such as #VALUE!, starts no comment.
_COMMENT = re.compile(r"#(?![A-Z/]++[!?0]|N/A)|%|//|^```")
_SEPARATORS = re.compile(r"""[\s,;|"'\[\](){}]+""")
_WHOLE = re.compile(r"\+?[0-9]{1,9}(?:\.0*)?|[0-9]\.[0-9]{1,30}e\+0[0-9]", re.IGNORECASE)


class Numbers(NamedTuple):
    """The whole numbers on one line, and the line's number."""

    line: int
    values: list[int]


def split_comment(line: str) -> tuple[str, str]:
    """Return the text before a comment's mark, and the comment."""
    before, *comment = _COMMENT.split(line, maxsplit=1)
    return before, "".join(comment).strip('#%/ \t\r\n,;"')


def cells_of(line: str) -> list[str]:
    return [cell for cell in _SEPARATORS.split(split_comment(line)[0]) if cell]


def whole_number_in(cell: str) -> int | None:
    return int(float(cell)) if _WHOLE.fullmatch(cell) and float(cell).is_integer() else None


def numbers_of(lines: list[Line], request: Request) -> list[Numbers]:
    """Return the numbers on each line that holds more than a comment. Any other text is an error."""
    found = []
    for number, line in lines:
        values = []
        for cell in cells_of(line):
            if (value := whole_number_in(cell)) is None:
                raise request.error(f"line {number}: {cell[:30]!r} is not a whole number from 0 up")
            values.append(value)
        if values:
            found.append(Numbers(number, values))
    return found
