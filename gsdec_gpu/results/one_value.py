"""Choosing the one value that a curve has at a point which has been both counted and estimated."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from gsdec_gpu.algorithms.names import ESTIMATOR_VERSION
from gsdec_gpu.results.point import Point

# A count of this many errors is never replaced by an estimate that nobody asked for, or by one in doubt.
_SOUND_ERRORS = 10


def curve_of(point: Point) -> tuple[object, ...]:
    """Return what the counted and the estimated points of one curve have in common."""
    settings = [pair for pair in point.settings.split() if not pair.startswith(f"{ESTIMATOR_VERSION}=")]
    return point.code_hash, point.decoder, point.behaviour, point.axis, point.channel_settings, *settings


def preferred(count: Point, estimate: Point, is_asked: bool) -> Point:
    """Return the value with the narrower interval, relative to its BLER. The BLERs themselves play no part.

    `is_asked` says that the run which made the estimate was asked for this point. An estimate that is chosen, and
    whose interval the count's does not meet, gets a doubt.
    """
    if count.errors >= _SOUND_ERRORS and (estimate.doubts or not is_asked):
        return count
    if (count.equivalent_errors, -count.ci_high) >= (estimate.equivalent_errors, -estimate.ci_high):
        return count
    if count.ci_low > estimate.ci_high or count.ci_high < estimate.ci_low:
        doubt = f"a plain count here disagrees, with {count.errors} errors in {count.frames} frames"
        return replace(estimate, doubts=(*estimate.doubts, doubt))
    return estimate


def one_value_each(points: Sequence[Point], is_asked: Callable[[Point], bool]) -> list[Point]:
    """Return the points in order, with the preferred one alone wherever a curve has a count and an estimate."""
    counts = {(curve_of(point), point.x): point for point in points if point.method == "plain"}
    kept, replaced = [], set()
    for point in points:
        key = curve_of(point), point.x
        if point.method == "plain" or key not in counts:
            kept.append(point)
        elif (chosen := preferred(counts[key], point, is_asked(point))).method != "plain":
            kept.append(chosen)
            replaced.add(key)
    return [point for point in kept if point.method != "plain" or (curve_of(point), point.x) not in replaced]
