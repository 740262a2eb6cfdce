"""Compiling the CPU's kernels, which come in parts. A wheel holds all the parts in one library. A clone compiles each
part into a library of its own when it is first needed, and only for the processor at hand.

The variables CXX, CXXFLAGS and LDFLAGS have their usual meanings. This module runs before any dependency is installed,
so it must import only the standard library.
"""

import ctypes
import hashlib
import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import NamedTuple

CLONE = Path(__file__).resolve().parents[3]
SOURCES = CLONE / "kernels/cpu"
SUFFIX = ".dll" if sys.platform == "win32" else ".so"
LIBRARY_NAME = f"libgsdec_kernels{SUFFIX}"

# Packed words are read in pieces of several sizes, and fused multiply-adds would round differently on each processor.
_FLAGS = (
    "-std=c++17 -O3 -DNDEBUG -fPIC -fvisibility=hidden -fno-strict-aliasing -ffp-contract=off -fno-math-errno "
    "-fno-trapping-math -fopenmp-simd -fno-exceptions -Wall -Wno-psabi -Wno-uninitialized"
)
_CLANG_FLAGS = "-Wno-pass-failed"
_GCC_FLAGS = "-Wno-maybe-uninitialized"
_AVX2 = "-mavx2 -mbmi -mbmi2 -mpopcnt -mlzcnt -mtune=skylake"
# The order is that of `InstructionSet` in kernels/cpu/library.cpp. On any one processor, a later set is a faster one.
SET_FLAGS = {
    "generic": "",
    "avx2": _AVX2,
    "avx512": f"{_AVX2} -mavx512f -mavx512bw -mavx512dq -mavx512vl -mprefer-vector-width=512",
    "neon": "",
}
# Each of these parts is compiled once for each instruction set. The slowest to compile come first.
_VECTOR_PARTS = {
    "long": ("worker.cpp", "lengths from 1024"),
    "short": ("worker.cpp", "lengths up to 128"),
    "medium": ("worker.cpp", "lengths 256 and 512"),
    "floats": ("float_decoders.cpp", "the decoders of float LLRs"),
    "stages": ("stages.cpp", "drawing and moving frames"),
}
_BASELINE_PARTS = {"interface": ("library.cpp", "the interface"), "soft_output": ("soft_output.cpp", "soft output")}
# A compiler may need a gigabyte of memory, so no more than this many run at once.
_MOST_JOBS = 8
# A compilation is announced after the first number of seconds. Where there is no terminal, a line follows at intervals
# of the second number.
_QUIET_SECONDS, _LINE_SECONDS = 1.0, 15.0


class BuildError(Exception):
    """No compiler was found, or the compiler failed."""


class Part(NamedTuple):
    """One file's kernels, for one instruction set or else for the baseline processor."""

    name: str
    instruction_set: str = ""

    @property
    def source(self) -> Path:
        return SOURCES / (_VECTOR_PARTS | _BASELINE_PARTS)[self.name][0]

    @property
    def flags(self) -> list[str]:
        if not (name := self.instruction_set):
            return []
        macros = [f"-DGS_ISA={name}", f"-DGS_LANES=<lanes_{name}.h>", f"-DGS_PART_{self.name.upper()}"]
        return [*macros, f"-I{SOURCES}", *SET_FLAGS[name].split()]

    @property
    def library(self) -> Path:
        """The part's own library in a clone. Its name changes with the sources, the flags and the kind of machine."""
        machine = sys.platform, platform.machine(), platform.libc_ver()
        flags = _FLAGS, SET_FLAGS, [_words(name) for name in ("CXX", "CXXFLAGS", "LDFLAGS")]
        digest, todo, seen = hashlib.sha256(repr([machine, flags]).encode()), [self.source], set()
        todo += SOURCES.glob("lanes_*.h") if self.instruction_set else []
        while todo:
            if (path := Path(os.path.normpath(todo.pop()))) not in seen:
                seen.add(path)
                todo += [path.parent / name for name in re.findall(r'#include "(.+)"', path.read_text("utf-8"))]
        for path in sorted(seen):
            digest.update(path.read_bytes())
        return CLONE / "build/kernels" / f"{'-'.join(filter(None, self))}-{digest.hexdigest()[:16]}{SUFFIX}"

    def __str__(self) -> str:
        return ", in ".join(filter(None, [(_VECTOR_PARTS | _BASELINE_PARTS)[self.name][1], self.instruction_set]))


def all_parts(instruction_sets: Iterable[str]) -> list[Part]:
    vector_parts = [Part(name, chosen) for chosen in instruction_sets for name in _VECTOR_PARTS]
    return [*map(Part, _BASELINE_PARTS), *sorted(vector_parts, key=lambda part: [*_VECTOR_PARTS].index(part.name))]


def _words(variable: str) -> list[str]:
    text = os.environ.get(variable, "")
    # Backslashes separate folders on Windows, and must not be read as escapes.
    return shlex.split(text.replace("\\", "/") if sys.platform == "win32" else text)


def installed_compiler() -> list[str] | None:
    """Return the command of the compiler that CXX names, or else of this system's GCC or Clang, or else None.

    On Windows only CXX counts. GCC misaligns vectors on the stack there, and Clang needs headers that it may not have.
    """
    names = () if sys.platform == "win32" else ("g++", "clang++", "c++")
    return _words("CXX") or next(([name] for name in names if shutil.which(name)), None)


def zig_compiler(target: str | None = None) -> list[str]:
    """Return the command of the Clang in the package ziglang, which brings its own headers and libraries."""
    if not (found := importlib.util.find_spec("ziglang")):
        raise BuildError("no C++ compiler was found. Install GCC or Clang, or the Python package ziglang")
    machine = {"amd64": "x86_64", "arm64": "aarch64"}.get(platform.machine().lower(), platform.machine())
    system = {"win32": "windows-gnu", "darwin": "macos"}.get(sys.platform, "linux-gnu")
    # Without a target, Zig would use every instruction of this processor.
    return [str(Path(str(found.origin)).with_name("zig")), "c++", "-g0", "-target", target or f"{machine}-{system}"]


class Compiler:
    """GCC or Clang. By default, `command` is the installed compiler. `flags` are added to every call."""

    def __init__(self, command: Sequence[str] | None = None, flags: Sequence[str] = ()) -> None:
        self._command = [*(command or installed_compiler() or zig_compiler())]
        self._macros = self._run(*_words("CXXFLAGS"), "-dM", "-E", SOURCES / "export.h")
        if "__GNUC__" not in self._macros and "__clang__" not in self._macros:
            raise BuildError("the kernels use the vector extensions of GCC and Clang, so CXX must name one of the two")
        own = _CLANG_FLAGS if "__clang__" in self._macros else _GCC_FLAGS
        self._flags = [*_FLAGS.split(), *own.split(), *_words("CXXFLAGS"), *flags]

    @property
    def instruction_sets(self) -> list[str]:
        """The instruction sets that exist on the kind of processor that the compiler targets."""
        special = ["avx2", "avx512"] * ("__x86_64__" in self._macros) + ["neon"] * ("__aarch64__" in self._macros)
        return ["generic", *special]

    def build_whole(self, parts: Sequence[Part], library: Path) -> None:
        """Write one library with all these parts, which must be in the order of `all_parts`.

        That order lets the linker keep the baseline processor's copy of any function that several parts share.
        """
        with tempfile.TemporaryDirectory() as folder:
            objects = {part: Path(folder, f"{'-'.join(part)}.o") for part in parts}
            tasks = [
                partial(self._run, *self._flags, *part.flags, "-c", part.source, "-o", path)
                for part, path in objects.items()
            ]
            _run_with_progress(tasks, "Compiling the kernels")
            self._link(library, *objects.values())

    def build_apart(self, parts: Sequence[Part]) -> None:
        """Write each part's own library."""
        tasks = [partial(self._link, part.library, *part.flags, part.source) for part in parts]
        _run_with_progress(tasks, f"Compiling the kernels{f' for {parts[0]}' if len(parts) == 1 else ''}, once")

    def _link(self, library: Path, *inputs: object) -> None:
        # Several processes may build at once, so a library appears only when it is whole.
        library.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            draft = Path(folder, library.name)
            self._run(*self._flags, "-shared", *inputs, *_words("LDFLAGS"), "-o", draft)
            try:
                draft.replace(library)
            except PermissionError:
                # Windows cannot replace a library that another process has just built and loaded.
                if not library.exists():
                    raise

    def _run(self, *arguments: object) -> str:
        command = [*self._command, *map(str, arguments)]
        try:
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        except OSError as error:
            raise BuildError(f"the compiler {self._command[0]} did not start: {error.strerror}") from None
        if done.returncode:
            raise BuildError(f"the compiler failed:\n{shlex.join(command)}\n{done.stderr}")
        return done.stdout


def build_missing(parts: Iterable[Part]) -> None:
    """Compile those of a clone's parts that have not been compiled from the present sources."""
    if missing := [part for part in parts if not part.library.exists()]:
        Compiler().build_apart(missing)


def runnable_sets(interface: ctypes.CDLL) -> list[str]:
    """Return the instruction sets that this processor runs, with the fastest last, by asking the loaded interface."""
    mask = interface.gsdec_processor_sets()
    return [name for bit, name in enumerate(SET_FLAGS) if mask >> bit & 1]


def _run_with_progress(tasks: Sequence[Callable[[], object]], title: str) -> None:
    """Run the tasks on every core, and show on standard error how far they have come."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    pool, began, due = ThreadPoolExecutor(min(cores, _MOST_JOBS)), time.monotonic(), _QUIET_SECONDS
    is_terminal, line = bool(sys.stderr and sys.stderr.isatty()), ""
    try:
        running = {pool.submit(task) for task in tasks}
        while running:
            if (seconds := time.monotonic() - began) >= due:
                count = f"{len(tasks) - len(running)} of {len(tasks)} parts, " * (len(tasks) > 1)
                line, due = f"{title}: {count}{seconds:.0f} s", seconds + (0 if is_terminal else _LINE_SECONDS)
                print(line, end="\r" if is_terminal else "\n", file=sys.stderr, flush=True)
            finished, running = wait(running, 0.25, FIRST_COMPLETED)
            for task in finished:
                task.result()
    finally:
        pool.shutdown(cancel_futures=True)
        if is_terminal and line:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)
