"""Choosing the variable that holds the frames, in a file that has several."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gsdec_gpu.formats.arrays import Frames
from gsdec_gpu.formats.layout import Request

_LISTED = 12


class Variable(NamedTuple):
    """A named item in a file, with a function that reads its frames.

    `kind` is NumPy's one-letter code if the item is numeric, and otherwise a description such as "a MATLAB cell".
    """

    name: str
    shape: tuple[int, ...]
    kind: str
    read: Callable[[], Frames]
    # For a sparse matrix, this returns the rows and columns, counted from 0, and the values of its entries.
    read_sparse: Callable[[], tuple[Any, Any, Any]] | None = None


def unreadable(name: str, what: str) -> Variable:
    return Variable(name, (), what, lambda: Frames(iter(()), None))


def sparse(name: str, shape: tuple[int, ...], what: str, entries: Callable[[], tuple[Any, Any, Any]]) -> Variable:
    return unreadable(name, what)._replace(shape=shape, read_sparse=entries)


def from_compressed_columns(rows: Any, starts: Any, values: Any) -> tuple[Any, Any, Any]:
    """Return the entries of a sparse matrix whose column j holds the entries from `starts[j]` to `starts[j + 1]`."""
    starts = np.asarray(starts, np.int64)
    if starts[0] or (np.diff(starts) < 0).any() or starts[-1] > min(len(rows), len(values)):
        raise ValueError("a sparse matrix's columns do not fit its entries")
    return rows[: starts[-1]], np.repeat(np.arange(len(starts) - 1), np.diff(starts)), values[: starts[-1]]


def read_chosen(request: Request, variables: list[Variable]) -> Frames:
    """Return the frames of the variable that the user named, or of the only one that can hold frames."""
    if not variables:
        raise request.error("it holds no variables")
    named = variables if request.variable is None else _named(request.variable, variables)
    if not named:
        raise request.error(
            f"it has no variable {request.variable!r}. Choose one of {_listed(variables)} with --variable"
        )
    fitting = [variable for variable in named if len(variable.kind) == 1 and request.fits(variable.shape)]
    # Bits and levels are often saved beside the LLRs, and need a flag of their own.
    chosen = [v for v in fitting if request.hard or request.soft or v.kind not in "bu"] or fitting or named
    if len(chosen) > 1 and not fitting:
        raise request.error(f"none of its variables holds {request.unit}s of {request.length} values: {_listed(named)}")
    if len(chosen) > 1:
        raise request.error(
            f"it holds several variables that could be {request.unit}s. Choose one of {_listed(chosen)} with --variable"
        )
    name, _, kind, read, _ = chosen[0]
    if kind == "c":
        raise request.error(f"{name} is complex: {request.instead_of_complex}")
    if len(kind) > 1:
        raise request.error(f"{name} is {kind}, not a full numeric array")
    if len(named) > 1:
        request.note(f"reading {name}, the only variable that can hold the {request.unit}s")
    return read()


def _named(wanted: str, variables: list[Variable]) -> list[Variable]:
    """Return the variable with this name, or else the members of that struct or group, or else the members so named."""
    path, paths = wanted.replace(".", "/").strip("/"), [variable.name.replace(".", "/") for variable in variables]
    tests: list[Callable[[str], bool]] = [
        path.__eq__,
        lambda p: p.startswith(f"{path}/"),
        lambda p: p.endswith(f"/{path}"),
    ]
    matches = ([v for v, found in zip(variables, paths, strict=True) if test(found)] for test in tests)
    return [variable for variable in variables if variable.name == wanted] or next(filter(None, matches), [])


def _listed(variables: list[Variable]) -> str:
    names = [
        f"{v.name} ({'×'.join(map(str, v.shape or [1])) if len(v.kind) == 1 else v.kind})" for v in variables[:_LISTED]
    ]
    return ", ".join(names + ["..."] * (len(variables) > _LISTED))
