"""Reading Octave's text format, which its `save` command writes by default, whatever the file's name."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gsdec_gpu.formats.arrays import Frames, read_in_matlab_order
from gsdec_gpu.formats.layout import Request
from gsdec_gpu.formats.text.dialect import parse_numbers
from gsdec_gpu.formats.variables import Variable, sparse, unreadable

_KEYWORD = re.compile(r"[#%] (name|type|rows|columns|ndims|length|nnz): (.*)")
_NUMERIC = re.compile(r"(?:global )?(float |bool ?|u?int\d+ )?(complex )?(matrix|scalar|)")


@dataclass
class _Entry:
    name: str
    keywords: dict[str, str] = field(default_factory=dict)
    lines: list[tuple[int, str]] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            return tuple(map(int, self.lines[0][1].split()))
        return int(self.keywords.get("rows", 1)), int(self.keywords.get("columns", 1))

    @property
    def members(self) -> int:
        kind = self.keywords.get("type", "")
        return (
            int(self.keywords.get("length", 0))
            if kind.endswith("struct")
            else math.prod(self.shape) * kind.endswith("cell")
        )


def is_octave_text(head: str) -> bool:
    return bool(re.search(r"^[#%] name: .*\n[#%] type: ", head, re.MULTILINE))


def octave_variables(lines: Iterable[str], request: Request) -> list[Variable]:
    entries = [_Entry("")]
    for number, line in enumerate(lines, 1):
        if keyword := _KEYWORD.match(line):
            entries += [_Entry(keyword[2].strip())] * (keyword[1] == "name")
            entries[-1].keywords.setdefault(keyword[1], keyword[2].strip())
        elif line.strip() and not line.startswith(("#", "%")):
            entries[-1].lines.append((number, line))
    variables = []
    # For each enclosing struct or cell, this holds its name, its number of members, and how many of them have been
    # seen.
    inside: list[tuple[str, int, int]] = []
    for entry in entries[1:]:
        while inside and inside[-1][1] == inside[-1][2]:
            inside.pop()
        name = entry.name
        if inside:
            parent, count, seen = inside.pop()
            name = f"{parent}{{{seen + 1}}}" if name == "<cell-element>" else f"{parent}.{name}"
            inside.append((parent, count, seen + 1))
        if entry.members:
            inside.append((name, entry.members, 0))
        elif numeric := _NUMERIC.fullmatch(kind := entry.keywords.get("type", "?")):
            letter = "c" if numeric[2] else (numeric[1] or "f")[0]
            variables.append(Variable(name, entry.shape, letter, partial(_read, request, entry, letter)))
        elif kind in ("sparse matrix", "sparse bool matrix"):
            variables.append(sparse(name, entry.shape, f"an Octave {kind}", partial(_sparse_entries, request, entry)))
        else:
            variables.append(unreadable(name, f"an Octave {kind}"))
    return variables


def _sparse_entries(request: Request, entry: _Entry) -> tuple[Any, Any, Any]:
    table = np.array([parse_numbers(line.split(), number, request) for number, line in entry.lines]).reshape(-1, 3)
    if len(table) != int(entry.keywords.get("nnz", len(table))):
        raise request.error(f"it is damaged or cut short: {entry.name} claims {entry.keywords['nnz']} entries")
    return table[:, 0].astype(np.int64) - 1, table[:, 1].astype(np.int64) - 1, table[:, 2]


def _read(request: Request, entry: _Entry, letter: str) -> Frames:
    by_columns, shape = "ndims" in entry.keywords, entry.shape
    rows = [parse_numbers(line.split(), number, request) for number, line in entry.lines[by_columns:]]
    values = np.concatenate([np.empty(0), *rows]).astype({"b": np.uint8, "u": np.uint64}.get(letter, np.float64))
    if min(shape) < 0 or len(values) != math.prod(shape):
        raise request.error(
            f"it is damaged or cut short: {entry.name} claims the shape {shape}, but has {len(values)} values"
        )
    return read_in_matlab_order(request, values.reshape(shape, order="F" if by_columns else "C").T)
