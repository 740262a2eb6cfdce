"""OSD against published ML curves, and `--rare` against the union bound, on BCH and Golay codes."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

import exact
from gsdec_gpu import Awgn, CustomDecoder, Decoder, LinearCode, OrderedStatisticsDecoder, simulate
from harness import Report, parser

# These points are from the database of ML simulation results of the University of Kaiserslautern (M. Helmling, S.
# Scholl and others). Each code has the order of OSD to use, the errors behind each published point, and the BLER at
# each Eb/N0.
PUBLISHED = [
    (LinearCode.golay(24), 3, 200, {1: 0.1486, 2: 0.0489, 3: 0.01114, 4: 0.001869, 5: 0.0001477}),
    (LinearCode.bch(63, 30), 4, 100, {1: 0.1161, 2: 0.02315, 3: 0.0022, 4: 7.973e-05}),
    (LinearCode.bch(63, 45), 3, 100, {1: 0.3704, 2: 0.1447, 3: 0.02595, 4: 0.002134}),
    (LinearCode.bch(127, 99), 3, 50, {2: 0.2551, 3: 0.0268, 4: 0.0008074}),
]


def brute_force(code: LinearCode) -> Decoder:
    """Return an ML decoder in plain NumPy, as a user might write it."""
    words = exact.all_codewords(code)
    signs = (1 - 2.0 * words.T).astype(np.float32)

    def numpy_ml(llrs: NDArray[np.float32]) -> NDArray[np.uint8]:
        return words[np.argmax(llrs @ signs, axis=1)]

    return CustomDecoder(code, numpy_ml)


def rare_cases() -> Iterator[tuple[Decoder, float]]:
    """Yield near-ML decoders, each with the Eb/N0 at which its code's union bound is about 1e-10."""
    yield brute_force(LinearCode.golay(24)), 8.25
    yield OrderedStatisticsDecoder(LinearCode.bch(63, 45), 3), 7.75
    yield OrderedStatisticsDecoder(LinearCode.bch(32, 16), 3), 8.25
    yield OrderedStatisticsDecoder(LinearCode.bch(128, 106), 3), 7


def union_bound(code: LinearCode, ebn0_db: float) -> float:
    weights = np.arange(1, code.n + 1)
    tails = special.ndtr(-np.sqrt(2 * weights * code.k / code.n * 10 ** (ebn0_db / 10)))
    return float(np.array(exact.weight_enumerator(code.generator, code.parity_check)[1:], float) @ tails)


def p_value(errors: int, frames: int, their_errors: int, their_bler: float) -> float:
    """Return the two-sided p-value of equal error rates behind the two counts."""
    their_frames = round(their_errors / their_bler)
    table = [[errors, frames - errors], [their_errors, their_frames - their_errors]]
    return float(stats.fisher_exact(table).pvalue)


def main() -> None:
    arguments = parser(__doc__).parse_args()
    report, rows = Report("other_codes", "BCH and Golay codes", arguments), []
    for code, order, their_errors, blers in PUBLISHED[: 1 if arguments.quick else None]:
        decoder = OrderedStatisticsDecoder(code, order)
        for point in simulate(decoder, map(Awgn, blers), errors=20 if arguments.quick else 300, seed=11):
            theirs = blers[int(point.x)]
            p = p_value(point.errors, point.frames, their_errors, theirs)
            rows.append([code, order, point.x, point.bler, f"{point.ml_errors}/{point.errors}", theirs, p])
    report.text("OSD beside the ML curves of the University of Kaiserslautern. p is that of Fisher's exact test.")
    report.table(["Code", "Order", "Eb/N0", "BLER", "ML errors", "Published", "p"], rows)

    rows = []
    for decoder, x in list(rare_cases())[2:3] if arguments.quick else rare_cases():
        (point,) = simulate(decoder, Awgn(x), errors=5 if arguments.quick else 100, seed=11, rare=True)
        interval, bound = f"{point.ci_low:.3g} .. {point.ci_high:.3g}", union_bound(decoder.code, x)
        name = f"{decoder.code}, {point.decoder}"
        rows.append([name, x, point.bler, interval, bound, math.ceil(point.seconds), "; ".join(point.doubts) or "none"])
    report.text("`--rare` beside the union bound over all the weights. The decoder `numpy_ml` is a user's function.")
    report.table(["Code and decoder", "Eb/N0", "Estimate", "95% interval", "Union bound", "Seconds", "Doubts"], rows)


if __name__ == "__main__":
    main()
