import subprocess

import pytest

from tests.support import ROOT

HEADERS = [path for path in sorted((ROOT / "kernels").glob("*/*.h")) if not path.stem.startswith("lanes_avx")]


@pytest.mark.parametrize("header", HEADERS, ids=lambda path: path.name)
def test_a_header_includes_what_it_uses(header):
    command = ["g++", "-std=c++17", "-fsyntax-only", "-w", '-DGS_LANES="lanes_generic.h"', "-x", "c++", "-"]
    subprocess.run(command, input=f'#include "{header}"', text=True, check=True)
