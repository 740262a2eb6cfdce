"""Measure how far each hot function is from the core's vector throughput. Needs Linux on x86-64, and objdump.

Virtual machines seldom have hardware counters, so the benchmark traces a child process of its own. It steps through a
few frames to count instructions exactly, and interrupts a long run to see where the time goes.
"""

import ctypes
import os
import re
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from gsdec_gpu import EnsembleDecoder, GraphSearchDecoder, ReedMuller
from gsdec_gpu.backends.cpu.kernel import instruction_set
from gsdec_gpu.backends.job.building import Part
from gsdec_gpu.backends.job.library import library, library_of
from gsdec_gpu.backends.protocol import Cancellation
from gsdec_gpu.channels.awgn import EBN0
from gsdec_gpu.channels.setting import Setting, source_of
from harness import Report, best_seconds, parser

_TRACE_ME, _PEEK_USER, _CONTINUE, _STEP, _RIP_OFFSET = 0, 3, 7, 9, 128
_ptrace = ctypes.CDLL(None).ptrace
_ptrace.argtypes, _ptrace.restype = [ctypes.c_long] * 4, ctypes.c_long


def disassemble(part: Part) -> dict[int, tuple[str, bool]]:
    """Map each instruction's address in a part to its function, and to whether it computes on vectors or masks."""
    path = os.path.realpath(library_of(part)._name)
    base = next(
        int(line.split("-")[0], 16) for line in Path("/proc/self/maps").read_text().splitlines() if path in line
    )
    found, function = {}, ""
    for line in subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", path], text=True).splitlines():
        if line.endswith(">:"):
            # A mangled name gives each part's length before it.
            name = re.search(r"_GLOBAL__N_1(\d+)(\w+)", line)
            function = name[2][: int(name[1])] if name else "other"
        elif instruction := re.match(r"\s+([0-9a-f]+):\t(\w+)(.*)", line):
            is_copy = re.match(r"[vk]?mov[a-z]", instruction[2]) and "{" not in instruction[3]
            is_vector = bool(re.search(r"%[xyz]mm|%k\d", instruction[3])) and not is_copy
            found[base + int(instruction[1], 16)] = function, is_vector
    return found


def trace(work: Callable[[], object], every_instruction: bool) -> Counter[int]:
    """Run `work` in a child process, and count the kernel's instruction addresses, at every step or every 0.2 ms."""
    kernel = library().gsdec_work

    def traced_kernel(*arguments: int) -> None:
        if not _ptrace(_TRACE_ME, 0, 0, 0):
            os.kill(os.getpid(), signal.SIGSTOP)
            kernel(*arguments)
        os._exit(0)

    if not (child := os.fork()):
        try:
            library().gsdec_work = traced_kernel
            work()
        finally:
            os._exit(0)
    seen: Counter[int] = Counter()
    while os.WIFSTOPPED(os.waitpid(child, 0)[1]):
        seen[_ptrace(_PEEK_USER, child, _RIP_OFFSET, 0)] += 1
        _ptrace(_STEP if every_instruction else _CONTINUE, child, 0, 0)
        if not every_instruction:
            time.sleep(0.0002)
            os.kill(child, signal.SIGSTOP)
    if not seen:
        raise SystemExit("This system does not let a process trace its child.")
    return seen


def main() -> None:
    arguments = parser(__doc__).parse_args()
    report = Report("hot_loops", "Hot loops", arguments)
    instructions = disassemble(Part("medium", instruction_set())) | disassemble(Part("long", instruction_set()))
    gigahertz = float(re.findall(r"cpu MHz\s+: (\S+)", Path("/proc/cpuinfo").read_text())[0]) / 1000
    peak = 2 if instruction_set() == "avx512" else 4
    report.text(
        "Simulated frames on one thread. Vector operations are those on vectors or masks, without plain loads, stores "
        f"and copies. The peak is taken as {peak} of them a cycle. Cycles are of the nominal {gigahertz:.1f} GHz, so "
        "the last two columns are too high where the core runs faster."
    )
    cases = [(GraphSearchDecoder, 3, 8, 2.4, 4), (GraphSearchDecoder, 2, 11, 2.45, 2)]
    # Enough frames to keep the ensemble's lanes as full as they are in a long run.
    cases.append((EnsembleDecoder, 3, 8, 2.4, 256))
    for make, r, m, ebn0_db, stepped in cases[2 * arguments.quick :]:
        decoder = make(ReedMuller(r, m), backend="cpu")
        source = source_of(decoder.plan, Setting(EBN0, ebn0_db), 0)

        def work(frames: int, decoder: GraphSearchDecoder = decoder, source: object = source) -> Callable[[], object]:
            return lambda: (
                decoder.backend_factory().open().count(decoder.plan, source, range(frames), 0, Cancellation())
            )

        stepped, timed = (1, 5000) if arguments.quick else (stepped, 10_000 * stepped)
        nanoseconds = 1e9 * best_seconds({0: work(timed)}, 3)[0] / timed
        samples, total, vector = Counter[str](), Counter[str](), Counter[str]()
        for address, count in trace(work(timed), every_instruction=False).items():
            samples[instructions.get(address, ("other",))[0]] += count
        for address, count in trace(work(stepped), every_instruction=True).items():
            if address in instructions:
                name, is_vector = instructions[address]
                total[name] += count
                vector[name] += count * is_vector
        rows = []
        for name, count in samples.most_common():
            if (share := count / samples.total()) >= 0.03 and total[name]:
                cycles = share * nanoseconds * gigahertz * stepped
                counts = [total[name] // stepped, vector[name] // stepped, total[name] / cycles]
                rows.append([f"`{name}`", f"{share:.0%}", *counts, f"{vector[name] / cycles / peak:.0%}"])
        report.text(
            f"## {decoder.plan.algorithm.name}, {decoder.code}, {ebn0_db} dB: {nanoseconds / 1000:.1f} µs a frame"
        )
        headings = [
            "Function",
            "Time",
            "Instructions a frame",
            "Vector operations",
            "Instructions a cycle",
            "Of the peak",
        ]
        report.table(headings, rows)


if __name__ == "__main__":
    main()
