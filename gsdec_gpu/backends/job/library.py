"""Finding and loading the compiled kernels and the CUDA kernel's sources.

An installed package has one library with every part of the kernels. A clone has none, and compiles each part when it is
first needed.
"""

import ctypes
import os
import threading
from functools import cache
from pathlib import Path
from typing import Any

from gsdec_gpu.backends.job.building import LIBRARY_NAME, SOURCES, BuildError, Part, build_missing
from gsdec_gpu.errors import UnavailableError

_BACKENDS = Path(__file__).parents[1]
_compiling = threading.Lock()


@cache
def whole_library() -> Path | None:
    """Return the library that GSDEC_KERNELS names or that was installed. In a clone that has neither, return None."""
    if named := os.environ.get("GSDEC_KERNELS"):
        return Path(named)
    if (beside := _BACKENDS / LIBRARY_NAME).exists() or not SOURCES.is_dir():
        return beside
    return None


@cache
def library_of(part: Part) -> ctypes.CDLL:
    """Return the loaded library that holds this part. In a clone, compile the part first if need be."""
    try:
        if not (path := whole_library()):
            with _compiling:
                build_missing([part])
            path = part.library
        return ctypes.CDLL(str(path))
    except BuildError as error:
        raise UnavailableError(f"the kernels for {part} could not be compiled, because {error}") from error
    except OSError as error:
        raise UnavailableError(f"the compiled kernels did not load ({error}). `pip install .` builds them") from error


def exported(part: Part, name: str) -> Any:
    """Return a C function of the kernels."""
    if not hasattr(library_of(part), name):
        raise stale_library(name)
    return getattr(library_of(part), name)


@cache
def address_in(part: Part, name: str) -> int:
    """Return the address of a part's function or constant, whose symbol is gsdec_NAME_SET."""
    return int(ctypes.cast(exported(part, f"gsdec_{name}_{part.instruction_set}"), ctypes.c_void_p).value or 0)


@cache
def library() -> ctypes.CDLL:
    """Return the library that holds the interface of kernels/cpu/library.cpp."""
    interface = Part("interface")
    exported(interface, "gsdec_processor_sets")
    exported(interface, "gsdec_job_fields").restype = ctypes.c_char_p
    for name in ("gsdec_lay_out_scratch", "gsdec_work"):
        exported(interface, name).argtypes = [ctypes.c_void_p]
    return library_of(interface)


def stale_library(lacking: str) -> UnavailableError:
    """Return the error for a compiled library that is older or newer than the Python code."""
    return UnavailableError(
        f"the compiled kernels lack {lacking}: they are from another version. Rebuild them with `pip install .`"
    )


def kernels_folder() -> Path:
    packaged = _BACKENDS / "kernels"
    return packaged if packaged.is_dir() else SOURCES.parent
