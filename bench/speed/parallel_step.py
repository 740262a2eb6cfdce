"""NextStepGreedy with its subtrees side by side, against one descent at a time and against the sequential step."""

import bisect
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from gsdec_gpu import Awgn, GraphSearchDecoder, ReedMuller, simulate
from gsdec_gpu.backends.reference.graph_search import steps
from gsdec_gpu.backends.reference.recursive import decode_recursively
from gsdec_gpu.benchmark import time_step
from gsdec_gpu.frames.quantise import quantise
from harness import Report, parser, placements, transmit

CODE, EBN0_DB, ITERATIONS = ReedMuller(3, 8), 1.0, 40
STEPS = ("sequential", "parallel")
CODES = [CODE, ReedMuller(5, 9), ReedMuller(2, 10)]
BATCHES = {"cpu": [1, 256], "torch": [1, 32, 256], "cuda": [1, 256, 4096]}


@cache
def errors(step: str, breadth: int, iterations: int, frames: int) -> int:
    decoder = GraphSearchDecoder(CODE, iterations, step=step, breadth=breadth)
    return simulate(decoder, Awgn(EBN0_DB), frames=frames)[0].errors


def matching_iterations(breadth: int, frames: int) -> int | None:
    """Return the least N at which the parallel step makes no more errors than the sequential one at ITERATIONS."""
    target, tried = errors("sequential", breadth, ITERATIONS, frames), range(2 * ITERATIONS)
    found = bisect.bisect_left(tried, True, key=lambda count: errors("parallel", breadth, count, frames) <= target)
    return found if found in tried else None


def subtrees(step: str, breadth: int, frames: int) -> float:
    """Return the mean number of subtrees that Algorithm 2 descends in an iteration.

    A back end that descends several subtrees at once does more work than this.
    """
    plan = GraphSearchDecoder(CODE, ITERATIONS, step=step, breadth=breadth).plan
    integers = quantise(transmit(CODE, frames, EBN0_DB)[1], plan)
    return float(
        np.mean([move.subtrees for y in integers for move in steps(plan, y, decode_recursively(plan.tree, y))])
    )


def bound(code: ReedMuller, breadth: float) -> float:
    """Return the speed-up on l processors that the paper's operation counts allow.

    The counts are one Hadamard transform at the root, and one at each level of a descent.
    """
    root, *descent = (2**level * level for level in range(code.m, code.m - code.r, -1))
    return (root + breadth * sum(descent)) / (root + sum(descent))


def main() -> None:
    arguments = parser(__doc__).parse_args()
    report, quick = Report("parallel_step", "The parallel step", arguments), arguments.quick
    breadths, frames = ([8], 300) if quick else ([4, 8, 16, 32], 10_000)
    matching = {breadth: matching_iterations(breadth, frames) for breadth in breadths}
    report.text(
        f"{CODE} at {EBN0_DB} dB with N = {ITERATIONS}, on the same {frames} frames. Pairs are sequential / parallel. "
        "This table holds for every back end."
    )
    descended = {breadth: subtrees("sequential", breadth, 1 if quick else 10) for breadth in breadths}
    rows = [
        [
            breadth,
            f"{descended[breadth]:.1f}",
            " / ".join(f"{errors(step, breadth, ITERATIONS, frames) / frames:.4f}" for step in STEPS),
            matching[breadth] or f"over {2 * ITERATIONS - 1}",
        ]
        for breadth in breadths
    ]
    report.table(["l", "Sequential: subtrees an iteration", "BLER", "Parallel N at equal BLER"], rows)

    report.text(
        "The tables below give the time of one iteration of one frame, on one thread or one GPU. *One descent at a "
        "time* is an internal mode that does all the parallel step's work in series and gives the same words. The "
        "speed-up over it is what running the descents side by side gains, and the bound is what l processors would "
        'gain by the paper\'s operation counts. *Sequential* is the public `step="sequential"`, which stops at the '
        "first descent that improves the metric. The speed-up over it is what a user gains by choosing the parallel "
        "step. The last column also allows for the fewer iterations that the parallel step needs."
    )
    drawing = Figure((7, 4.4), layout="constrained")
    axes = drawing.add_subplot(xscale="log", xlabel="l", ylabel=f"Speed-up over one descent at a time, {CODE}")
    axes.plot(breadths, [bound(CODE, breadth) for breadth in breadths], "k-", label="l processors, by operation counts")
    for colour, name in enumerate(name for name in placements() if name in BATCHES):
        rows = []
        for batch, style in zip(BATCHES[name][: 1 if quick else None], (":", "--", "-"), strict=False):
            cases = [(CODE, breadth) for breadth in breadths] + [(code, 8) for code in CODES[1:] if not quick]
            times = [time_step(name, code, breadth, batch, 0 if quick else 0.4) for code, breadth in cases]
            axes.plot(
                breadths,
                [row["speed_up"] for row in times[: len(breadths)]],
                f"C{colour}o{style}",
                label=f"{name}, batch {batch}",
            )
            for (code, breadth), row in zip(cases, times, strict=True):
                is_matched = code == CODE and matching[breadth]
                equal = row["speed_up_over_sequential"] * ITERATIONS / matching[breadth] if is_matched else ""
                measured = [row[key] for key in ("parallel_us", "serial_us", "speed_up")]
                sequential = [row["sequential_us"], row["speed_up_over_sequential"], equal]
                rows.append([code, batch, breadth, *measured, bound(code, breadth), *sequential])
        report.text(f"## `{name}`")
        headings = ["Code", "Batch", "l", "Parallel, µs", "One descent at a time, µs", "Speed-up", "Bound"]
        report.table([*headings, "Sequential, µs", "Speed-up", "At equal BLER"], rows)
    axes.axhline(1, color="0.5", linewidth=0.8)
    axes.set_xticks(breadths, map(str, breadths))
    axes.minorticks_off()
    axes.legend(fontsize=8)
    report.picture("parallel_step", drawing)


if __name__ == "__main__":
    main()
