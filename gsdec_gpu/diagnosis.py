"""The checks that `gsdec doctor` makes on this machine, and the text of its report."""

import platform
import subprocess
import sys
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from gsdec_gpu._cores import usable_cores
from gsdec_gpu._version import __version__
from gsdec_gpu.backends.auto.comparison import find_difference
from gsdec_gpu.backends.auto.first_use import gpu_difference
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.cpu.kernel import instruction_set
from gsdec_gpu.backends.cuda.backend import CudaBackend
from gsdec_gpu.backends.cuda.devices import device_numbers, load_cupy
from gsdec_gpu.backends.protocol import Backend, Cancellation
from gsdec_gpu.channels.awgn import EBN0
from gsdec_gpu.channels.setting import Setting, source_of
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.decoders.ensemble import EnsembleDecoder
from gsdec_gpu.decoders.graph_search import GraphSearchDecoder

# A GPU is checked on the nine codes of Kamenev's paper, a short code, a code with 32-bit LLRs and a longest code.
COMPARED_CODES = [(3, 8), (4, 8), (5, 8), (2, 9), (3, 9), (4, 9), (5, 9), (2, 10), (2, 11), (2, 4), (6, 10), (3, 12)]
COMPARED_FRAMES = 64
_BENCHMARK_SECONDS = 0.5
_PACKAGES = ("numpy", "scipy", "torch", "cupy", "cupy-cuda12x", "cupy-cuda13x", "distributed", "sionna-no-rt")


def _processor_name() -> str:
    with suppress(OSError, StopIteration, subprocess.CalledProcessError):
        if sys.platform == "darwin":
            return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line.split(":", 1)[1].strip() for line in lines if line.startswith("model name"))
    return platform.processor() or platform.machine()


def describe_machine() -> dict[str, Any]:
    versions = {"gsdec-gpu": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    system = f"{platform.system()} {platform.machine()}"
    return {"system": system, "processor": _processor_name(), "cores": usable_cores(), "versions": versions}


def diagnose() -> dict[str, Any]:
    backends = {name: _examine(name) for name in ("cuda", "torch", "cpu", "reference")}
    try:
        chosen = GraphSearchDecoder(ReedMuller(3, 8)).backend
    except ValueError:
        chosen = None
    is_ok = chosen is not None and not any(found.get("differences") for found in backends.values())
    return describe_machine() | {"backends": backends, "auto": chosen, "ok": is_ok}


def _examine(name: str) -> dict[str, Any]:
    try:
        decoder = GraphSearchDecoder(ReedMuller(3, 8), backend=name)
        found: dict[str, Any] = {"available": True, "detail": describe_backend(name)}
    # Any failure at all belongs in the report.
    except Exception as error:
        return {"available": False, "detail": str(error)}
    if name == "cuda" or (name == "torch" and found["detail"] != "on the CPU"):
        try:
            found["differences"] = _differences(decoder.backend_factory().open())
            found["frames_per_second"] = {name: _speed(decoder), "cpu": _speed(_cpu_twin(decoder))}
        except Exception as error:
            found["differences"] = [f"{type(error).__name__}: {error}"]
    return found


def _cpu_twin(decoder: Decoder) -> Decoder:
    return GraphSearchDecoder(decoder.code, backend="cpu", threads=1)


def describe_backend(name: str) -> str:
    if name == "cuda":
        runtime = load_cupy().cuda.runtime
        gpus = [runtime.getDeviceProperties(number) for number in device_numbers(None)]
        names = [f"{gpu['name'].decode()} (sm_{gpu['major']}{gpu['minor']})" for gpu in gpus]
        return f"{', '.join(names)}; driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}"
    if name == "torch":
        import torch

        return f"on {torch.cuda.get_device_name()}" if torch.cuda.is_available() else "on the CPU"
    return f"{instruction_set()}, {usable_cores()} threads" if name == "cpu" else "NumPy"


def _differences(backend: Backend) -> list[str]:
    found = []
    for r, m in COMPARED_CODES:
        code = ReedMuller(r, m)
        for decoder in (
            GraphSearchDecoder(code, backend="cpu"),
            GraphSearchDecoder(code, step="sequential", crc=Crc("16") if code.k > 16 else None, backend="cpu"),
            EnsembleDecoder(code, 1, backend="cpu"),
        ):
            case = CpuBackend(None), decoder.plan, COMPARED_FRAMES
            if isinstance(backend, CudaBackend):
                found.append(gpu_difference(backend.devices, *case))
            else:
                found.append(find_difference(backend, *case))
    return [difference for difference in found if difference]


def _speed(decoder: Decoder) -> int:
    """Return the frames that one GPU or one CPU thread simulates in a second."""
    source = source_of(decoder.plan, Setting(EBN0, 2.4), 0)
    backend = decoder.backend_factory().open()
    frames = backend.batch_sizes(decoder.plan)[0]
    while True:
        began = time.perf_counter()
        backend.count(decoder.plan, source, range(frames), 0, Cancellation())
        if (seconds := time.perf_counter() - began) > _BENCHMARK_SECONDS:
            return round(frames / seconds)
        frames *= 2


def as_text(findings: dict[str, Any]) -> str:
    lines = [
        ", ".join(f"{name} {version}" for name, version in findings["versions"].items()),
        f"{findings['system']}, {findings['processor']}, {findings['cores']} cores",
        "",
    ]
    for name, found in findings["backends"].items():
        lines.append(f"{name:<10} {'available' if found['available'] else 'unavailable':<12} {found['detail']}")
        if "differences" in found:
            agreed = f"same bits as cpu on {len(COMPARED_CODES)} codes with 3 decoders"
            lines += [f"{'':<10} FAILED: {text}" for text in found["differences"]] or [f"{'':<10} {agreed}"]
        for where, speed in found.get("frames_per_second", {}).items():
            unit = "thread" if where == "cpu" else "GPU"
            lines.append(f"{'':<10} RM(3,8), N = 40, 2.4 dB: {speed} frames/s on {where}, one {unit}")
    return "\n".join([*lines, "", f"auto chooses {findings['auto'] or 'nothing'}"])
