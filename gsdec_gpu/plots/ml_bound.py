"""The lower bound on ML decoding that a panel's curves give.

Each decoder gives a bound: the rate of those errors in which its word is at least as likely as the sent word. The
largest of several such noisy rates would be biased upwards, so the rates are never compared. At each x, the bound is
that of the decoder whose BLER is surely the lowest, since the best decoder misses the fewest ML errors.
"""

from collections.abc import Sequence

import numpy as np

from gsdec_gpu.algorithms.registry import entry_of
from gsdec_gpu.results.point import Point, axis_of_point
from gsdec_gpu.results.records import setting_in

# With fewer ML errors, chance alone can put a bound several times too high.
_FEWEST_ERRORS = 5


def ml_lower_bound(curves: Sequence[Sequence[Point]]) -> dict[float, float]:
    """Return the bound at each x. `curves` holds each decoder's points, in rising order of x."""
    usable = [found for curve in curves if (found := [point for point in curve if _gives_a_bound(point)])]
    best: dict[float, tuple[Point, list[Point]]] = {}
    for curve in usable:
        for point in curve:
            rivals = (_between(point.x, {p.x: p.ci_high for p in other}) for other in usable if other is not curve)
            if all(point.ci_high <= rival * (1 + 1e-9) for rival in rivals):
                best.setdefault(point.x, (point, curve))
    bound = {
        x: point.ml_bound
        for x, (point, curve) in sorted(best.items())
        # A weak decoder's bound says nothing new if a better decoder has a higher bound on a cleaner channel.
        if not any(
            its is not curve and _is_cleaner(p, point) and p.ml_bound > point.ml_bound for p, its in best.values()
        )
    }
    # No decoder beats ML, so the bound is lowered to any measured BLER that its line would pass above.
    for point in (point for curve in curves for point in curve):
        if (measured := point.bler or point.ci_high) < _between(point.x, bound) < np.inf:
            bound = dict(sorted((bound | {point.x: measured}).items()))
    return bound


def _gives_a_bound(point: Point) -> bool:
    # A decoder that does not choose by the CRC counts better words that fail it, which ML decoding would refuse.
    since = entry_of(point.decoder).chooses_by_crc_since
    if setting_in(point.settings, "crc") and (since is None or point.behaviour < since):
        return False
    is_measured = point.ml_errors + point.ml_ties >= _FEWEST_ERRORS if point.method == "plain" else not point.doubts
    return is_measured and point.ml_bound > 0


def _is_cleaner(point: Point, other: Point) -> bool:
    return axis_of_point(point).is_cleaner(point.x, other.x)


def _between(x: float, rates: dict[float, float]) -> float:
    """Return the rate at x on the line through these points, on a logarithmic y axis. Beyond its ends, return inf."""
    if x in rates or not rates:
        return rates.get(x, np.inf)
    return float(np.exp(np.interp(x, list(rates), np.log(list(rates.values())), np.inf, np.inf)))
