"""Finding out whether CuPy and a GPU are available, and which GPUs to use."""

import ctypes
import importlib.util
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from gsdec_gpu._checks import import_extra, install_command
from gsdec_gpu.errors import UnavailableError

# From cudaError_t.
_NOT_INITIALISED, _STUB_DRIVER, _OLD_DRIVER, _NO_DEVICE = 3, 34, 35, 100
# The oldest compute capability that each major version of CUDA compiles for.
_OLDEST_CARDS = {12: (5, 0), 13: (7, 5)}
_DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_USE_CUDA_12 = f"uninstall cupy-cuda13x and take the cuda12 extra: {install_command('cuda12')}"


def has_driver() -> bool:
    try:
        ctypes.CDLL(_DRIVER)
    except OSError:
        return False
    return True


def has_hardware(root: Path = Path("/")) -> bool:
    """Return whether the system has an NVIDIA GPU that CUDA_VISIBLE_DEVICES does not hide."""
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return False
    if sys.platform == "win32":
        # Windows has no device files, and has the driver only with a card.
        return has_driver()
    # WSL shows every maker's GPU as /dev/dxg, and an NVIDIA card is known by the driver's library.
    is_under_wsl = (root / "dev/dxg").exists() and ((root / "usr/lib/wsl/lib/libcuda.so.1").exists() or has_driver())
    return is_under_wsl or any((root / "dev").glob("nvidia[0-9]*"))


def load_cupy() -> Any:
    if "cupy" not in sys.modules:
        _avoid_unwritable_cache()
    try:
        return import_extra("cupy", "cuda12", "The cuda back end")
    except UnavailableError as error:
        raise UnavailableError(f"{error}, or the cuda13 extra beside CUDA 13") from error


def _avoid_unwritable_cache() -> None:
    """Make CuPy cache kernels in memory if its cache folder is not writable, which would make its import fail.

    That happens under Apptainer, and with a read-only root file system.
    """
    try:
        folder = Path(os.environ.get("CUPY_CACHE_DIR") or Path.home() / ".cupy/kernel_cache")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        # Any folder that exists will do, since nothing is then written to it.
        os.environ.update(CUPY_CACHE_DIR=os.sep, CUPY_CACHE_IN_MEMORY="1")


def gpu_count() -> int:
    """Return the number of GPUs. If a GPU is present but unusable, raise an error that says why and what to do."""
    # Importing CuPy takes a second.
    if sys.modules.get("cupy") is None and not (has_hardware() or (has_driver() and importlib.util.find_spec("cupy"))):
        return 0
    runtime = load_cupy().cuda.runtime
    try:
        # CuPy's `is_available` is not used, because it treats every error as the lack of a GPU.
        return int(runtime.getDeviceCount())
    except RuntimeError as error:
        status, driver = getattr(error, "status", None), _driver_version(runtime)
        if status == _NO_DEVICE or (status in (_STUB_DRIVER, _OLD_DRIVER) and not driver and not has_hardware()):
            return 0
        advice = "See whether nvidia-smi works, and reinstall the driver or reboot if not"
        if status == _OLD_DRIVER and driver:
            advice = f"The driver is for CUDA {driver // 1000}.{driver % 1000 // 10}: upgrade it"
            advice += f", or {_USE_CUDA_12}" * (driver // 1000 == 12)
        elif status == _NOT_INITIALISED:
            advice = "A process forked after CUDA was used cannot use it: start processes with 'spawn'"
        elif not driver:
            advice = f"Its driver's library, {_DRIVER}, is missing: use --gpus all in Docker, or --nv in Apptainer"
        raise UnavailableError(f"CUDA cannot use the GPU ({error}). {advice}") from error


def _driver_version(runtime: Any) -> int:
    try:
        return int(runtime.driverGetVersion())
    except RuntimeError:
        return 0


def check_card(device: int) -> None:
    """Refuse a GPU that is too old for the installed CUDA, whose compiler would only call the architecture invalid."""
    runtime = load_cupy().cuda.runtime
    card, version = runtime.getDeviceProperties(device), runtime.runtimeGetVersion() // 1000
    capability, oldest = (card["major"], card["minor"]), _OLDEST_CARDS[min(max(version, 12), 13)]
    if capability < oldest:
        advice = f"To use this GPU, {_USE_CUDA_12}" if capability >= _OLDEST_CARDS[12] else "Use the cpu back end"
        raise UnavailableError(
            f"GPU {device} ({card['name'].decode()}) has compute capability {capability[0]}.{capability[1]}, but CUDA "
            f"{version} needs {oldest[0]}.{oldest[1]} or more. {advice}"
        )


def device_numbers(named: str | None) -> list[int]:
    """Return the numbers of the GPUs in a list such as "0,2" or "cuda:1", or of all GPUs if none is named."""
    load_cupy()
    if not (count := gpu_count()):
        advice = "It needs an NVIDIA GPU and its driver; in Docker, run with --gpus all"
        raise UnavailableError(f"the cuda back end found no GPU. {advice}")
    if named in (None, "all", "cuda"):
        return list(range(count))
    parts = [re.fullmatch(r"(?:cuda:)?(\d{1,4})", part.strip()) for part in str(named).split(",")]
    numbers = [int(part[1]) for part in parts if part]
    if len(numbers) < len(parts) or max(numbers) >= count:
        raise UnavailableError(f"device {named!r} is not among this machine's GPUs, numbered 0 to {count - 1}")
    return list(dict.fromkeys(numbers))
