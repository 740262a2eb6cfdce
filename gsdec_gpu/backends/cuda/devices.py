"""Whether CuPy and a GPU are there, and which GPUs to use."""

import ctypes
import importlib.util
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from gsdec_gpu._checks import UnavailableError, import_extra


def has_driver() -> bool:
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True


def load_cupy() -> Any:
    # CuPy fails on import if it cannot create its kernel cache.
    if "CUPY_CACHE_DIR" not in os.environ and not os.access(Path("~").expanduser(), os.W_OK):
        os.environ["CUPY_CACHE_DIR"] = tempfile.mkdtemp(prefix="gsdec-cupy-")
    try:
        return import_extra("cupy", "cuda12", "The cuda back end")
    except UnavailableError as error:
        raise UnavailableError(f"{error}, or the cuda13 extra beside CUDA 13") from error


def has_gpu() -> bool:
    """Whether `auto` should try cuda. Without a driver this does not import CuPy, which takes a second."""
    if sys.modules.get("cupy") is None and not (has_driver() and importlib.util.find_spec("cupy")):
        return False
    try:
        return bool(load_cupy().cuda.is_available())
    except Exception:  # The first-use check runs into it again, and reports it.
        return True


def device_numbers(named: str | None) -> list[int]:
    """The GPUs in a list such as "0,2" or "cuda:1", or all of them."""
    cupy = load_cupy()
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        advice = "It needs an NVIDIA GPU and its driver; in Docker, run with --gpus all"
        raise UnavailableError(f"the cuda back end found no GPU ({error}). {advice}") from error
    if named in (None, "all", "cuda"):
        return list(range(count))
    parts = [re.fullmatch(r"(?:cuda:)?(\d{1,4})", part.strip()) for part in str(named).split(",")]
    numbers = [int(part[1]) for part in parts if part]
    if len(numbers) < len(parts) or max(numbers) >= count:
        raise UnavailableError(f"device {named!r} is not among this machine's GPUs, numbered 0 to {count - 1}")
    return list(dict.fromkeys(numbers))
