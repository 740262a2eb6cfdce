"""Each header includes what it uses, apart from what a target supplies: kernels/common/rows.h."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

KERNELS = ROOT / "kernels"
HEADERS = [path for path in sorted(KERNELS.glob("*/*.h")) if not path.stem.startswith(("lanes_avx", "lanes_neon"))]
NEED_THE_WHOLE_TARGET = {"walk", "polar_descent", "constituents", "rounds", "pool", "ensemble", "frame"}


@pytest.mark.parametrize("header", HEADERS, ids=lambda path: path.name)
def test_a_header_includes_what_it_uses(header):
    supplied = ["lanes_generic.h", *["lane_frames.h", "subtrees.h"] * (header.stem in NEED_THE_WHOLE_TARGET)]
    text = "".join(f'#include "{path}"\n' for path in [*(KERNELS / "cpu" / name for name in supplied), header])
    command = ["g++", "-std=c++17", "-fsyntax-only", "-w", '-DGS_LANES="lanes_generic.h"', "-x", "c++", "-"]
    subprocess.run(command, input=text, text=True, check=True)


def test_the_common_code_includes_no_target():
    assert not [path.name for path in (KERNELS / "common").iterdir() if '#include "../' in path.read_text()]


def test_the_format():
    listed = (KERNELS / "unformatted.txt").read_text().splitlines()
    older = {KERNELS / line for line in listed if not line.startswith("#")}
    assert all(path.exists() for path in older)
    sources = [path for path in KERNELS.rglob("*") if path.suffix in (".h", ".cpp", ".cu", ".cuh")]
    clang_format = Path(sys.executable).with_name("clang-format")
    subprocess.run([clang_format, "--dry-run", "--Werror", *(set(sources) - older)], check=True)
