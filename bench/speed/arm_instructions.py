"""Count the instructions that the kernels execute on ARM64, under QEMU. No time is measured."""

import itertools
import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from gsdec_gpu import EnsembleDecoder, GraphSearchDecoder, ReedMuller
from gsdec_gpu.backends.job.building import CLONE, Part
from harness import Report, parser, transmit

sys.path.append(str(CLONE))
from tests.platforms.foreign import arm_python

SETS = ("generic", "neon")
# Each case has a code, an Eb/N0 and the graph search's N. The last code has LLRs of 32 bits.
CASES = [(3, 8, 2.4, 40), (4, 9, 2.77, 220), (2, 10, 1.8, 90), (6, 10, 4.2, 40)]
COUNTED = """
import os, pickle, sys
for decoder, llrs in pickle.load(open("cases", "rb")):
    decoder.decode(llrs[:1])
    os.getppid()
    decoder.decode(llrs)
    os.getppid()
"""

if __name__ == "__main__":
    arguments, cases = parser(__doc__).parse_args(), []
    for r, m, ebn0_db, iterations in CASES[: 1 if arguments.quick else None]:
        code, where = ReedMuller(r, m), {"backend": "cpu", "threads": 1}
        cases.append((GraphSearchDecoder(code, iterations, **where), transmit(code, 100, ebn0_db)[1]))
        cases.append((EnsembleDecoder(code, **where), transmit(code, 2000, ebn0_db)[1]))
    sets, names = SETS[arguments.quick :], ("stages", "medium", "long")[: 3 - arguments.quick]
    with tempfile.TemporaryDirectory() as temporary:
        folder, source = Path(temporary), Path(__file__).with_name("count_instructions.c")
        arm = arm_python(folder, [Part("interface"), *itertools.starmap(Part, itertools.product(names, sets))])
        subprocess.run(["gcc", "-O2", "-shared", "-fPIC", source, "-o", folder / "plugin.so"], check=True)
        (folder / "cases").write_bytes(pickle.dumps(cases))
        rows = [[f"`{decoder.plan.algorithm.name}`", decoder.code] for decoder, _ in cases]
        for name in sets:
            variables = {"GSDEC_ISA": name, "QEMU_PLUGIN": str(folder / "plugin.so"), "OPENBLAS_NUM_THREADS": "1"}
            marks = [*map(int, re.findall(rb"instructions (\d+)", arm.run("-c", COUNTED, **variables).stderr))]
            for row, (_, llrs), before, after in zip(rows, cases, marks[::2], marks[1::2], strict=True):
                row.append(round((after - before) / len(llrs)))
    report = Report("arm_instructions", "Instructions on ARM64", arguments)
    report.text(
        "Instructions for one frame of `decode`, at a high SNR, in kernels that GCC cross-compiled and QEMU ran. "
        "They are counts, not times. `generic` is the portable code, which the compiler turns into NEON as best it can."
    )
    headings = ["Decoder", "Code", *(f"`{name}`" for name in sets), "Times fewer"]
    report.table(headings, [[*row, row[2] / row[-1]] for row in rows])
