"""How long `rare=True` takes on one core, and the intervals that it then has."""

import math
import time
from collections.abc import Iterator
from typing import Any

from scipy.optimize import brentq

from gsdec_gpu import Awgn, Decoder, EnsembleDecoder, ReedMuller, simulate
from gsdec_gpu.plots.published import read_table
from gsdec_gpu.results.point import Point
from harness import Report, parser
from published.paper_curves import decoder_of
from rare.rare_curves import union_at

ONE_CORE: dict[str, Any] = {"backend": "cpu", "threads": 1}
# These values of `errors` put the ends of an interval within a factor of 2, and of 3.
ERRORS_FOR_2, ERRORS_FOR_3 = 32, 13


def timed(decoder: Decoder, places: list[float], **options: Any) -> tuple[list[Point], float]:
    began = time.process_time()
    points = simulate(decoder, [Awgn(x) for x in places], **options)
    return points, time.process_time() - began


def at_union(code: ReedMuller, bler: float) -> float:
    return round(brentq(lambda x: math.log(union_at(code, x) / bler), -3, 12), 2)


def cases(quick: bool) -> Iterator[tuple[str, Decoder, float, int]]:
    """Yield each case's name, decoder, Eb/N0, and the `errors` to ask for."""
    sizes = {ReedMuller(int(row["r"]), int(row["m"])): int(row["gs_iterations"]) for row in read_table("table1")}
    for code in [ReedMuller(2, 4)] if quick else sizes:
        yield "ensemble", EnsembleDecoder(code, **ONE_CORE), at_union(code, 1e-9), 100
    if not quick:
        for effort in (2, 3):
            yield f"ensemble, effort {effort}", EnsembleDecoder(ReedMuller(3, 8), effort, **ONE_CORE), 5, ERRORS_FOR_2
        for code in (ReedMuller(3, 9), ReedMuller(4, 9), ReedMuller(2, 11)):
            decoder = decoder_of("gs", code, sizes[code], **ONE_CORE)
            yield f"gs, N = {sizes[code]}", decoder, at_union(code, 1e-9), ERRORS_FOR_3


def row_of(name: str, decoder: Decoder, x: float, errors: int) -> list[object]:
    (point,), seconds = timed(decoder, [x], errors=errors, frames=10**8, rare=True)
    ends = f"{point.ci_low / point.bler - 1:+.0%} to {point.ci_high / point.bler - 1:+.0%}"
    found = f"{point.bler:.2e}", point.bler / union_at(decoder.code, x), ends, point.ci_high / point.ci_low
    return [decoder.code, name, x, errors, seconds, *found, "; ".join(point.doubts) or "none"]


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    report, rows = Report("rare_times", "The time that splitting takes", arguments), []
    for case in cases(arguments.quick):
        rows.append(row_of(*case))
        print(*rows[-1], flush=True)
    report.text("One point each, with seed 0. All but those of a lower effort are where the union estimate is 1e-9.")
    headings = ["Code", "Decoder", "Eb/N0 dB", "`errors`", "Seconds", "BLER", "Over the union estimate", "Interval"]
    report.table([*headings, "High / low", "Doubts"], rows)
