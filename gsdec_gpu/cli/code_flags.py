"""The flags that say what is sent, shared by `encode`, `decode` and `simulate`."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import click

from gsdec_gpu.cli import values
from gsdec_gpu.cli.code_names import code_named
from gsdec_gpu.codes.code import CONVENTIONS
from gsdec_gpu.formats.codes.matrix import KINDS
from gsdec_gpu.formats.codes.polar_rows import ROW_KINDS

Command = TypeVar("Command", bound=Callable[..., Any])


def stacked(*flags: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Combine several Click options into one decorator. `--help` lists them in this order."""

    def decorate(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def code_flags(default: str | None = None) -> Callable[[Command], Command]:
    """Return a decorator that adds the flags. The command's argument `code` is the code as it is sent."""
    given: dict[str, Any] = {"default": default, "show_default": True} if default else {"required": True}

    def with_sent_code(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def run(code: str, puncture: list[int] | None, repeat: int, **flags: Any) -> Any:
            of_the_file = {name: flags.pop(name) for name in ("matrix", "dimension", "length", "rows")}
            return command(code=code_named(code, of_the_file).punctured(puncture or []).repeated(repeat), **flags)

        return run

    return stacked(
        click.option(
            "--code",
            metavar="CODE",
            help="R,M for RM(r, m), bch:N,K, golay:N, monomial:N,ROW..., subcode:N,K, 5g:N,K, or a file that holds a "
            "code.",
            **given,
        ),
        click.option(
            "--matrix", type=click.Choice(KINDS, False), help="Which matrix the code's file holds, if it does not say."
        ),
        click.option(
            "--dimension", type=values.count, metavar="K", help="Take K rows of a file's polar reliability order."
        ),
        click.option(
            "--length", type=values.count, metavar="N", help="A polar code's length, if its file does not show it."
        ),
        click.option(
            "--rows", type=click.Choice(ROW_KINDS, False), help="What a polar code's file lists, if that is unclear."
        ),
        click.option(
            "--puncture",
            type=values.positions,
            metavar="LIST",
            help="Positions that are not sent, counted from 0, such as 0,5,8:15.",
        ),
        click.option(
            "--repeat",
            type=values.count,
            metavar="T",
            default=1,
            help="Send each codeword T times, after any puncturing.",
        ),
        click.option("--crc", metavar="CRC", help="The message ends in this CRC: 24C, 16, 11, 6 or e.g. 16:0x1021."),
        click.option(
            "--convention",
            type=click.Choice(CONVENTIONS, False),
            help="How a message maps to a codeword.  [default: plotkin, which is the code's own encoder]",
        ),
        with_sent_code,
    )
