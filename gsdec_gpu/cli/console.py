"""Making standard output and standard error work alike on every system and in every encoding."""

import codecs
import errno
import io
import os
import sys

# These stand in for the characters of our own messages that an encoding lacks, as those of Windows often do.
_SPELLINGS = {"µ": "u", "±": "+/-", "≤": "<=", "≥": ">=", "²": "^2", "ᵀ": "^T", "×": "x"}
_SPELLINGS |= {"\N{GREEK SMALL LETTER SIGMA}": "sigma", "\N{MINUS SIGN}": "-"}


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(character) or ascii(character)[1:-1] for character in lacking), error.end


def accept_any_text() -> None:
    """Let both streams spell out or escape any character that their encoding lacks, rather than fail on it."""
    codecs.register_error("gsdec", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gsdec")


def is_closed_pipe(error: OSError) -> bool:
    """Return whether the error means that the reader of standard output has gone."""
    # Windows reports a write to a closed pipe as an invalid argument.
    is_so_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not sys.stdout.isatty()
    return isinstance(error, BrokenPipeError) or (is_so_on_windows and not error.filename)


def drop_output() -> None:
    """Send standard output to the null device, or Python would retry a failed write as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
