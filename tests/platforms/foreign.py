"""Python for ARM under QEMU and for Windows under Wine, each with the kernels cross-compiled for it."""

import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from gsdec_gpu.backends.job.building import CLONE, Compiler, all_parts, zig_compiler

QEMU_ARM = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]


def needed(program):
    assert shutil.which(program), f"this test needs {program}: see docs/development.md"
    return program


def conda_environment(folder, platform, *packages):
    command = [needed("micromamba"), "create", "--quiet", "--yes", "--prefix", folder, "--platform", platform]
    subprocess.run([*command, "--channel", "conda-forge", *packages], check=True)


def install_wheels(folder, platform, *packages):
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", folder]
    command += ["--platform", platform, "--python-version", "3.11", "--only-binary", ":all:"]
    subprocess.run([*command, *packages], check=True)


@dataclass
class Foreign:
    """The command that starts another platform's Python in `folder`, and the environment that it needs."""

    python: list
    variables: dict
    folder: Path

    def options(self, **variables):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        own = {name: value for name, value in os.environ.items() if not name.startswith(("GSDEC_", "OPENBLAS_"))}
        return {**pipes, "cwd": self.folder, "env": own | self.variables | variables}

    def run(self, *arguments, code=0, **variables):
        done = subprocess.run([*self.python, *map(str, arguments)], timeout=900, **self.options(**variables))
        assert done.returncode == code and b"Traceback" not in done.stderr, done.stderr.decode(errors="replace")
        return done

    def results_of(self, calls):
        (self.folder / "calls").write_bytes(pickle.dumps(calls))
        self.run(Path(__file__).with_name("run_calls.py"), "calls", "results")
        return pickle.loads((self.folder / "results").read_bytes())


def arm_python(folder, parts):
    """Return Python for Linux on ARM64, with these parts of the kernels."""
    conda_environment(folder / "python", "linux-aarch64", "python=3.11")
    install_wheels(folder / "python/lib/python3.11/site-packages", "manylinux_2_28_aarch64", "numpy", "scipy", "click")
    Compiler([needed("aarch64-linux-gnu-g++")]).build_whole(parts, folder / "kernels.so")
    variables = {"PYTHONPATH": str(CLONE), "GSDEC_KERNELS": str(folder / "kernels.so")}
    return Foreign([needed(QEMU_ARM[0]), *QEMU_ARM[1:], folder / "python/bin/python3.11"], variables, folder)


def windows_python(folder):
    """Return Python for Windows. The package is laid out as its wheel would install it."""
    conda_environment(folder / "python", "win-64", "python=3.11")
    packages = folder / "python/Lib/site-packages"
    # Python 3.12 and NumPy 2 each call a function that Wine 8 lacks.
    install_wheels(
        packages, "win_amd64", "numpy==1.26.4", "scipy==1.12.*", "matplotlib==3.9.*", "click", "tqdm", "colorama"
    )
    shutil.copytree(CLONE / "gsdec_gpu", packages / "gsdec_gpu", ignore=shutil.ignore_patterns("__pycache__"))
    library = packages / "gsdec_gpu/backends/libgsdec_kernels.dll"
    Compiler(zig_compiler("x86_64-windows-gnu")).build_whole(all_parts(["avx2"]), library)
    variables = {"WINEPREFIX": str(folder / "wine"), "WINEDEBUG": "-all", "PYTHONPATH": ""}
    subprocess.run([needed("wine"), "winecfg", "-v", "win10"], env=os.environ | variables, check=True)
    return Foreign(["wine", folder / "python/python.exe"], variables, folder)
