"""Importing the function that `--decoder` or `--channel` names. No other code imports a name that a user supplies."""

import importlib
import importlib.util
import operator
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import click


def _parts(text: str) -> tuple[Path, str, str]:
    """Split the argument into the folder to search first, the module (or its file) and the function."""
    module, _, function = text.rpartition(":")
    is_file = module.endswith(".py")
    return (Path(module).parent, Path(module).stem, function) if is_file else (Path(), module, function)


def split_settings(text: str) -> tuple[str, dict[str, str]]:
    """Split an argument such as "name,key=value,key=value" into the name and its settings."""
    name, *pairs = (part.strip() for part in re.split(r",(?=\s*[\w-]+\s*=)", text))
    settings = {key.strip().replace("-", "_"): value.strip() for key, _, value in (p.partition("=") for p in pairs)}
    if len(settings) < len(pairs):
        raise click.BadParameter(f"{text!r} gives a setting twice")
    return name, settings


def name_of(text: str) -> str:
    return ":".join(_parts(text)[1:]).lstrip("_0123456789")


def import_function(text: str, flag: str) -> Callable[..., Any]:
    folder, module, name = _parts(text)
    sys.path.insert(0, str(folder.resolve()))
    try:
        function: Callable[..., Any] = operator.attrgetter(name)(_import(folder.resolve() / f"{module}.py", module))
    except Exception as error:  # Importing runs the user's code.
        raise click.UsageError(f"{flag} {text} cannot be loaded: {type(error).__name__}: {error}") from error
    return function


def _import(path: Path, name: str) -> ModuleType:
    """Import a module, and load it from `path` if another module already has its name, as with old/dec.py and
    new/dec.py.
    """
    module = importlib.import_module(name)
    is_other = path.exists() and not (module.__file__ and path.samefile(module.__file__))
    if is_other and (spec := importlib.util.spec_from_file_location(name, path)) and spec.loader:
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return module


def setting_value(text: str) -> object:
    """Convert a setting's text to a number or a truth value if it reads as one, and otherwise return the text."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)
