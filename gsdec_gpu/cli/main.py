"""The command group, and the one place where errors and signals become messages and exit codes."""

import logging
import os
import signal
import sys
import traceback
import warnings
from typing import NoReturn

import click

from gsdec_gpu._files import is_out_of_space
from gsdec_gpu._threads import STOPPING_SIGNALS
from gsdec_gpu._version import __version__
from gsdec_gpu.cli.bench import bench
from gsdec_gpu.cli.compare import compare
from gsdec_gpu.cli.console import accept_any_text, drop_output, is_closed_pipe
from gsdec_gpu.cli.decode import decode
from gsdec_gpu.cli.doctor import doctor
from gsdec_gpu.cli.encode import encode
from gsdec_gpu.cli.plot import plot
from gsdec_gpu.cli.report import report
from gsdec_gpu.cli.simulate import simulate
from gsdec_gpu.errors import GpuError, InputError, InputTypeError

_TRACEBACK = "GSDEC_TRACEBACK"
# This is the exit code of a program that SIGPIPE has ended. Windows has no such signal, but gets the same code.
_CLOSED_PIPE = 141


@click.group(
    commands=[simulate, compare, report, plot, encode, decode, doctor, bench],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gsdec-gpu")
def gsdec() -> None:
    """Near-ML decoding and error-rate simulation of Reed-Muller and other linear codes.

    Start with `gsdec simulate`. A positive LLR means bit 0.
    """


def main() -> NoReturn:
    stopped_by = signal.SIGINT

    def stop(number: int, _frame: object) -> None:
        nonlocal stopped_by
        stopped_by = signal.Signals(number)
        raise KeyboardInterrupt

    accept_any_text()
    for number in STOPPING_SIGNALS:
        signal.signal(number, stop)
    warnings.showwarning = lambda message, *_args, **_kwargs: click.echo(f"Warning: {message}", err=True)
    notes = logging.getLogger("gsdec_gpu")
    notes.setLevel(logging.INFO)
    notes.addHandler(logging.StreamHandler())
    notes.propagate = False
    try:
        sys.exit(gsdec.main(prog_name="gsdec", standalone_mode=False) or 0)
    except (click.Abort, KeyboardInterrupt) as error:
        # Click takes any EOFError for Ctrl-D at a prompt, and we have no prompts.
        if isinstance(error.__cause__, EOFError):
            _leave(f"Error: a file ended too soon: {error.__cause__}", 2)
        _leave("Interrupted.", 128 + stopped_by)
    except click.exceptions.NoArgsIsHelpError as error:
        _leave(error.format_message(), 2)
    except click.ClickException as error:
        _leave(f"Error: {error.format_message()}", 2)
    except OSError as error:
        if is_closed_pipe(error):
            drop_output()
            sys.exit(_CLOSED_PIPE)
        # A failed write to a file carries the file's name, so a nameless one was to standard output.
        is_full = is_out_of_space(error)
        if is_full:
            drop_output()
        name = error.filename or ("standard output" if is_full else None)
        _leave(f"Error: {name}: {error.strerror}" if name else f"Error: {error}", 2)
    except MemoryError as error:
        _leave(
            " ".join(["Error: out of memory", *getattr(error, "__notes__", [])]) + f": {error}" * bool(str(error)), 2
        )
    except (InputError, InputTypeError, GpuError) as error:
        _leave(f"Error: {error}", 2)
    except Exception as error:
        advice = "" if os.environ.get(_TRACEBACK) else f" To report it, get the traceback: {_TRACEBACK}=1 gsdec ..."
        cause = f"{type(error).__name__}: {error}"
        _leave(
            f"Internal error: {cause}\nThis is a bug in gsdec-gpu or its install, not a mistake of yours.{advice}", 70
        )


def _leave(message: str, code: int) -> NoReturn:
    if os.environ.get(_TRACEBACK):
        traceback.print_exc()
    click.echo(message, err=True)
    sys.exit(code)
