"""Check an installed wheel: the main job runs, and each instruction set gives the reference's counts.

The release workflow runs this script on every wheel, so it needs nothing but the package.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from gsdec_gpu.backends.cpu.kernel import supported_instruction_sets
from gsdec_gpu.backends.cuda.source import drawer_source
from gsdec_gpu.backends.job.library import whole_library


def gsdec(*arguments, **variables):
    command = [sys.executable, "-P", "-m", "gsdec_gpu", *arguments]
    return subprocess.check_output(command, cwd=folder, env=os.environ | variables)


def counts(*flags, **variables):
    point = json.loads(
        gsdec("simulate", "--code", "3,7", "--ebn0", "0.5", "--frames", "40", "--json", *flags, **variables)
    )
    return [point[name] for name in ("errors", "bit_errors", "ml_errors", "mean_iterations")]


with tempfile.TemporaryDirectory() as folder:
    assert whole_library() and "draw_into_row" in drawer_source()
    for decoder in ("gs,iterations=5", "ensemble,effort=1", "scl"):
        expected = counts("--decoder", decoder, "--backend", "reference")
        assert expected[0] > 0
        for name in supported_instruction_sets():
            assert counts("--decoder", decoder, "--backend", "cpu", GSDEC_ISA=name) == expected, (decoder, name)
    gsdec("simulate", "--decoder", "ensemble", "--ebn0", "0:1:0.5", "--errors", "20", "--out", "run.csv")
    gsdec("plot", "run.csv", "--out", "bler.png")
    assert Path(folder, "bler.png").read_bytes().startswith(b"\x89PNG")
    print("The wheel works, with", ", ".join(supported_instruction_sets()))
