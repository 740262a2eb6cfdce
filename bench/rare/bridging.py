"""Bridging against exact values and plain counts, and its speed."""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.optimize import brentq

from exact_channels import diversity_bler, quantised_repetition_bler, uncoded_qam_bler
from gsdec_gpu import Awgn, CustomDecoder, EnsembleDecoder, Point, Qam, Rayleigh, RecursiveDecoder, ReedMuller, simulate
from gsdec_gpu.channels.setting import Channel, setting_of
from harness import Report, parser

TARGETS = (1e-5, 1e-7, 1e-9, 1e-12)
# Each case has a code, the channel at an SNR, and the exact BLER at that SNR.
EXACT: dict[str, tuple[ReedMuller, Callable[[float], Channel], Callable[[float], float]]] = {
    "Repetition 8, fast fading": (ReedMuller(0, 3), Rayleigh, partial(diversity_bler, 8)),
    "Repetition 16, fading in blocks of 4": (ReedMuller(0, 4), partial(Rayleigh, block=4), partial(diversity_bler, 4)),
    "Two uncoded symbols of 16-QAM": (ReedMuller(3, 3), lambda x: Qam(16, esn0_db=x), partial(uncoded_qam_bler, 16, 2)),
    "Repetition 8, 3-bit LLRs of step 2": (
        ReedMuller(0, 3),
        partial(Awgn, llr_bits=3, llr_step=2),
        partial(quantised_repetition_bler, 8, 3, 2),
    ),
}
COUNTED = [
    (ReedMuller(2, 6), Qam(16, 7.9)),
    (ReedMuller(2, 6), Rayleigh(29, block=8)),
    (ReedMuller(2, 6), Awgn(5.4, llr_bits=4, llr_step=1)),
]


def estimates(name: str, targets: tuple[float, ...], seed: int) -> list[tuple[float, bool, bool]]:
    """Return, at each target, the estimate over the exact value, whether the interval covers it, and any doubt."""
    code, channel, exact = EXACT[name]
    xs = [round(brentq(lambda x, t=target: exact(x) - t, 0, 40), 2) for target in targets]
    points = simulate(RecursiveDecoder(code, threads=1), map(channel, xs), errors=10, seed=seed, rare=True)
    return [(p.bler / exact(p.x), p.ci_low <= exact(p.x) <= p.ci_high, bool(p.doubts)) for p in points]


def shown(point: Point) -> str:
    return f"{point.bler:.2e} ({point.ci_low:.2e} to {point.ci_high:.2e})" + "".join(f"; {d}" for d in point.doubts)


def timed(decoder: EnsembleDecoder | CustomDecoder, channel: Channel, errors: int) -> list[object]:
    began = time.process_time()
    (point,) = simulate(decoder, channel, errors=errors, seed=1, rare=True)
    return [point.method, shown(point), point.frames, time.process_time() - began]


def coverage(report: Report, seeds: range, targets: tuple[float, ...]) -> None:
    report.text(f"Each case has {len(seeds)} independent estimates of its curve, each the mean of 12 runs or more.")
    rows, covered = [], []
    with ProcessPoolExecutor() as pool:
        for name in EXACT:
            found = np.array(list(pool.map(partial(estimates, name, targets), seeds)))
            covered.append(found[:, :, 1])
            cells = (f"{cover:.0%}, {ratio:.2f}" for ratio, cover, _ in found.mean(0))
            rows.append([name, *cells, int(found[:, :, 2].sum())])
    report.text("A cell has the share of the 95% intervals that cover the exact BLER, and the mean ratio to that BLER.")
    rows.append(["All", *(f"{share:.1%}" for share in np.concatenate(covered).mean(0)), sum(row[-1] for row in rows)])
    report.table(["Case", *(f"{target:g}" for target in targets), "Doubts"], rows)


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    quick, report = arguments.quick, Report("bridging", "Rare errors on any channel", arguments)
    coverage(report, range(100, 101 if quick else 152), TARGETS[: 1 if quick else None])

    report.text("The ensemble's BLER by bridging and by a plain count, with 95% intervals.")
    rows = []
    for code, channel in [(ReedMuller(1, 4), Qam(16, 11))] if quick else COUNTED:
        decoder, errors = EnsembleDecoder(code), 5 if quick else 60
        estimated, counted = (simulate(decoder, channel, errors, 10**9, 2, rare=rare)[0] for rare in (True, False))
        title = setting_of(channel).axis.channel_title
        rows.append([str(code), title, counted.x, shown(estimated), estimated.frames, shown(counted), counted.frames])
    report.table(["Code", "Channel", "Eb/N0", "Bridging", "Decodes", "Count", "Frames"], rows)

    report.text(
        "The time of one estimate on one thread. QPSK has the LLRs of BPSK, so the last two rows compare the two "
        "methods on one channel, for a decoder that they know nothing about."
    )
    ensemble = EnsembleDecoder(ReedMuller(1, 3) if quick else ReedMuller(3, 7), threads=1)
    inner = EnsembleDecoder(ReedMuller(1, 3) if quick else ReedMuller(2, 6), threads=1)
    own, errors = CustomDecoder(inner.code, lambda llrs: inner.decode(llrs).codewords, "own"), 5 if quick else 55
    jobs = [(ensemble, Rayleigh(11.1)), (own, Awgn(7.5)), (own, Qam(4, 7.5))]
    report.table(
        ["Decoder", "Channel", "Eb/N0", "Method", "BLER", "Decodes", "CPU seconds"],
        (
            [f"{one.code}, {one.plan.algorithm.name}", at.axis.channel_title, at.x, *timed(one, channel, errors)]
            for one, channel in jobs
            for at in [setting_of(channel)]
        ),
    )
