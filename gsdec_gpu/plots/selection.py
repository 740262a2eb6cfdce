"""Which curves a figure shows, when the user has chosen some with `only`."""

import re
from collections.abc import Callable, Sequence

from gsdec_gpu.errors import InputError
from gsdec_gpu.formats.text.curves import ExternalCurve
from gsdec_gpu.plots.legend import CurveKey
from gsdec_gpu.results.point import Point, axis_of_point


def _is_code(point: Point, pattern: str) -> bool:
    """Return whether the pattern is the label of the point's code, with or without the brackets and any "RM"."""
    wanted, label = (re.sub(r"^rm|^e(?=bch)|[\s():]", "", text.lower()) for text in (pattern, point.code))
    return wanted in (label, point.code_hash)


# A pattern chooses by decoder, by code or by channel.
_TESTS: tuple[Callable[[Point, str], bool], ...] = (
    lambda point, pattern: CurveKey.of(point).matches(pattern),
    _is_code,
    lambda point, pattern: pattern.lower() in (point.channel, axis_of_point(point).channel_title.lower()),
)


def chosen_points(points: Sequence[Point], patterns: Sequence[str]) -> list[Point]:
    """Keep the points of the named decoders, codes and channels. Of a kind that no pattern names, keep all."""
    kept = list(points)
    for matches in _TESTS:
        if named := [pattern for pattern in patterns if any(matches(point, pattern) for point in points)]:
            kept = [point for point in kept if any(matches(point, pattern) for pattern in named)]
    if points and not kept:
        raise InputError(f"no curve matches all of {', '.join(map(repr, patterns))} at once")
    return kept


def chosen_curves(curves: Sequence[ExternalCurve], patterns: Sequence[str]) -> list[ExternalCurve]:
    """Keep the named curves from other papers, or all of them if none is named."""
    return [curve for curve in curves if curve.name in patterns] or list(curves)


def check_patterns(points: Sequence[Point], curves: Sequence[ExternalCurve], patterns: Sequence[str], use: str) -> None:
    """Refuse a pattern that matches nothing. `use` is "label" or "choice": only a choice may name a code or channel."""
    tests = _TESTS if use == "choice" else _TESTS[:1]
    for pattern in patterns:
        is_known = any(matches(point, pattern) for matches in tests for point in points)
        if not is_known and all(curve.name != pattern for curve in curves):
            known = sorted({point.decoder for point in points} | {curve.name for curve in curves})
            raise InputError(f"the {use} for {pattern!r} matches no curve. The curves are {', '.join(known)}")
