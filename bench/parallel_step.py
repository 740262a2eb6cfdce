"""NextStepGreedy, sequential against parallel, on each back end, over l and the batch size."""

import bisect
from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gsdec_gpu import Awgn, GraphSearchDecoder, ReedMuller, simulate
from gsdec_gpu.backends.reference.quantise import quantise
from gsdec_gpu.backends.reference.recursive import decode_recursively
from gsdec_gpu.backends.reference.walk import steps
from harness import Report, best_seconds, figure, parser, placements, transmit

CODE, EBN0_DB, ITERATIONS = ReedMuller(3, 8), 1.0, 40
STEPS = ("sequential", "parallel")
BATCHES = {"reference": [1, 8], "cpu": [1, 32, 1024], "torch": [1, 32, 1024], "cuda": [1, 32, 1024, 65536]}


@cache
def errors(step: str, breadth: int, iterations: int, frames: int) -> int:
    decoder = GraphSearchDecoder(CODE, iterations, step=step, breadth=breadth)
    return simulate(decoder, Awgn(EBN0_DB), frames=frames)[0].errors


def matching_iterations(breadth: int, frames: int) -> int | None:
    """The least N at which the parallel step errs no more than the sequential one does at ITERATIONS."""
    target, tried = errors("sequential", breadth, ITERATIONS, frames), range(2 * ITERATIONS)
    found = bisect.bisect_left(tried, True, key=lambda count: errors("parallel", breadth, count, frames) <= target)
    return found if found in tried else None


def subtrees(step: str, breadth: int, frames: int) -> float:
    """The subtrees that Algorithm 2 descends in an iteration. A back end that takes several at once does more."""
    plan = GraphSearchDecoder(CODE, ITERATIONS, step=step, breadth=breadth)._plan
    integers = [quantise(llrs, plan) for llrs in transmit(CODE, frames, EBN0_DB)[1]]
    return float(np.mean([move.subtrees for y in integers for move in steps(plan, y, decode_recursively(CODE.r, y))]))


def time_row(placement: dict[str, Any], breadth: int, batch: int, matching: int | None, quick: bool) -> list[float]:
    """µs an iteration and µs a frame for each step, then the speed-up at equal BLER."""
    is_compiled = placement["backend"] in ("cpu", "cuda")
    frames = max(batch, 1 if quick else 256 if is_compiled else 4)
    batches = transmit(CODE, frames, EBN0_DB)[1].reshape(-1, batch, CODE.n)
    cases = [(step, ITERATIONS) for step in STEPS] + ([] if matching is None else [("parallel", matching)])
    moves = {}

    def run(step: str, iterations: int) -> None:
        decoder = GraphSearchDecoder(CODE, iterations, step=step, breadth=breadth, **placement)
        moves[step, iterations] = sum(int(decoder.decode(llrs).iterations.sum()) for llrs in batches)

    repeats = 1 if quick or (not is_compiled and batch > 32) else 5 if is_compiled else 2
    seconds = best_seconds({case: partial(run, *case) for case in cases}, repeats)
    each_move = [1e6 * seconds[case] / moves[case] for case in cases[:2]]
    each_frame = [1e6 * seconds[case] / frames for case in cases[:2]]
    return [*each_move, *each_frame, np.nan if matching is None else seconds[cases[0]] / seconds[cases[2]]]


def main() -> None:
    arguments = parser(__doc__).parse_args()
    report, quick = Report("parallel_step", "Sequential against parallel step", arguments), arguments.quick
    breadths, frames = ([8], 300) if quick else ([1, 2, 4, 8, 16, 32], 20_000)
    matching = {breadth: matching_iterations(breadth, frames) for breadth in breadths}
    report.text(
        f"{CODE} at {EBN0_DB} dB with N = {ITERATIONS}, on the same {frames} frames. Pairs are sequential / parallel. "
        "This table holds for every back end."
    )
    rows = [
        [
            breadth,
            " / ".join(f"{subtrees(step, breadth, 1 if quick else 20):.1f}" for step in STEPS),
            " / ".join(f"{errors(step, breadth, ITERATIONS, frames) / frames:.4f}" for step in STEPS),
            matching[breadth] or f"over {2 * ITERATIONS - 1}",
        ]
        for breadth in breadths
    ]
    report.table(["l", "Subtrees an iteration", "BLER", "Parallel N at equal BLER"], rows)

    drawing = Figure((7, 4.4), layout="constrained")
    axes = drawing.add_subplot(xscale="log", xlabel="l", ylabel="Parallel step's speed-up at equal BLER")
    for colour, (name, placement) in enumerate(placements().items()):
        rows = []
        for batch, style in zip(BATCHES[name][: 1 if quick else None], (":", "--", "-", "-."), strict=False):
            times = [time_row(placement, breadth, batch, matching[breadth], quick) for breadth in breadths]
            axes.plot(breadths, [row[4] for row in times], f"C{colour}o{style}", label=f"{name}, batch {batch}")
            for breadth, row in zip(breadths, times, strict=True):
                pairs = [" / ".join(map(figure, pair)) for pair in (row[:2], row[2:4])]
                rows.append([batch, breadth, *pairs, "" if np.isnan(row[4]) else f"{row[4]:.2f}"])
        report.text(f"## `{name}`, on one thread or one GPU")
        report.table(["Batch", "l", "µs an iteration", "µs a frame", "Speed-up at equal BLER"], rows)
    axes.axhline(1, color="0.5", linewidth=0.8)
    axes.set_xticks(breadths, map(str, breadths))
    axes.minorticks_off()
    axes.legend(fontsize=8)
    report.picture("parallel_step", drawing)


if __name__ == "__main__":
    main()
