"""The ways to install: a clone that compiles what it needs, and a wheel that needs no compiler."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.platforms.foreign import conda_environment, needed
from tests.support import ROOT

TOOLS = Path(sys.executable).parent
# The other tests use an optimised build, which takes three times as long.
UNOPTIMISED = {name: value for name, value in os.environ.items() if not name.startswith(("GSDEC_", "PYTHONPATH"))}
UNOPTIMISED["CXXFLAGS"] = "-O0"


@pytest.fixture
def clone(tmp_path):
    for name in ("gsdec_gpu", "kernels", "scripts"):
        shutil.copytree(ROOT / name, tmp_path / "clone" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "hatch_build.py", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path / "clone")
    return tmp_path / "clone"


def run(*command, code=0, **variables):
    done = subprocess.run(command, env=UNOPTIMISED | variables, capture_output=True, text=True)
    assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
    return done


@pytest.mark.slow
def test_a_clone_compiles_only_what_it_needs(clone):
    def compiled():
        return sorted(path.name.rsplit("-", 1)[0] for path in (clone / "build/kernels").iterdir())

    def errors(done):
        return done.stdout.split('"errors": ')[1].split(",")[0]

    flags = ["simulate", "--ebn0", "0", "--frames", "50", "--json"]
    first = run(clone / "scripts/gsdec", *flags)
    interface, kernels = compiled()
    assert "Compiling the kernels" in first.stderr and interface == "interface" and kernels.startswith("medium-avx")

    # A change to Python compiles nothing, and neither does a second run, so no compiler need be there.
    with (clone / "gsdec_gpu/errors.py").open("a") as file:
        file.write("print('changed')\n")
    without = {"PATH": str(clone)}
    second = run(clone / ".venv/bin/python", "-P", "-m", "gsdec_gpu", *flags, **without)
    assert second.stdout.startswith("changed") and errors(second) == errors(first) and len(compiled()) == 2

    # QEMU stands in for a processor without AVX, which shares the folder.
    older = [
        shutil.which(needed("qemu-x86_64")),
        "-cpu",
        "Nehalem",
        clone / ".venv/bin/python",
        "-P",
        "-m",
        "gsdec_gpu",
    ]
    plain = {"OPENBLAS_CORETYPE": "Nehalem"}
    assert "no C++ compiler was found" in run(*older, *flags, code=2, **without, **plain).stderr
    assert errors(run(*older, *flags, **plain)) == errors(first)
    assert compiled() == [interface, kernels, "medium-generic"]

    with (clone / "kernels/common/walk.h").open("a") as file:
        file.write("#error changed\n")
    assert "#error changed" in run(clone / "scripts/gsdec", *flags, code=2).stderr


@pytest.mark.slow
def test_a_wheel_from_a_git_url_passes_auditwheel_and_needs_no_compiler(clone, tmp_path):
    git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], ["commit", "--message", "Test"]):
        run(*git, *command)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{clone.as_uri()}")
    (built,) = tmp_path.glob("*.whl")
    path = f"{TOOLS}{os.pathsep}{os.environ['PATH']}"
    run(TOOLS / "auditwheel", "repair", "--plat", "auto", "--wheel-dir", tmp_path / "dist", built, PATH=path)
    (wheel,) = (tmp_path / "dist").glob("gsdec_gpu-*-py3-none-manylinux_*.whl")
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "fresh")
    python = tmp_path / "fresh/bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", wheel)
    checked = run(python, ROOT / "tests/platforms/check_wheel.py", PATH=str(python.parent))
    assert "generic, avx2" in checked.stdout
    assert b"gsdec_long_avx512" in next((tmp_path / "fresh").rglob("libgsdec_kernels.so")).read_bytes()


@pytest.mark.slow
def test_the_workflows_are_sound_and_name_a_wheel_for_each_platform(tmp_path):
    conda_environment(tmp_path / "tools", "linux-64", "actionlint")
    run(tmp_path / "tools/bin/actionlint", *(ROOT / ".github/workflows").iterdir())
    for platform, machine, name in [
        ("linux", "aarch64", "manylinux_aarch64"),
        ("macos", "arm64", "macosx_arm64"),
        ("windows", "AMD64", "win_amd64"),
    ]:
        listed = run(
            TOOLS / "cibuildwheel", "--print-build-identifiers", "--platform", platform, "--archs", machine, ROOT
        )
        assert listed.stdout.split() == [f"cp311-{name}"]
