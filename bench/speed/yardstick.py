"""Our decoders beside the paper's algorithm in plain scalar C++, on one core, at the points of its Table I."""

import os
import subprocess
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from gsdec_gpu import Decoder, EnsembleDecoder, GraphSearchDecoder, ReedMuller
from gsdec_gpu.backends.cpu.kernel import supported_instruction_sets
from gsdec_gpu.plots.published import read_table
from harness import Report, best_seconds, parser, transmit

REPEATS = 5
# The yardstick is so much slower that it gets one frame in this many.
THINNING = 16


class Yardstick:
    def __init__(self, folder: Path) -> None:
        self._program, self._frames, self._words = (folder / name for name in ("literal", "frames", "words"))
        source = Path(__file__).with_name("literal.cpp")
        subprocess.run(["g++", "-O3", "-march=native", "-std=c++17", source, "-o", self._program], check=True)

    def decode(self, code: ReedMuller, iterations: int, step: str, llrs: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the decoded words, and the seconds for one frame."""
        llrs.tofile(self._frames)
        arguments = [*map(str, (code.r, code.m, iterations)), step, self._frames, self._words]
        seconds = float(subprocess.check_output([self._program, *arguments]))
        return np.fromfile(self._words, np.uint8).reshape(llrs.shape), seconds / len(llrs)


def race(yardstick: Yardstick, decoder: Decoder, iterations: int, ebn0_db: float, frames: int) -> tuple[float, float]:
    """Return the yardstick's time for one frame and our decoder's, in microseconds. The two take turns."""
    sent, llrs = transmit(decoder.code, frames, ebn0_db)
    step = "parallel" if isinstance(decoder, GraphSearchDecoder) else "sequential"
    theirs = ours = float("inf")
    for _ in range(REPEATS):
        words, seconds = yardstick.decode(decoder.code, iterations, step, llrs[::THINNING])
        theirs, ours = min(theirs, seconds), min(ours, best_seconds({0: lambda: decoder.decode(llrs)}, 1)[0] / frames)
    errors = (words != sent[::THINNING]).any(1).sum() + (decoder.decode(llrs).codewords != sent).any(1).sum()
    if errors > 6:
        raise RuntimeError(f"{decoder.code}: {errors} errors, which is far more than a BLER of 1e-4 allows")
    return 1e6 * theirs, 1e6 * ours


def tabulate(report: Report, yardstick: Yardstick, quick: bool) -> None:
    rows = []
    for row in read_table("table1")[: 1 if quick else None]:
        code, iterations = ReedMuller(int(row["r"]), int(row["m"])), int(row["gs_iterations"])
        rows.append([code, row["ebn0_db"], iterations])
        where, frames = {"backend": "cpu", "threads": 1}, (2**16 if quick else 2**22) // code.n
        for decoder in (GraphSearchDecoder(code, iterations, **where), EnsembleDecoder(code, **where)):
            theirs, ours = race(yardstick, decoder, iterations, float(row["ebn0_db"]), frames)
            rows[-1] += [ours, theirs / ours]
    means = [geometric_mean(row[column] for row in rows) for column in (4, 6)]
    headings = ["Code", "Eb/N0 dB", "N", "`gs`, µs a frame", "Times as fast", "`ensemble`, µs a frame", "Times as fast"]
    report.table(headings, [*rows, ["Geometric mean", "", "", "", means[0], "", means[1]]])


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    report = Report("yardstick", "Against plain C++", arguments)
    report.text(
        "The yardstick, `bench/speed/literal.cpp`, is built with `g++ -O3 -march=native`. Both sides decode float32 "
        "LLRs on one core, and each time is the best of five. `gs` is compared with the same parallel step, and the "
        "ensemble with the paper's sequential decoder."
    )
    with tempfile.TemporaryDirectory() as folder:
        yardstick = Yardstick(Path(folder))
        for name in reversed(supported_instruction_sets()):
            os.environ["GSDEC_ISA"] = name
            report.text(f"## With the `{name}` kernels")
            tabulate(report, yardstick, arguments.quick)
