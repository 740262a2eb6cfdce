"""Parsers for the values that flags take."""

import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

import click

from gsdec_gpu._checks import warn

MAX_POINTS = 10_000


def _decimal(text: str) -> Decimal:
    try:
        number = Decimal(text.strip().replace("\N{MINUS SIGN}", "-"))
    except InvalidOperation:
        raise click.BadParameter(f"{text!r} is not a number") from None
    if not number.is_finite() or abs(number.adjusted()) > 300:
        raise click.BadParameter(f"{text!r} is not a finite number of a usable size")
    return number


def count(text: str | int) -> int:
    """Parse a whole number, which may be written as 1e6, 2^15 or 0xff."""
    power = re.fullmatch(r"(\d{1,3})(?:\^|\*\*)(\d{1,2})", str(text))
    if power or re.fullmatch(r"0x[0-9a-fA-F]+", str(text)):
        return int(int(power[1]) ** int(power[2])) if power else int(str(text), 16)
    number = _decimal(str(text))
    if number != number.to_integral_value():
        raise click.BadParameter(f"{text!r} is not a whole number")
    return int(number)


def rate(text: str) -> float:
    return float(_decimal(text))


def fraction(text: str) -> float:
    """Parse a number, which may be written as a fraction such as 1/8."""
    over, slash, under = text.partition("/")
    if slash and not _decimal(under):
        raise click.BadParameter(f"{text!r} divides by 0")
    return float(_decimal(over) / _decimal(under if slash else "1"))


def positions(text: str) -> list[int]:
    """Parse a comma-separated list of positions, and of ranges such as 8:15 or 8-15, which include both ends."""
    found = points(re.sub(r"(?<![\d:-])(\d++)\s*+[:-]\s*+(\d++)(?!:)", r"\1:\2:1", text))
    if not all(position.is_integer() for position in found):
        raise click.BadParameter(f"{text!r} is not a list of whole numbers")
    return list(map(int, found))


def points(text: str) -> list[float]:
    """Parse a comma-separated list of values, and of ranges start:stop:step, which include the stop."""
    values: list[float] = []
    for item in text.strip().removesuffix(",").split(","):
        numbers = [_decimal(part) for part in item.split(":")]
        if len(numbers) not in (1, 3):
            raise click.BadParameter(f"{item!r} is neither a number nor start:stop:step")
        start, stop, step = numbers if len(numbers) == 3 else (numbers[0], numbers[0], Decimal(1))
        if not step or (stop - start) / step < 0:
            hint = ". The order is start:stop:step, unlike MATLAB's" if step else ""
            raise click.BadParameter(f"in {item!r}, steps of {step} never lead from {start} to {stop}{hint}")
        steps = int((stop - start) / step)
        if not steps and start != stop:
            raise click.BadParameter(f"in {item!r}, the step passes the stop. The order is start:stop:step")
        _warn_of_matlab_order(item, steps, *numbers)
        if len(values) + steps >= MAX_POINTS:
            raise click.BadParameter(f"a sweep has at most {MAX_POINTS} points")
        values += [float(start + index * step) for index in range(steps + 1)]
    return values


def points_flag(flag: str, metavar: str, text: str) -> Callable[[Any], Any]:
    """Return a Click option for a list of points. If the flag is repeated, its lists are joined."""

    def joined(_context: click.Context, _option: click.Parameter, given: tuple[list[float], ...]) -> list[float]:
        if sum(map(len, given)) > MAX_POINTS:
            raise click.BadParameter(f"a sweep has at most {MAX_POINTS} points")
        return [x for listed in given for x in listed]

    return click.option(flag, type=points, metavar=metavar, multiple=True, callback=joined, help=text)


def _warn_of_matlab_order(item: str, steps: int, *numbers: Decimal) -> None:
    """Warn if a range looks as if it were written in MATLAB's order, start:step:stop.

    That is so if MATLAB's reading gives more points and ends exactly on its stop, while ours gives at most two points
    or misses its stop.
    """
    if len(numbers) < 3 or not numbers[1]:
        return
    start, second, third = numbers
    theirs = (third - start) / second
    is_ours_odd = steps < 2 or (second - start) % third
    if is_ours_odd and steps < theirs < MAX_POINTS and theirs == int(theirs):
        warn(
            f"{item.strip()} is start:stop:step, which gives {steps + 1} point{'s' * bool(steps)}. "
            f"For steps of {second} up to {third}, as in MATLAB, write {start}:{third}:{second}"
        )
