"""Finds the function that `--decoder module:function` names. Nothing else ever imports a name that it is given."""

import importlib
import operator
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


def _parts(text: str) -> tuple[Path, str, str]:
    """The folder to look in first, the module and the function. The module may be given as its file."""
    module, _, function = text.rpartition(":")
    is_file = module.endswith(".py")
    return (Path(module).parent, Path(module).stem, function) if is_file else (Path(), module, function)


def name_of(text: str) -> str:
    return ":".join(_parts(text)[1:]).lstrip("_0123456789")


def import_function(text: str) -> Callable[[Any], Any]:
    folder, module, name = _parts(text)
    sys.path.insert(0, str(folder.resolve()))
    try:
        function: Callable[[Any], Any] = operator.attrgetter(name)(importlib.import_module(module))
    except Exception as error:  # Importing runs the user's code.
        raise click.UsageError(f"--decoder {text} cannot be loaded: {type(error).__name__}: {error}") from None
    return function
