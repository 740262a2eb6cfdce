"""Turning the value of `--code` into a code."""

import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import click

from gsdec_gpu.codes.arikan import MAX_M
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.linear import LinearCode
from gsdec_gpu.codes.polar import PolarCode
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.formats.codes.reading import read_code


class _Family(NamedTuple):
    """A family of codes by name. `counts` holds the numbers of parameters that `make` accepts."""

    example: str
    counts: range
    make: Callable[..., Code]


def _reed_muller(r: int, m: int) -> Code:
    if not 0 <= r <= m <= MAX_M:
        raise _invalid(f"it takes r,m, for the code RM(r, m) of length 2^m. {_code_meant(r, m)}")
    return ReedMuller(r, m)


def _golay(n: int, k: int = 12) -> Code:
    if k != 12:
        raise _invalid(f"a Golay code has k = 12, and not {k}")
    return LinearCode.golay(n)


_FAMILIES = {
    "rm": _Family("3,8", range(2, 3), _reed_muller),
    "bch": _Family("bch:128,64", range(2, 3), LinearCode.bch),
    "golay": _Family("golay:24", range(1, 3), _golay),
    "monomial": _Family("monomial:256,31,57", range(2, 4098), lambda n, *rows: PolarCode.from_minimal_set(n, rows)),
    "subcode": _Family("subcode:256,128", range(2, 3), PolarCode.reed_muller_subcode),
    "5g": _Family("5g:128,75", range(2, 3), PolarCode.nr),
}
_ALIASES = {"": "rm", "r": "rm", "ebch": "bch", "nr": "5g"}


def code_named(text: str, of_the_file: dict[str, Any]) -> Code:
    """Return the code that `--code` names. A name such as 3,8 or bch:63,45 is never taken for a file.

    `of_the_file` holds the flags that are arguments of `read_code`.
    """
    parts = re.fullmatch(r"\s*(5g|[a-z]*)\s*:?\s*\(?\s*(-?\d{1,9}(?:\s*,\s*-?\d{1,9})*)\s*\)?\s*", text.lower())
    family = _FAMILIES.get(_ALIASES.get(parts[1], parts[1])) if parts else None
    numbers = [int(number) for number in parts[2].split(",")] if parts else []
    if family and len(numbers) in family.counts:
        for flag in (flag for flag, value in of_the_file.items() if value is not None):
            raise click.UsageError(f"--{flag} is for a code's file, and --code {text} names no file")
        return family.make(*numbers)
    if not os.path.exists(text):
        examples = ", ".join(family.example for name, family in _FAMILIES.items() if name != "rm")
        raise _invalid(
            f"{text!r} is not r,m or the name of a code, and there is no such file. RM(3,8), of order 3 and length "
            f"2^8, is 3,8. Other names are like {examples}"
        )
    code = read_code(text, **of_the_file)
    click.echo(f"Read {text}: n = {code.n}, k = {code.k}", err=True)
    return code


def _invalid(cause: str) -> click.BadParameter:
    return click.BadParameter(cause, param_hint="'--code'")


def _code_meant(first: int, second: int) -> str:
    """Return advice for two numbers that are no r,m. They may be a length and a dimension, or m and r."""
    codes = [ReedMuller(r, m) for m in range(MAX_M + 1) for r in range(m + 1)]
    for found in (found for found in codes if (found.n, found.k) in ((first, second), (second, first))):
        return f"The code with n = {found.n} and k = {found.k} is --code {found.r},{found.m}"
    limits = f"The order r must be between 0 and m, and m between 0 and {MAX_M}"
    return limits + f". For RM({second},{first}), write {second},{first}" * (0 <= second < first <= MAX_M)
