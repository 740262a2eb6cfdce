"""Error rates and times on polar codes: the ensemble against ML, every decoder on six codes, and published points."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import gsdec_gpu as gsdec
from gsdec_gpu import Awgn, Code, Decoder, PolarCode, ReedMuller, simulate
from harness import Report, best_seconds, parser, transmit

# Each code comes with the Eb/N0 at which the ensemble's BLER is near 1e-3. The first four also come with the nearest
# Reed-Muller code and its Eb/N0 for that BLER.
CODES = [
    (PolarCode.from_minimal_set(128, [27]), 3.0, ReedMuller(3, 7), 2.95),
    (PolarCode.from_minimal_set(256, [31, 57]), 2.85, ReedMuller(3, 8), 1.85),
    (PolarCode.from_minimal_set(256, [47]), 1.8, ReedMuller(3, 8), 1.85),
    (PolarCode.reed_muller_subcode(256, 128), 3.15, ReedMuller(3, 8), 1.85),
    (PolarCode.nr(128, 64), 4.0, None, None),
    (PolarCode.nr(256, 128), 3.5, None, None),
]
# These BLERs at 2, 2.5 and 3 dB are from M. Geiselhart's notebook Polar_AED, and from Sionna's tutorial on polar and
# LDPC codes.
PUBLISHED = [
    (partial(gsdec.AutomorphismEnsembleDecoder, CODES[0][0], 8), (3.41e-2, 9.89e-3, 2.19e-3)),
    (partial(gsdec.SuccessiveCancellationDecoder, PolarCode.nr(128, 75), 8, crc="11"), (1.04e-1, 3.50e-2, 7.52e-3)),
    (partial(gsdec.OrderedStatisticsDecoder, PolarCode.nr(128, 75), 4, crc="11"), (7.90e-3, 1.25e-3, 1.33e-4)),
]
_SEED = 33


def decoders(code: Code) -> Iterator[tuple[str, str, Decoder]]:
    """Yield the family, the setting and the decoder for each point of a figure of BLER against time."""
    yield "SC", "", gsdec.SuccessiveCancellationDecoder(code, threads=1)
    yield "recursive", "", gsdec.RecursiveDecoder(code, threads=1)
    yield from (("SCL", f"L = {size}", gsdec.SuccessiveCancellationDecoder(code, size, threads=1)) for size in (8, 32))
    yield from (("AE-SC", f"M = {size}", gsdec.AutomorphismEnsembleDecoder(code, size, threads=1)) for size in (8, 32))
    yield from (("GS", f"N = {size}", gsdec.GraphSearchDecoder(code, size, threads=1)) for size in (10, 40))
    yield from (("ensemble", f"effort {size}", gsdec.EnsembleDecoder(code, size, threads=1)) for size in (2, 5))


def microseconds(cases: dict[object, tuple[Decoder, float]], frames: int) -> dict[object, float]:
    """Return the time for one frame of each decoder at its Eb/N0, as the best of alternating turns."""
    calls = {key: partial(one.decode, transmit(one.code, frames, x, _SEED)[1]) for key, (one, x) in cases.items()}
    return {key: 1e6 * seconds / frames for key, seconds in best_seconds(calls, 3).items()}


def near_ml_rows(quick: bool) -> Iterator[list[object]]:
    for code, x, nearest, its_x in CODES[: 1 if quick else 4]:
        ours, theirs = (gsdec.EnsembleDecoder(one, threads=1) for one in (code, nearest))
        (point,) = simulate(ours, Awgn(x), errors=10 if quick else 500, seed=_SEED)
        listed = gsdec.SuccessiveCancellationDecoder(code, 32, threads=1)
        times = microseconds({0: (ours, x), 1: (theirs, its_x), 2: (listed, x)}, 100 if quick else 20_000)
        over_ml = point.errors / max(point.ml_errors + point.ml_ties, 1)
        yield [code, x, point.bler, over_ml, times[0], nearest, times[0] / times[1], times[0] / times[2]]


def main() -> None:
    arguments = parser(__doc__).parse_args()
    report, quick = Report("polar", "Polar codes", arguments), arguments.quick
    report.text(
        "The ensemble at its default effort, with 500 errors a point. The Reed-Muller code is at a BLER of 1e-3."
    )
    headings = ["Code", "Eb/N0", "BLER", "Errors / ML errors", "µs a frame", "Nearest", "Time / its", "Time / SCL-32's"]
    report.table(headings, near_ml_rows(quick))

    drawing, rows = Figure((12, 7), layout="constrained"), []
    for index, (code, x, *_) in enumerate(CODES[: 1 if quick else None]):
        listed, x = list(decoders(code)), x - 0.5
        times = microseconds({number: (one[2], x) for number, one in enumerate(listed)}, 50 if quick else 3000)
        blers = [simulate(one[2], Awgn(x), frames=500 if quick else 40_000, seed=_SEED)[0].bler for one in listed]
        rows.append([code, x, *(f"{bler:.1e}, {times[number]:.2g}" for number, bler in enumerate(blers))])
        axes = drawing.add_subplot(2, 3, index + 1, xscale="log", yscale="log", xlabel="µs a frame", ylabel="BLER")
        for family in dict.fromkeys(one[0] for one in listed):
            points = [(times[number], blers[number]) for number, one in enumerate(listed) if one[0] == family]
            axes.plot(*np.array(points).T, marker="o", label=family)
        axes.set_title(f"{code}, {x:g} dB")
    drawing.axes[0].legend(fontsize=8)
    report.text("Each cell is a decoder's BLER on the same 40,000 frames, and its µs a frame in a batch on one thread.")
    report.table(["Decoded code", "Eb/N0", *(f"{family} {setting}".strip() for family, setting, _ in listed)], rows)
    report.picture("polar", drawing, 80)

    rows = []
    for make, blers in PUBLISHED[: 1 if quick else None]:
        points = simulate(make(), [Awgn(2), Awgn(2.5), Awgn(3)], 10 if quick else 300, 300_000, _SEED)
        for point, theirs in zip(points, blers, strict=True):
            rows.append(
                [f"{point.code}, {point.label}", point.x, point.errors, point.bler, theirs, point.bler / theirs]
            )
    report.text(
        "Our baselines beside the published points of M. Geiselhart (AE-SC) and of Sionna's tutorial (the others)."
    )
    report.table(["Code and decoder", "Eb/N0", "Errors", "BLER", "Published", "Ratio"], rows)


if __name__ == "__main__":
    main()
