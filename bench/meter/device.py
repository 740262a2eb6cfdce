"""The interpreter behind the stand-in for CuPy, so that the real launcher drives it."""

import ctypes
import sys
import types
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import cupy as real_cupy
import numpy as np

from gsdec_gpu.backends.cuda import launch, pace
from gsdec_gpu.backends.cuda.source import OPTIONS
from gsdec_gpu.backends.job.job import job_type
from meter.gpu_resources import compile_source
from meter.listing import Listing, read_listing
from meter.readings import Readings
from meter.warp import SHARED_WINDOW, Warp

sys.path.append(str(Path(__file__).parents[2]))
from tests.emulator.fake_cupy import FakeCupy

# An address for the module's own data that no allocation has.
_DATA = 1 << 40
_UNLIMITED_SECONDS = 1e6
_OWN_FIELDS = ("scratch", "llrs", "start", "words", "moves", "metrics", "work", "outcomes", "slot_chains")
_OWN_FIELDS += ("chain_sent", "chain_start", "chain_wrong", "trail_values", "trail_wrong", "trail_kinds", "chain_costs")


class MeteredCupy(FakeCupy):
    """A stand-in for CuPy that runs each launch on the interpreter.

    Only the first warp runs, and that warp takes all the frames from the queue. `readings` adds up the launches.
    """

    def __init__(self, architecture: int) -> None:
        super().__init__("")
        self.readings, self.warps, self.architecture = Readings(), 1, 10 * architecture

    def _build(self, code: str, name: str, options: tuple[str, ...]) -> Any:
        sys.modules["cupy"] = real_cupy
        try:
            listing = listing_of(code, self.architecture // 10, options)
        finally:
            sys.modules["cupy"] = self
        return types.SimpleNamespace(
            emulate=lambda job, *_: self._run(listing, ctypes.string_at(job, job_type().itemsize))
        )

    def _run(self, listing: Listing, job: bytes) -> None:
        def section(prefix: str) -> bytearray:
            return next((data for name, data in listing.sections.items() if name.startswith(prefix)), bytearray())

        memories = {start: np.frombuffer(memory, np.uint8) for start, memory in self._allocations.items()}
        memories[_DATA] = np.frombuffer(section(".nv.global.init"), np.uint8)
        pointers = np.array([_DATA + listing.symbols[symbol] for symbol in listing.pointers], np.uint64)
        architecture = self.architecture // 10
        parameters = 0x160 if architecture < 90 else 0x210 if architecture == 90 else 0x380
        driver = (bytes(0x18) + SHARED_WINDOW.to_bytes(8, "little")).ljust(parameters, b"\0")
        banks = {0: driver + job, 2: bytes(section(".nv.constant2")), 4: pointers.tobytes()}
        own = [int(np.frombuffer(job, job_type())[name][0]) for name in _OWN_FIELDS]
        tables = {start for start, memory in memories.items() if not any(0 <= at - start < len(memory) for at in own)}

        def find(address: int) -> tuple[int, Any, bool]:
            start = max((start for start in memories if start <= address), default=_DATA)
            return start, memories[start], start in tables

        shared = np.full(len(section(".nv.shared")), 0xA5, np.uint8)
        with np.errstate(all="ignore"):
            Warp(listing, banks, shared, find, 0, 0, self.readings).run()


@cache
def listing_of(source: str, architecture: int = 89, options: tuple[str, ...] = OPTIONS) -> Listing:
    return read_listing(compile_source(source, architecture, *options[len(OPTIONS) :], "-lineinfo")[0], source)


@contextmanager
def metered(architecture: int = 89) -> Iterator[MeteredCupy]:
    """Inside the block, the cuda back end runs on the interpreter."""
    # Restoring `sys.modules` as a whole would unload what was imported meanwhile.
    sys.modules["cupy"] = cupy = MeteredCupy(architecture)
    try:
        # The launcher sizes its launches by the clock. The interpreter is so slow that it would get only a few frames
        # in each launch, whereas a GPU gets enough to fill the ensemble's pools.
        with patch.object(pace, "_LAUNCH_SECONDS", _UNLIMITED_SECONDS):
            yield cupy
    finally:
        sys.modules["cupy"] = real_cupy
        launch.forget_gpus()
