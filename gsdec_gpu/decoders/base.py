"""The base class of all decoders, which checks the input and output of a back end, and the result that it returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gsdec_gpu._arrays import (
    Array,
    as_bits,
    convert,
    is_torch,
    lacks_float64,
    library_of,
    like,
    on_its_device,
    to_numpy,
)
from gsdec_gpu._checks import one_of, warn, whole_number
from gsdec_gpu.algorithms.algorithm import Algorithm
from gsdec_gpu.algorithms.families import check_family
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.algorithms.work import costs_of
from gsdec_gpu.backends.auto.backend import AutoBackend
from gsdec_gpu.backends.choice import BuiltInFactory
from gsdec_gpu.backends.cpu.candidates import MOST_CANDIDATES, list_candidates
from gsdec_gpu.backends.cpu.soft_output import soft_output
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.backends.protocol import BackendFactory
from gsdec_gpu.backends.reference.backend import ReferenceBackend
from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.code import CONVENTIONS, Code, PuncturedCode, RepeatedCode, parent_of
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.decoders.llrs import (
    check_true_scale,
    checked_llrs,
    checked_metrics,
    mend_tiny_frames,
    without_subnormals,
)
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.frames.metrics import correlate


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `Decoder.decode`. Its arrays are of the same library as the LLRs, and on the same device.

    Attributes:
        code: The code that was decoded.
        codewords: The (..., n) uint8 decoded words.
        metrics: The (...) float64 correlations Σ (1 - 2c) llr of the words c with the caller's LLRs. On a device
            without float64, such as Apple's MPS, the metrics and the confidence are float32.
        iterations: The (...) int32 numbers of moves that the search made.
        llrs: With `soft=True`, the (..., n) a-posteriori LLRs, where a positive LLR means bit 0. Subtract the input
            LLRs to get the extrinsic ones.
        confidence: With `soft=True`, the (...) estimated probabilities that each word is the one that was sent.
        convention: The message convention that `messages` follows.
        candidates: With `candidates=L`, the (..., L, n) uint8 distinct codewords in order of falling metric. The first
            is the decoded word, and the others are its best runners-up. If fewer were found, the rest are all zeros.
        candidate_metrics: With `candidates=L`, the (..., L) float64 metrics of those words, and -inf for each word that
            was not found.

    Examples:
        >>> result = RecursiveDecoder(ReedMuller(1, 3)).decode([2.1, -0.3, 1.7, 0.9, -1.2, -2.0, 0.4, -0.8])
        >>> result.messages, round(float(result.metrics), 1)
        (array([1, 0, 0, 1], dtype=uint8), 8.0)
    """

    code: Code
    codewords: Array
    metrics: Array
    iterations: Array
    llrs: Array | None = None
    confidence: Array | None = None
    convention: str = "plotkin"
    candidates: Array | None = None
    candidate_metrics: Array | None = None
    # The costs are worked out from these two only when they are asked for.
    _plan: Plan | None = field(default=None, repr=False, kw_only=True)
    _work: Array | None = field(default=None, repr=False, kw_only=True)

    @cached_property
    def costs(self) -> dict[str, Array]:
        """The (...) int64 counts of the work that each frame took, by name. They are the same on every back end.

        "operations" counts the additions and comparisons of the plain algorithm. "constituents" counts the runs of the
        recursive decoder or, for RPA, of the first-order decoder. "moves" counts the moves of all graph searches. A
        decoder has only the counts that apply to it, and a `CustomDecoder` has those that its function returns.
        """
        return {} if self._plan is None else costs_of(self._plan, self._work)

    @cached_property
    def messages(self) -> Array:
        """The (..., k) uint8 messages of the decoded words, including any CRC bits."""
        return self.code.message(self.codewords, self.convention)


class Decoder:
    """The base class of all decoders. Make a decoder through a subclass, such as `EnsembleDecoder` or `CustomDecoder`.

    A decoder holds only its settings, so it can be pickled and shared between threads. The subclasses have these
    arguments in common:

    - `code` is a `Code` of a kind that the decoder takes. It may be punctured and repeated.
    - `crc` is a `Crc`, or the name of one, whose check bits end the message.
    - `convention` says how a message maps to a codeword: "plotkin", "systematic" or "monomial". It decides
      `Result.messages`, the bits that a CRC covers, and the bit errors that a simulation counts.
    - `backend` is "auto", "cuda", "torch", "cpu" or "reference". All back ends give the same bits.
    - `threads` is the number of CPU threads, or None for all the cores that the process may use.
    - `device` is a GPU's number or a list of numbers for "cuda", and a torch device for "torch". By default, frames
      that are on a GPU stay there, and a simulation uses all GPUs. CPU-only decoders do not take it.

    Examples:
        >>> isinstance(EnsembleDecoder(ReedMuller(3, 8)), Decoder)
        True
    """

    def __init__(self, code: Code, algorithm: Algorithm, crc: object, convention: str, placement: Placement) -> None:
        parent, punctured = parent_of(code), code if isinstance(code, PuncturedCode) else None
        check_family(algorithm.entry, code)
        if one_of("convention", convention, CONVENTIONS) != "plotkin":
            # A code refuses a convention that it does not have.
            parent.encode(np.zeros(parent.k, np.uint8), convention)
        self._plan, self._placement = (
            Plan(parent, algorithm, checked_crc(parent, crc), convention, punctured),
            placement,
        )
        self._backend = self.backend_factory().open()
        if placement.backend not in ("auto", "reference") and isinstance(self._backend, ReferenceBackend):
            what = "a kernel for codes of length 1" if "cpu" in algorithm.backends else algorithm.description
            warn(
                f"The {placement.backend} back end lacks {what}, so the slow reference back end is used, "
                "in NumPy on one thread"
            )

    # A back end belongs to one machine, so an unpickled decoder opens its own.
    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_backend"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._backend = self.backend_factory().open()

    def backend_factory(self) -> BackendFactory:
        """Return the object from which a simulation opens this decoder's back end, on this machine or on a cluster."""
        return BuiltInFactory(self._plan, self._placement)

    def subject(self) -> BackendFactory:
        """Return `backend_factory()`, of which this is another public name."""
        return self.backend_factory()

    @property
    def plan(self) -> Plan:
        """The internal description of all that decides the decoded words. Its fields may change in any release."""
        return self._plan

    def __repr__(self) -> str:
        backend = self._backend.label if isinstance(self._backend, AutoBackend) else self.backend
        settings = dict(self._plan.entry.arguments) | self._plan.settings | {"backend": backend}
        settings = {name: value for name, value in settings.items() if name not in ("puncture", "repeat")}
        return f"{type(self).__name__}({self.code!r}, {', '.join(f'{k}={v!r}' for k, v in settings.items())})"

    @property
    def code(self) -> Code:
        """The code that this decoder decodes."""
        return self._plan.sent_code

    @property
    def crc(self) -> Crc | None:
        """The CRC that ends each message, or None."""
        return self._plan.crc

    @property
    def backend(self) -> str:
        """The name of the back end that large jobs use. It is never "auto"."""
        return self._backend.name

    @property
    def threads(self) -> int | None:
        """The CPU threads asked for, or None for all the cores that the process may use."""
        return self._placement.threads

    @on_its_device
    def decode(
        self, llrs: Array, start: Array | None = None, *, soft: bool = False, candidates: int | None = None
    ) -> Result:
        """Decode frames of LLRs. A positive LLR means bit 0, zero means an erased bit, and ±inf a known bit.

        Args:
            llrs: The (..., n) LLRs, as floats or signed integers in a list or a NumPy, torch or CuPy array.
            start: Codewords for the search to start from, in place of the recursive decoder's words. Their shape is
                (..., n), or one that broadcasts to it.
            soft: Whether to add a-posteriori `llrs` and `confidence` to the result. These need LLRs at their true
                scale, and are computed on the CPU.
            candidates: If given, the number of codewords to list for each frame, up to 1024. A search on the CPU finds
                the decoded word's best runners-up, which pass the CRC if there is one. A word that is likelier than
                the decoded one is not listed.

        Returns:
            A `Result` whose arrays are of the same library as `llrs`, and on the same device.
        """
        if lacks_float64(llrs):
            return _moved_like(llrs, self.decode(llrs.detach().cpu(), start, soft=soft, candidates=candidates))
        plan, punctured = self._plan, self._plan.punctured
        count = None if candidates is None else whole_number("candidates", candidates, 1, MOST_CANDIDATES)
        wanted = "soft output" if soft else "a list of candidates"
        if (soft or count) and not plan.entry.returns_codewords:
            raise InputError(f"{wanted} starts from a codeword, which {type(self).__name__} need not return")
        if (soft or count) and not (isinstance(plan.once.code, ArikanCode) and plan.arikan.is_reed_muller):
            raise InputError(f"{wanted} searches the flats of a Reed-Muller code, so {self.code} cannot have it")
        code = plan.sent_code
        # The compiled integer decoders take a NaN for a large value, and it shows in the frame's metric.
        frames = checked_llrs(code, llrs, not plan.entry.takes_floats and self._placement.backend in ("auto", "cpu"))
        shape, batch = frames.shape, frames.shape[:-1]
        starts = None if start is None else self._checked_start(start, frames).reshape(-1, shape[-1])
        rows = frames.reshape(-1, shape[-1])
        if punctured:
            rows, starts = punctured.with_erasures(rows), None if starts is None else punctured.restored(starts)
        given = without_subnormals(rows, plan.entry.needs_true_scale)
        words, moves, metrics, work = self._backend.decode(plan, given, starts)
        words, moves = like(frames, words), like(frames, moves).reshape(batch)
        is_mended = False
        if plan.entry.needs_true_scale and plan.entry.name in BUILT_IN:
            check_true_scale(rows, words)
            is_mended = mend_tiny_frames(plan, rows, words)
        metrics = correlate(rows, words) if is_mended or given is not rows else like(frames, metrics)
        metrics = checked_metrics(metrics, frames).reshape(batch)
        posterior = confidence = None
        if soft:
            found = soft_output(plan.once, *self._one_copy(rows, words), self.threads)
            posterior = self._as_given(like(frames, found[0]), shape)
            confidence = like(frames, found[1]).reshape(batch)
        listed = listed_metrics = None
        if count:
            lists = list_candidates(plan.once, *self._one_copy(rows, words), count, self.threads)
            listed = self._as_given(like(frames, lists[0]), (*batch, count, shape[-1]))
            listed_metrics = like(frames, lists[1]).reshape((*batch, count))
        extras = posterior, confidence, plan.convention, listed, listed_metrics
        if isinstance(work, dict):
            work = {name: like(frames, counts).reshape(batch) for name, counts in work.items()}
        else:
            work = like(frames, work).reshape((*batch, work.shape[1]))
        return Result(code, self._as_given(words, shape), metrics, moves, *extras, _plan=plan, _work=work)

    def _one_copy(self, rows: Array, words: Array) -> tuple[Array, Array]:
        """Return the LLRs and the words as NumPy arrays, for the code without its repetition."""
        if isinstance(code := self._plan.code, RepeatedCode):
            rows, words = code.combined(rows), words[:, : code.parent.n]
        return to_numpy(rows), to_numpy(words)

    def _as_given(self, rows: Array, shape: tuple[int, ...]) -> Array:
        """Return values for the positions that are sent, in this shape. The values may be of one copy of the code."""
        code, punctured = self._plan.code, self._plan.punctured
        if isinstance(code, RepeatedCode) and rows.shape[-1] < code.n:
            rows = code.copied(rows)
        return (punctured.puncture(rows) if punctured else rows).reshape(shape)

    def _checked_start(self, start: Array, frames: Array) -> Array:
        if not self._plan.entry.takes_start:
            raise InputError(f"{type(self).__name__} does not search from a start word")
        words = like(frames, as_bits("start", start, self.code.n))
        shape = tuple(frames.shape)
        sizes = zip(reversed(words.shape), reversed(shape), strict=False)
        if words.ndim > len(shape) or any(mine not in (1, wanted) for mine, wanted in sizes):
            raise InputError(f"start has shape {tuple(words.shape)}, but the LLRs have shape {shape}")
        is_codeword = self.code.contains(words)
        if not bool(is_codeword.all()):
            raise InputError(f"start word {np.argmin(to_numpy(is_codeword))} is not a codeword of {self.code}")
        return convert(library_of(words).broadcast_to(words, shape), "uint8")


def _moved_like(tensor: Array, result: Result) -> Result:
    """Return the result on the device of a tensor that lacks float64, with its float64 arrays as float32."""
    arrays = {name: array for name, array in vars(result).items() if is_torch(array)}
    narrowed = {name: array.float() if array.is_floating_point() else array for name, array in arrays.items()}
    return replace(result, **{name: like(tensor, array) for name, array in narrowed.items()})


def checked_crc(code: Code, crc: object) -> Crc | None:
    if isinstance(crc, str):
        crc = Crc(crc)
    if crc is not None and not isinstance(crc, Crc):
        raise InputTypeError(f"crc must be a Crc or None, not {crc!r}")
    if crc and crc.length >= code.k:
        raise InputError(f"a CRC of {crc.length} bits is too long for {code}: k = {code.k} leaves no payload")
    return crc
