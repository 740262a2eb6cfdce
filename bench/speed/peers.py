"""BLER against time a frame, for Sionna's decoders and ours, in one run on the same frames. Needs sionna-no-rt."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from matplotlib.figure import Figure
from numpy.typing import NDArray

import gsdec_gpu
from gsdec_gpu.results.intervals import exact_interval
from harness import Report, best_seconds, parser, transmit

CODE, EBN0_DB = gsdec_gpu.ReedMuller(3, 8), 1.0
_SIONNA_BATCH = 100
_Decode = Callable[[NDArray[np.float32]], NDArray[np.uint8]]


def sionna(list_size: int) -> _Decode:
    from sionna.phy import config
    from sionna.phy.fec.polar import PolarSCLDecoder
    from sionna.phy.fec.polar.utils import generate_rm_code

    decoder = PolarSCLDecoder(generate_rm_code(CODE.r, CODE.m)[0], CODE.n, list_size)

    def decode(llrs: NDArray[np.float32]) -> NDArray[np.uint8]:
        logits = torch.tensor(-llrs, device=config.device)
        return CODE.encode(torch.cat([decoder(part) for part in logits.split(_SIONNA_BATCH)]).cpu().numpy())

    return decode


def osd_rows(quick: bool) -> Iterator[list[object]]:
    """Yield the errors and times of Sionna's OSD and ours on eBCH(128,64) at 2 dB, and the words that differ."""
    from sionna.phy.fec.linear import OSDecoder

    code = gsdec_gpu.LinearCode.bch(128, 64)
    for order, frames in [(1, 8)] if quick else [(2, 1000), (3, 100)]:
        words, llrs = transmit(code, frames, 2.0)
        theirs, ours = (
            OSDecoder(code.generator.astype(np.float32), order),
            gsdec_gpu.OrderedStatisticsDecoder(code, order, threads=1),
        )
        began = time.perf_counter()
        found = torch.cat([theirs(part) for part in torch.tensor(-llrs, device=theirs.device).split(10)]).cpu().numpy()
        seconds = [time.perf_counter() - began, best_seconds({0: partial(ours.decode, llrs)}, 3)[0]]
        differing = int((found != ours.decode(llrs).codewords).any(axis=1).sum())
        yield [order, frames, int((found != words).any(axis=1).sum()), differing, *(1e6 * s / frames for s in seconds)]


def peers(quick: bool) -> Iterator[tuple[str, str, _Decode]]:
    def ours(make: Callable[..., gsdec_gpu.GraphSearchDecoder], *settings: int) -> _Decode:
        decoder = make(CODE, *settings, threads=1)
        return lambda llrs: decoder.decode(llrs).codewords

    some = slice(1 if quick else None)
    yield from (("Sionna SCL", f"L = {size}", sionna(size)) for size in (8, 32, 256)[some])
    yield from (("RPL", f"L = {size}", ours(gsdec_gpu.PermutationListDecoder, size)) for size in (64, 256, 1024)[some])
    yield "RPA", "", ours(gsdec_gpu.ProjectionAggregationDecoder)
    yield from (("GS", f"N = {size}", ours(gsdec_gpu.GraphSearchDecoder, size)) for size in (10, 20, 40, 160)[some])
    yield from (("Ensemble", f"effort {size}", ours(gsdec_gpu.EnsembleDecoder, size)) for size in (2, 3, 5)[some])


def main() -> None:
    arguments = parser(__doc__).parse_args()
    report, frames = Report("peers", "Peers", arguments), 8 if arguments.quick else 2000
    torch.set_num_threads(1)
    words, llrs = transmit(CODE, frames, EBN0_DB)
    curves: dict[str, list[tuple[str, int, float]]] = {}
    ml_errors = np.zeros(frames, bool)
    for family, setting, decode in peers(arguments.quick):
        decode(llrs[:1])
        outputs: list[NDArray[np.uint8]] = []
        run = {0: partial(lambda decode, outputs: outputs.append(decode(llrs)), decode, outputs)}
        if (seconds := best_seconds(run, 1)[0]) < 2:
            seconds = min(seconds, best_seconds(run, 3)[0])
        ml_errors |= CODE.contains(outputs[0]) & (((words - 1.0 * outputs[0]) * llrs).sum(axis=1) > 0)
        errors = int((outputs[0] != words).any(axis=1).sum())
        curves.setdefault(family, []).append((setting, errors, 1e6 * seconds / frames))
    report.text(
        f"{CODE} at {EBN0_DB} dB, {frames} frames, on one thread or, where a decoder can use one, a GPU. Sionna gets "
        f"batches of {_SIONNA_BATCH} in eager mode. ML decoding would fail on at least {ml_errors.sum()} of the frames."
    )
    rows = [[f"{name} {s}", e, f"{e / frames:.4f}", time] for name, curve in curves.items() for s, e, time in curve]
    report.table(["Decoder", "Errors", "BLER", "µs a frame"], rows)

    drawing = Figure((7, 4.4), layout="constrained")
    axes = drawing.add_subplot(xscale="log", yscale="log", xlabel="µs a frame", ylabel="Block error rate")
    for family, curve in curves.items():
        times, blers = [time for _, _, time in curve], np.array([errors / frames for _, errors, _ in curve])
        spread = np.abs(np.array([exact_interval(errors, frames) for _, errors, _ in curve]).T - blers)
        axes.errorbar(times, blers, spread, marker="o", markersize=4, elinewidth=0.6, label=family)
    axes.axhline(max(ml_errors.mean(), 0.5 / frames), color="k", linestyle="--", linewidth=1, label="ML lower bound")
    axes.set_title(f"{CODE}, {EBN0_DB} dB")
    axes.legend(fontsize=8)
    report.picture("peers", drawing)
    report.text("Sionna's ordered-statistics decoder and ours, on eBCH(128,64) at 2 dB. Sionna gets batches of 10.")
    headings = ["OSD order", "Frames", "Errors", "Words that differ", "Sionna, µs a frame", "Ours, µs a frame"]
    report.table(headings, osd_rows(arguments.quick))


if __name__ == "__main__":
    main()
