"""Pointing to the line of a user's function at which something went wrong."""

import traceback
from collections.abc import Callable


def raised(error: BaseException) -> str:
    """Describe an exception that a user's function raised, with the first line outside this package that it passed."""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not frame.f_globals.get("__name__", "").startswith("gsdec_gpu."):
            return f"raised {type(error).__name__}: {error} ({frame.f_code.co_filename}, line {line})"
    return f"raised {type(error).__name__}: {error}"


def definition_of(function: Callable[..., object]) -> str:
    """Return the place where a function is defined, in brackets, or "" if the place is unknown."""
    inner = getattr(function, "func", function)
    code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
    return f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
