"""What all decoders share: the checks around a back end's `decode`, and its result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gsdec_gpu._arrays import Array, as_bits, convert, library_of, like, on_its_device, to_numpy
from gsdec_gpu.backends.algorithms import Algorithm
from gsdec_gpu.backends.choice import Placed
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.backends.plan import Plan
from gsdec_gpu.backends.protocol import Subject
from gsdec_gpu.backends.reference.quantise import correlate
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.decoders.llrs import checked_llrs, checked_metrics, lifted


@dataclass(frozen=True, eq=False)
class Result:
    """Decoded frames, as the kind of array that went in and on its device.

    Attributes:
        codewords: (..., n) uint8.
        metrics: (...) float64, the correlation Σ (1 - 2c) llr with the caller's LLRs.
        iterations: (...) int32, the moves that the search made.
    """

    code: ReedMuller
    codewords: Array
    metrics: Array
    iterations: Array

    @cached_property
    def messages(self) -> Array:
        """(..., k) uint8, CRC bits included."""
        return self.code.message(self.codewords)


class Decoder:
    """A decoder holds only its settings, so it can be pickled and shared between threads."""

    def __init__(self, code: ReedMuller, algorithm: Algorithm, crc: object, placement: Placement) -> None:
        self._plan, self._placement = Plan(checked_code(code), algorithm, checked_crc(code, crc)), placement
        self._backend = self.subject().open()

    # A back end belongs to a machine: a copy that arrives elsewhere chooses again.
    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_backend"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._backend = self.subject().open()

    def subject(self) -> Subject:
        """What a simulation needs of this decoder."""
        return Placed(self._plan, self._placement)

    def __repr__(self) -> str:
        settings = self._plan.settings | {"backend": self.backend}
        return f"{type(self).__name__}({self.code!r}, {', '.join(f'{k}={v!r}' for k, v in settings.items())})"

    @property
    def code(self) -> ReedMuller:
        return self._plan.code

    @property
    def crc(self) -> Crc | None:
        return self._plan.crc

    @property
    def backend(self) -> str:
        """The name of the back end in use: never "auto"."""
        return self._backend.name

    @property
    def threads(self) -> int | None:
        """The CPU threads asked for, or None for all the cores that the process may use."""
        return self._placement.threads

    @on_its_device
    def decode(self, llrs: Array, start: Array | None = None) -> Result:
        """Decode (..., n) LLRs. A positive LLR means bit 0, zero an erased bit and ±inf a known one.

        `start` holds codewords, (..., n) or a shape that broadcasts to it, that replace the recursive decoder's
        output. NumPy, torch and CuPy arrays come back as the same kind, on the same device.
        """
        frames = checked_llrs(self.code, llrs)
        shape = tuple(frames.shape)
        starts = None if start is None else self._checked_start(start, frames).reshape(-1, self.code.n)
        rows = frames.reshape(-1, self.code.n)
        given = lifted(rows, self._plan.algorithm.needs_true_scale)
        words, moves, metrics = (like(frames, values) for values in self._backend.decode(self._plan, given, starts))
        metrics = checked_metrics(metrics if given is rows else correlate(rows, words))
        return Result(self.code, words.reshape(shape), metrics.reshape(shape[:-1]), moves.reshape(shape[:-1]))

    def _checked_start(self, start: Array, frames: Array) -> Array:
        if self._plan.algorithm.needs_true_scale:
            raise ValueError(f"{type(self).__name__} does not search from a start word")
        words = like(frames, as_bits("start", start, self.code.n))
        shape = tuple(frames.shape)
        sizes = zip(reversed(words.shape), reversed(shape), strict=False)
        if words.ndim > len(shape) or any(mine not in (1, wanted) for mine, wanted in sizes):
            raise ValueError(f"start has shape {tuple(words.shape)}, but the LLRs have shape {shape}")
        is_codeword = self.code.contains(words)
        if not bool(is_codeword.all()):
            raise ValueError(f"start word {np.argmin(to_numpy(is_codeword))} is not a codeword of {self.code}")
        return convert(library_of(words).broadcast_to(words, shape), "uint8")


def checked_code(code: object) -> ReedMuller:
    if not isinstance(code, ReedMuller):
        raise TypeError(f"code must be a ReedMuller, not {code!r}")
    return code


def checked_crc(code: ReedMuller, crc: object) -> Crc | None:
    if isinstance(crc, str):
        crc = Crc(crc)
    if crc is not None and not isinstance(crc, Crc):
        raise TypeError(f"crc must be a Crc or None, not {crc!r}")
    if crc and crc.length >= code.k:
        raise ValueError(f"a CRC of {crc.length} bits is too long for {code}: k = {code.k} leaves no payload")
    return crc
