"""The `Job` struct of kernels/common/job.h, filled in for the CPU and the CUDA kernels alike."""

import ctypes
from collections.abc import Callable, Mapping
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Array
from gsdec_gpu.algorithms.constituents import constituent_maps
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.job.library import library, stale_library
from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.code import CONVENTIONS
from gsdec_gpu.errors import UnavailableError
from gsdec_gpu.frames.judging import Judged
from gsdec_gpu.frames.link import Link, Modem
from gsdec_gpu.frames.normals import quantile_table
from gsdec_gpu.frames.source import Source

_C_TYPES = {"i64": "i8", "u64": "u8"}
_ALL_BITS = (1 << 64) - 1
# The integer kernel in kernels/common implements these decoders, and tells them apart by the job's limits.
_INTEGER_KERNELS = ("recursive", "graph_search", "ensemble")


@cache
def job_type() -> np.dtype[np.void]:
    """Return the layout of the `Job` struct as a NumPy type, from the compiled library's list of fields."""
    fields = (field.rsplit(" ", 1) for field in library().gsdec_job_fields().decode().split(";")[:-1])
    return np.dtype([(name, "u8" if kind.endswith("*") else _C_TYPES[kind]) for kind, name in fields])


class _FieldIndices(dict[str, int]):
    """A mapping from the name of each field of the `Job` struct to its index, which is filled on first use."""

    def __missing__(self, name: str) -> int:
        self.update({field: index for index, field in enumerate(job_type().names or ())})
        if name not in self:
            raise stale_library(f"the field {name}")
        return self[name]


_FIELD_INDICES = _FieldIndices()


class Job:
    """A job's fields, and the arrays that its pointers must keep alive."""

    def __init__(self, fields: Mapping[str, int], frames: int, address_of: Callable[[Array], int]) -> None:
        self._address_of = address_of
        self._arrays: dict[str, Array] = {}
        self._adopt(bytes(job_type().itemsize))
        self.set(frames=frames, **fields)

    @property
    def fields(self) -> NDArray[np.void]:
        return np.frombuffer(self.buffer, job_type())

    def copy(self) -> "Job":
        twin = Job.__new__(Job)
        twin._address_of, twin._arrays = self._address_of, self._arrays.copy()
        twin._adopt(self.buffer)
        return twin

    def _adopt(self, contents: bytes | bytearray) -> None:
        # Fields are set through a memoryview, because NumPy's structured arrays would slow each call of `decode`.
        self.buffer = bytearray(contents)
        self._slots = memoryview(self.buffer).cast("Q")

    def set(self, **values: int) -> None:
        for name, value in values.items():
            self._slots[_FIELD_INDICES[name]] = value & _ALL_BITS

    def point_to(self, **arrays: Array | None) -> None:
        self._arrays.update(arrays)
        for name, array in arrays.items():
            self._slots[_FIELD_INDICES[name]] = 0 if array is None else self._address_of(array)

    def get(self, name: str) -> int:
        return self._slots[_FIELD_INDICES[name]]

    def share_out(self, workers: int) -> None:
        """Set the number of workers, and lay out the memory of each. In a simulation, call `draw_from` first."""
        self.set(workers=workers)
        library().gsdec_lay_out_scratch(ctypes.addressof(ctypes.c_char.from_buffer(self.buffer)))

    def draw_from(
        self, source: Source, first_frame: int, adopt: Callable[[str, Array], Array] = lambda _, table: table
    ) -> None:
        """Make the job simulate frames of `source`, starting at frame number `first_frame`.

        `adopt` takes a table's name and the table, and returns a copy that the kernel can read.
        """
        self.point_to(alias=adopt("alias", source.alias))
        if source.llr_values is not None:
            self.point_to(llr_values=adopt("llr_values", source.llr_values))
            self.set(llr_bytes=4)
        if source.link:
            self.point_to(quantiles=adopt("quantiles", quantile_table()))
            self.use_link(source.link, adopt)
        names = ("seed", "point", "alias_bits", "lowest_llr", "weight", "hit_llr")
        self.set(first_frame=first_frame, **{name: int(getattr(source, name)) for name in names})

    def use_link(self, link: Link, adopt: Callable[[str, Array], Array] = lambda _, table: table) -> None:
        """Make the job's frames from normal numbers. The kernel computes the LLRs only if the link is a `Modem`."""
        self.set(normal_count=link.normal_count)
        if isinstance(link, Modem):
            tables = {"carried": link.carried, "bit_places": link.places, "gain_indices": link.gain_indices}
            self.point_to(**{name: adopt(name, table) for name, table in tables.items()})
            self.set(bits_per_axis=len(link.carried), axes=len(link.gain_indices), gain_count=link.gain_count)
            self.set(largest_level=link.largest_level, amplitude=int(link.amplitude.view(np.int32)))
            self.set(steps_per_llr=int(link.steps_per_llr.view(np.int32)))


def split_outcomes(outcomes: Array) -> tuple[Array, Judged]:
    """Return the moves and the judgements in the kernel's `Outcome` structs, which are given as (frames, 2) int32."""
    packed = outcomes[:, 1]
    return outcomes[:, 0], Judged(packed & 0xFFFF, packed >> 16 & 0xFF, packed >> 24)


def drawing_fields(plan: Plan) -> dict[str, int]:
    """Return the fields of a job that only draws frames."""
    return {
        "length": plan.code.n,
        "dimension": plan.payload_bits,
        "sent_length": plan.sent_code.n,
        "budget": plan.budget,
    }


@lru_cache(maxsize=32)
def decoding_fields(plan: Plan) -> dict[str, int]:
    """Return the fields of a job that follow from the plan's code and decoder."""
    code = plan.code
    fields = {"length": code.n, "dimension": code.k, "crc_bits": code.k - plan.payload_bits}
    fields |= {"r": code.degree, "m": code.m, "budget": plan.budget} if isinstance(code, ArikanCode) else {}
    if plan.entry.takes_floats:
        return fields
    if plan.entry.implementation not in _INTEGER_KERNELS:
        raise UnavailableError(f"the kernels lack {plan.algorithm.description}: use the reference back end")
    return {
        **fields,
        **plan.algorithm.job_fields(plan.arikan),
        "constituents": len(constituent_maps(plan)),
        "wide": plan.wide,
        "chooses_by_crc": plan.chooses_by_crc,
        "convention": CONVENTIONS.index(plan.convention),
        "sent_length": plan.sent_code.n,
        "weak_positions": plan.weak_positions,
        "cap_rank": plan.cap_rank,
        "uneven_cap_rank": plan.uneven_cap_rank,
        "tail_share": plan.tail_share,
    }
