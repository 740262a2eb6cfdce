"""The user's choices for a figure, and their checks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np

from gsdec_gpu._checks import one_of, real_number
from gsdec_gpu.channels.transmission import MAX_DECIBELS
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.formats.text.curves import ExternalCurve
from gsdec_gpu.plots.drawing import LEGEND_PLACES
from gsdec_gpu.plots.external import CurveFile, checked_sources

BOUNDS = ("ml", "union", "normal", "metaconverse", "rcu")
PANELS = ("code", "channel")
DEFAULT_BOUNDS = ("ml", "union")
_NARROWEST, _LOWEST, _LARGEST_INCHES = 2, 1, 40
Span: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Options:
    """The checked arguments of `plot`.

    `bounds` is None if the user named none. The default bounds are then left out without a warning where they do not
    apply.
    """

    paper: bool = False
    title: str | bool | None = None
    ber: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)
    curves: Sequence[CurveFile | ExternalCurve] = ()
    width: float | None = None
    xlim: Span | None = None
    ylim: Span | None = None
    bounds: Sequence[str] | None = None
    only: Sequence[str] = ()
    legend: str | None = None
    height: float | None = None
    math_labels: bool = False
    panels: str | None = None

    @classmethod
    def checked(cls, paper: bool, title: str | bool | None, ber: bool, **given: Any) -> Self:
        if ber and paper:
            raise InputError("the paper has no bit error rates to draw: ask for one or the other")
        labels, width, bounds = given["labels"] or {}, given["width"], given["bounds"]
        if not isinstance(labels, Mapping) or not all(
            isinstance(text, str) for pair in labels.items() for text in pair
        ):
            raise InputTypeError(f"labels must map decoders to text, as in {{'gs': 'Proposed'}}, not {labels!r}")
        if bounds is not None:
            names = [name.strip().lower() for name in (bounds.split(",") if isinstance(bounds, str) else bounds)]
            bounds = (
                [] if names == ["none"] else [one_of("each bound, unless it is none,", name, BOUNDS) for name in names]
            )
        legend, height = given["legend"], given["height"]
        return cls(
            paper,
            title,
            ber,
            labels,
            checked_sources(given["curves"], given["curve_columns"]),
            None if width is None else real_number("the width in inches", width, _NARROWEST, _LARGEST_INCHES),
            _limits("xlim", given["xlim"], -MAX_DECIBELS, MAX_DECIBELS),
            _limits("ylim", given["ylim"], 1e-300, 10),
            bounds,
            _patterns(given["only"]),
            None if legend is None else one_of("legend", _words(legend), (*LEGEND_PLACES, "below", "none")),
            None if height is None else real_number("the height in inches", height, _LOWEST, _LARGEST_INCHES),
            bool(given["math_labels"]),
            None if given["panels"] is None else one_of("panels", given["panels"], PANELS),
        )


def _words(place: object) -> object:
    """Return "lower left" for "Lower-left" too, and "none" for False."""
    return " ".join(re.split(r"[\s_-]+", place.strip().lower())) if isinstance(place, str) else place or "none"


def _patterns(given: Any) -> list[str]:
    patterns = [given] if isinstance(given, str) or not isinstance(given, Iterable | None) else list(given or [])
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise InputTypeError(f"only must name curves by text, such as 'ensemble', not {given!r}")
    return [pattern.strip() for pattern in patterns]


def _limits(name: str, given: Any, lowest: float, highest: float) -> Span | None:
    if given is None:
        return None
    if np.shape(given) != (2,) or given[0] == given[1]:
        raise InputError(f"{name} must be two different numbers, not {given!r}")
    low, high = sorted(real_number(f"each end of {name}", end, lowest, highest) for end in given)
    return low, high
