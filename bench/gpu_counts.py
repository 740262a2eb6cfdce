"""Count what the CUDA kernel's machine code executes on an interpreter, and model four cards. No GPU is used."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from gsdec_gpu import Awgn, Decoder, EnsembleDecoder, GraphSearchDecoder, ReedMuller
from gsdec_gpu.backends.cuda.backend import CudaBackend
from gsdec_gpu.backends.cuda.source import Variant
from gsdec_gpu.backends.protocol import Backend, Cancellation, Resources
from gsdec_gpu.benchmark import stepping
from gsdec_gpu.channels.awgn import noise_sigma
from gsdec_gpu.channels.setting import setting_of, source_of
from gsdec_gpu.estimators.splitting.particles import NoiseDistribution, plain_failures, try_moves
from gsdec_gpu.estimators.splitting.search_limits import rising_limits
from gsdec_gpu.frames.chains import FAILURES, Trail
from gsdec_gpu.plots.published import read_table
from harness import Report, best_seconds, figure, finish, parser
from meter.cards import CARDS
from meter.device import metered
from meter.gpu_resources import compile_for, warps_per_sm
from meter.model import bounds, cycles
from meter.readings import Readings

POOL = 256
CHAINS, CHAIN_MOVES = 12, 6
Maker = Callable[..., Decoder]


def measure(make: Maker, ebn0_db: float, frames: int, architecture: int = 89) -> Readings:
    """Simulate one launch on the interpreter, and check that its error counts equal those of the cpu back end."""

    def count(backend: str) -> Any:
        decoder = make(backend=backend)
        source = source_of(decoder.plan, setting_of(Awgn(ebn0_db)), 0)
        return decoder.backend_factory().open().count(decoder.plan, source, range(frames), 0, Cancellation()).counts

    with metered(architecture) as cupy:
        ours, theirs = count("cuda"), count("cpu")
    if ours != theirs:
        raise RuntimeError(f"the machine code gave {ours}, but the cpu back end {theirs}")
    if len(cupy.launches) != 1:
        raise RuntimeError(f"the frames were cut into {len(cupy.launches)} launches, which would distort the counts")
    return cupy.readings


def cases(quick: bool, long_frames: int = POOL) -> dict[str, tuple[Maker, float, int]]:
    """Return a decoder, an Eb/N0 and a number of frames for each point of the paper's Table I."""
    found = {}
    for row in read_table("table1"):
        r, m, ebn0_db = int(row["r"]), int(row["m"]), float(row["ebn0_db"])
        code, iterations = ReedMuller(r, m), 2 if quick else int(row["gs_iterations"])
        found[f"gs:{r},{m}"] = partial(GraphSearchDecoder, code, iterations), ebn0_db, 1
        found[f"ensemble:{r},{m}"] = partial(EnsembleDecoder, code), ebn0_db, POOL if m == 8 else long_frames
    return found


def row_of(case: str, make: Maker, ebn0_db: float, frames: int, own_code: bool, cards: list[str]) -> dict[str, Any]:
    """Return the report's row for one case.

    With `own_code`, each card is modelled from the machine code for its own architecture. Otherwise all cards are
    modelled from the machine code for sm_89.
    """
    decoder, readings = make(backend="cpu"), measure(make, ebn0_db, frames)
    variant = Variant.of(decoder.plan)
    # The option is the one that the interpreter compiles with, so that the cached compilation is reused.
    used, models = compile_for(variant, 89, "-lineinfo"), {}
    for name, card in ((name, CARDS[name]) for name in cards):
        seen, needs = readings, used
        if own_code and card.architecture != 89:
            seen = measure(make, ebn0_db, frames, card.architecture)
            needs = compile_for(variant, card.architecture, "-lineinfo")
        found = bounds(seen, card, warps_per_sm(card.architecture, needs))
        rates = {bound: runs * frames * decoder.code.n / 1e9 for bound, runs in found._asdict().items()}
        models[name] = {"model_gbps": rates[found.binding], "binding": found.binding, "bounds": rates}
    return {
        "case": case,
        "frames": frames,
        "instructions": readings.instructions / frames,
        "global_bytes": readings.global_bytes / frames,
        "bank_conflicts": readings.bank_conflicts / frames,
        "spilled_bytes": used.spilled_bytes,
        "functions": {name: count / readings.instructions for name, count in readings.by_function.most_common(3)},
        "cards": models,
    }


def one_iteration(serial: bool) -> list[float]:
    short, long = (measure(partial(stepping, ReedMuller(3, 8), moves, 8, serial), 1.0, 1) for moves in (2, 12))
    more = long.instructions - short.instructions, long.stalls - short.stalls, cycles(long.path) - cycles(short.path)
    return [value / 10 for value in more]


def chain_row() -> list[float]:
    """Return figures for chains of splitting on the ensemble's first round, with failed frames of RM(3,8) at 2 dB.

    They are the modelled microseconds of a move on a lone warp of an RTX 4090, on average and in the slowest chain, the
    measured microseconds on one CPU core, and the number of chains that the core follows while the slowest one runs.
    """
    decoder, rng, card = EnsembleDecoder(ReedMuller(3, 8), backend="cpu"), np.random.default_rng(0), CARDS["RTX 4090"]
    plan, resources = replace(rising_limits(decoder.plan)[0], clips=False), Resources(0, 1, Cancellation())
    noise = NoiseDistribution.of(plan, noise_sigma(setting_of(Awgn(2)), plan.rate))
    failures = finish(plain_failures(plan, noise, 4000, rng), decoder)[np.arange(CHAINS)]
    moves = noise.pcn_moves(0.3, CHAIN_MOVES, failures.values.shape, rng)

    def follow(backend: Backend, rows: Any) -> Trail:
        some, own = failures[rows], moves._replace(fresh=moves.fresh[:, rows].copy())
        chains = next(try_moves(plan, some.sent, some.values, some.wrong, own, FAILURES))[1]
        return backend.follow(plan, chains, resources)

    cpu, each = decoder.backend_factory().open(), []
    for row in range(CHAINS):
        with metered() as cupy:
            if not np.array_equal(follow(CudaBackend([0]), [row]).kinds, follow(cpu, [row]).kinds):
                raise RuntimeError("the machine code followed a chain otherwise than the cpu back end")
        each.append(cycles(cupy.readings.path, repeat(card.latencies[1])) / card.gigahertz / 1e3 / CHAIN_MOVES)
    many = np.tile(np.arange(CHAINS), 16)
    on_cpu = 1e6 * best_seconds({0: lambda: follow(cpu, many)}, 20)[0] / len(many) / CHAIN_MOVES
    return [float(np.mean(each)), max(each), on_cpu, max(each) / on_cpu]


def write(report: Report, rows: list[dict[str, Any]]) -> None:
    report.text(
        "One warp simulates the first frames at the points of the paper's Table I. At length 256 the ensemble "
        f"has a pool of {POOL} frames, which is full. "
        "Figures are for a frame, in the sm_89 code. They are counts, not times."
    )
    counts = ("frames", "instructions", "global_bytes", "bank_conflicts")
    shares = [", ".join(f"{name} {share:.0%}" for name, share in row["functions"].items()) for row in rows]
    report.table(
        ["Case", "Frames", "Warp instructions", "Global bytes", "Bank conflicts", "Functions"],
        [[row["case"], *(round(row[key]) for key in counts), share] for row, share in zip(rows, shares, strict=True)],
    )
    report.text(
        "A model, not a measurement: coded Gb/s by the bound that binds, then by those of issue, latency, L2 and DRAM. "
        "For `ensemble:3,8` each card runs its own architecture's code. For the others, all run sm_89's."
    )

    def cell(model: dict[str, Any]) -> str:
        each = " / ".join(figure(rate) if rate < 1000 else "-" for rate in model["bounds"].values())
        return f"**{figure(model['model_gbps'])}**, {model['binding']} ({each})"

    report.table(["Case", *rows[0]["cards"]], [[row["case"], *map(cell, row["cards"].values())] for row in rows])


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--json", action="store_true", help="print a row for each case, and write no file")
    flags.add_argument("--only", action="append", choices=list(cases(False)), metavar="CASE", help="e.g. ensemble:3,8")
    flags.add_argument("--card", action="append", choices=list(CARDS), help="a card to model [all]")
    flags.add_argument(
        "--frames", type=int, default=POOL, help="for the ensemble from n = 512 [256, 30 minutes in all]"
    )
    arguments, rows = flags.parse_args(), []
    known = cases(arguments.quick, arguments.frames)
    for case in arguments.only or (["gs:3,8"] if arguments.quick else sorted(known)):
        rows.append(row_of(case, *known[case], case == "ensemble:3,8", arguments.card or [*CARDS]))
        if arguments.json:
            print(json.dumps(rows[-1]), flush=True)
    if not arguments.json:
        report = Report("gpu_counts", "What the CUDA kernel executes", arguments)
        write(report, rows)
        if not (arguments.quick or arguments.only):
            serial, parallel = one_iteration(serial=True), one_iteration(serial=False)
            report.text("An iteration of the parallel step on RM(3,8) with l = 8. Cycles take each load to hit L1.")
            table = [["One descent at a time", *serial], ["Side by side", *parallel]]
            table.append(["Times fewer", *(one / other for one, other in zip(serial, parallel, strict=True))])
            report.table(["", "Warp instructions", "Stall cycles", "Cycles"], table)
            report.text(
                f"{CHAINS} chains of {CHAIN_MOVES} moves of splitting, each on a lone warp of an RTX 4090, with every "
                "load taken to go to L2. The frames are failures of the ensemble's first round on RM(3,8) at 2 dB."
            )
            headings = ["Modelled µs a move", "In the slowest chain", "Measured µs on a CPU core", "Slowest / CPU"]
            report.table(headings, [chain_row()])
