"""The kernel compiles for real GPUs, by CuPy's own route. Nothing here runs it."""

import os
import subprocess
import sys
import tomllib

import pytest

from gsdec_gpu import EnsembleDecoder, GraphSearchDecoder, ReedMuller
from gsdec_gpu.backends.cuda.source import OPTIONS, UNFUSED_OPTIONS, Variant, drawer_source, kernel_source
from meter.gpu_resources import ARCHITECTURES, PAPER_VARIANTS, compile_for, compile_source, warps_per_sm
from tests.support import PAPER_CODES, ROOT

pytestmark = pytest.mark.slow


def variants(codes):
    makers = (GraphSearchDecoder, EnsembleDecoder)
    return list(
        dict.fromkeys(Variant.of(make(ReedMuller(*code), backend="cpu").plan) for make in makers for code in codes)
    )


def test_the_variants_cover_the_papers_codes():
    assert set(variants(PAPER_CODES)) == set(PAPER_VARIANTS)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("variant", PAPER_VARIANTS, ids=str)
def test_no_spills_for_the_papers_codes(variant, architecture):
    used = compile_for(variant, architecture)
    assert used.spilled_bytes == 0
    # The shared memory of sm_75 is too small for that many.
    assert warps_per_sm(architecture, used) >= variant.warps_per_sm or architecture == 75


OTHERS = [v for v in variants([(r, m) for m in range(1, 13) for r in range(m + 1)]) if v not in PAPER_VARIANTS]
OTHERS += [Variant(m, m > 10, ensemble, tabulated=True) for m in (1, 4, 8, 10, 12) for ensemble in (False, True)]
OTHERS += [Variant(5, False, False, chains=True), Variant(8, False, True, chains=True)]
OTHERS += [Variant(9, False, True, across=3, chains=True), Variant(7, False, True, tabulated=True, chains=True)]


@pytest.mark.parametrize("variant", OTHERS, ids=str)
def test_every_other_kernel_that_a_user_can_reach(variant):
    architecture = list(ARCHITECTURES)[OTHERS.index(variant) % len(ARCHITECTURES)]
    assert compile_for(variant, architecture).shared_bytes <= 48 * 1024


def requirements(extra, oldest):
    allowed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"][extra]
    return [requirement.split(",")[0].replace(">=", "==") if oldest else requirement for requirement in allowed]


# The other tests use the newest for CUDA 12. torch 2.8 and 2.10 bring NVRTC 12.8.
SET_UPS = {
    "oldest 12": requirements("cuda12", oldest=True),
    "beside torch": [*requirements("cuda12", oldest=False), "nvidia-cuda-nvrtc-cu12==12.8.93"],
    "oldest 13": requirements("cuda13", oldest=True),
    "newest 13": requirements("cuda13", oldest=False),
}


@pytest.mark.parametrize("name", SET_UPS)
def test_the_ends_of_what_the_extras_allow(name, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    python = tmp_path / "bin/python"
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-compile", *SET_UPS[name]], check=True
    )
    # The ensemble's pairs take other instructions from sm_90 on.
    cases = [(6, False, 80), (6, True, 80), (4, True, 90)]
    script = f"from meter.gpu_resources import *; [compile_for(Variant(m, False, kind), sm) for m, kind, sm in {cases}]"
    variables = {"PYTHONPATH": f"{ROOT}:{ROOT / 'bench'}"}
    subprocess.run([python, "-c", script], env=os.environ | variables, check=True)


@pytest.mark.parametrize("architecture", [50, 61, 70])
@pytest.mark.parametrize("ensemble", [False, True])
def test_cuda_12_compiles_for_the_cards_that_cuda_13_dropped(architecture, ensemble):
    cubin, _ = compile_source(kernel_source(Variant(6, False, ensemble)), architecture)
    assert cubin.startswith(b"\x7fELF")


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_kernel_that_draws_frames_compiles(architecture):
    cubin, _ = compile_source(drawer_source(), architecture, *UNFUSED_OPTIONS[len(OPTIONS) :])
    assert cubin.startswith(b"\x7fELF")
