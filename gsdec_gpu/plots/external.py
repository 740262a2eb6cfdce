"""The curves that a user adds to a figure, from files or as numbers."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gsdec_gpu._files import PathLike
from gsdec_gpu.channels.setting import Axis
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.formats.text.curve_columns import Renames, parse_renames
from gsdec_gpu.formats.text.curves import ExternalCurve, PanelAxis, checked_curve, read_curves
from gsdec_gpu.formats.text.headings import Role, read_heading


class CurveFile(NamedTuple):
    """A file of curves, the name that the user gave it if any, and the headings that the user gave its columns."""

    path: PathLike
    name: str | None
    renames: Renames


def checked_sources(given: Any, columns: Any) -> list[CurveFile | ExternalCurve]:
    """Check `plot`'s `curves` and `curve_columns`. Files are read later, once the panel's axis is known."""
    if isinstance(given, Mapping):
        named: list[tuple[str | None, Any]] = [(str(name), values) for name, values in given.items()]
    else:
        named = [(None, path) for path in ([given] if isinstance(given, str | os.PathLike) else given or [])]
    renames = iter(_checked_renames(columns, sum(isinstance(values, str | os.PathLike) for _, values in named)))
    sources: list[CurveFile | ExternalCurve] = []
    for name, values in named:
        if isinstance(values, str | os.PathLike):
            sources.append(CurveFile(values, name, next(renames)))
        elif name is None:
            raise InputTypeError(f"curves must be names of files, or map labels to (x, rates), not {values!r}")
        else:
            sources.append(_curve_of_numbers(name, values))
    return sources


def _checked_renames(columns: Any, files: int) -> list[Renames]:
    """Return the new headings for each file. One text or mapping applies to every file."""
    listed = [columns] if isinstance(columns, str | Mapping) else columns or []
    if not isinstance(listed, Sequence) or not all(isinstance(one, str | Mapping) for one in listed):
        raise InputTypeError(f"curve_columns must be text such as '1=Eb/N0,2=BLER', or a list of such, not {columns!r}")
    if len(listed) not in (0, 1, files) or (listed and not files):
        raise InputError(f"give --curve-columns once for all the curves' files, or once for each: there are {files}")
    parsed = [
        parse_renames(one) if isinstance(one, str) else {str(k): str(v) for k, v in one.items()} for one in listed
    ]
    return [*parsed] if len(parsed) == files else [*(parsed or [{}])] * files


def _curve_of_numbers(name: str, values: Any) -> ExternalCurve:
    try:
        x, rates = np.array(values, float)
        points = list(zip(x.tolist(), rates.tolist(), strict=True))
    except (ValueError, TypeError):
        raise InputError(f"the curve {name!r} must be a file's name, or x and rates of one length") from None
    return checked_curve(name, points, f"the curve {name!r}")


def place_curves(
    sources: Sequence[CurveFile | ExternalCurve], axis: Axis, code_rate: float, ber: bool
) -> list[ExternalCurve]:
    """Read the files, and return all the curves with their x on this axis."""
    role = Role.X if axis.is_custom else read_heading(axis.name.removeprefix(f"{axis.channel}_")).role
    panel = PanelAxis(role, axis.channel, code_rate)
    curves = []
    for source in sources:
        if isinstance(source, ExternalCurve):
            curves.append(source)
            continue
        found = read_curves(source.path, ber, panel, source.renames)
        if source.name is not None:
            found = [c._replace(name=f"{source.name}: {c.name}" if len(found) > 1 else source.name) for c in found]
        curves += found
    for name, points in curves:
        if math.isnan(points[0][0]):
            raise InputError(f"the curve {name!r} is on another axis, and the codes on this panel differ in rate")
        if not (axis.is_decibels or axis.is_custom) and not 0 <= points[0][0] <= points[-1][0] <= 1:
            raise InputError(f"the curve {name!r} has an x outside 0 to 1, but the x axis here is a probability")
    return curves
